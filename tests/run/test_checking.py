"""`--verify` compares the disk with the user's inputs, so a fault between the two cannot pass."""

import os
import shutil
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest
import trimesh

import meshrot
from meshrot.formats import as_project
from meshrot.formats.collada.outline import DaeOutline
from meshrot.formats.project import Role
from meshrot.formats.threemf.reader import ThreeMfReader
from meshrot.verbs.arrange import plates, posing, writing
from meshrot.verbs.convert import merging, splitting
from tests.formats.test_collada import ELL
from tests.support import MESHROT, WEDGE, binary, kit, save, shuffled, tree, turn
from tests.threemf import block, item, mesh, model, package, prusa

AWAY = turn("x", 0, (100, 0, 0))
FAULTS = {
    "lost": lambda bodies: bodies[:-1],
    "doubled": lambda bodies: [*bodies, bodies[-1]],
    "misplaced": lambda bodies: [*bodies[:-1], bodies[-1].moved(AWAY)],
}
ARRANGE = "arrange kit.stl a.stl --split --keep-pose --bed 200 -j1"


@pytest.fixture(autouse=True)
def inputs(here):
    save("kit.stl", binary(kit(3))), save("a.stl", binary(WEDGE * 2))
    objects = mesh(1, block(10, 20, 30)) + mesh(2, block(8, 8, 40))
    package(model(objects, item(1, 40, 40) + item(2, 120, 40) + item(1, 40, 120)), prusa())


def assert_caught(cli, command, spoil):
    """A command passes; but once `spoil` has been called, `--verify` alone keeps it from writing."""
    cli(command.replace("OUT", "sound"), "--verify")
    spoil()
    assert "failed verification" in cli(command.replace("OUT", "out"), "--verify", code=1).err
    assert not tree("out")
    cli(command.replace("OUT", "out"))
    assert tree("out") != tree("sound")


@pytest.mark.parametrize("fault", FAULTS)
@pytest.mark.parametrize("suffix", ["stl", "3mf", "glb"])
def test_a_merge(cli, monkeypatch, fault, suffix):
    def spoil():
        monkeypatch.setattr(merging._Merged, "bodies", lambda self: FAULTS[fault](self._bodies))

    assert_caught(cli, f"convert kit.stl a.stl in.3mf --merge -o OUT/all.{suffix}", spoil)


def test_a_merge_of_points(cli, monkeypatch):
    save("cloud.ply", trimesh.PointCloud(kit(2).reshape(-1, 3)).export(file_type="ply"))

    def spoil():
        monkeypatch.setattr(merging._Merged, "bodies", lambda self: FAULTS["misplaced"](self._bodies))

    assert_caught(cli, "convert a.stl cloud.ply --merge -o OUT/all.obj", spoil)


@pytest.mark.parametrize("fault", FAULTS)
@pytest.mark.parametrize("source", ["kit.stl", "in.3mf"])
def test_a_part_of_a_split(cli, monkeypatch, fault, source):
    real = splitting.BodiesReader

    def spoil():
        monkeypatch.setattr(
            splitting, "BodiesReader", lambda bodies, *rest: real(FAULTS[fault](bodies), *rest)
        )

    assert_caught(cli, f"convert {source} --split --to stl -o OUT", spoil)


@pytest.mark.parametrize("fault", ["lost", "doubled"])
@pytest.mark.parametrize(
    ("module", "command"),
    [
        (splitting, "convert kit.stl --split -o OUT"),
        (posing, f"{ARRANGE.replace(' a.stl', '')} -o OUT"),
        (posing, "arrange in.3mf --bed 200 -o OUT"),
    ],
    ids=["split", "plates", "plates of a project"],
)
def test_a_part_that_is_forgotten_or_found_twice(cli, monkeypatch, fault, module, command):
    """Each output is then just what it claims to be, but together they are not the input."""
    real = module.find_parts

    def faulty(*arguments, **options):
        survey, parts = real(*arguments, **options)
        return survey, FAULTS[fault](parts)

    assert_caught(cli, command, lambda: monkeypatch.setattr(module, "find_parts", faulty))


@pytest.mark.parametrize("fault", FAULTS)
@pytest.mark.parametrize("printer", ["", "--printer p1s"])
def test_a_plate(cli, monkeypatch, fault, printer):
    def spoil():
        monkeypatch.setattr(writing, "bodies_on", lambda plate: FAULTS[fault](plates.bodies_on(plate)))

    assert_caught(cli, f"{ARRANGE} --copies 2 {printer} -o OUT", spoil)


@pytest.mark.parametrize("fault", ["lost", "doubled"])
def test_a_copy_that_nesting_loses_or_doubles(cli, monkeypatch, fault):
    real = plates.plates_for

    def faulty(*arguments):
        return [FAULTS[fault](list(plate)) for plate in real(*arguments)]

    assert_caught(
        cli, f"{ARRANGE} --copies 2 -o OUT", lambda: monkeypatch.setattr(plates, "plates_for", faulty)
    )


def test_a_part_that_is_spoilt_on_its_way_to_a_plate(cli, monkeypatch):
    real = posing.bodies_for_plates

    def faulty(*arguments):
        return [replace(body, vertices=body.vertices * 0.99) for body in real(*arguments)]

    assert_caught(cli, f"{ARRANGE} -o OUT", lambda: monkeypatch.setattr(posing, "bodies_for_plates", faulty))


@pytest.mark.parametrize(
    ("reader", "command"),
    [
        (ThreeMfReader, "orient in.3mf -o OUT/"),
        (ThreeMfReader, "orient in.3mf -o OUT/in.stl"),
        (as_project._BodyProject, "orient kit.stl --split -o OUT/"),
        (as_project._BodyProject, "orient kit.stl --split -o OUT/kit.3mf"),
        (as_project._BodyProject, "orient kit.obj --split -o OUT/"),
    ],
)
def test_a_misplaced_item_of_a_project(cli, monkeypatch, reader, command):
    cli("convert kit.stl --to obj")
    real = reader.with_items_moved

    def faulty(self, matrices, format):
        return real(self, [*matrices[:-1], AWAY @ matrices[-1]], format)

    assert_caught(cli, command, lambda: monkeypatch.setattr(reader, "with_items_moved", faulty))


@pytest.mark.parametrize("fault", ["lost", "doubled"])
@pytest.mark.parametrize("suffix", ["3mf", "stl"])
def test_a_lost_or_doubled_item_of_a_project(cli, monkeypatch, fault, suffix):
    real = ThreeMfReader.with_items_moved

    def faulty(self, matrices, format):
        return splitting.BodiesReader(FAULTS[fault](real(self, matrices, format).bodies()), self.name)

    def spoil():
        monkeypatch.setattr(ThreeMfReader, "with_items_moved", faulty)

    assert_caught(cli, f"orient in.3mf -o OUT/in.{suffix}", spoil)


def test_a_misplaced_blocker(cli, monkeypatch, shared):
    real = ThreeMfReader.with_items_moved

    def faulty(self, matrices, format):
        pairs = zip(self.project().items, matrices, strict=True)
        return real(
            self, [AWAY @ move if item.role is Role.MODIFIER else move for item, move in pairs], format
        )

    shutil.copy(shared / "cases/projects/cura_blocker.3mf", "in.3mf")
    command = "orient in.3mf --down 1 0 0 -o OUT/"
    assert_caught(cli, command, lambda: monkeypatch.setattr(ThreeMfReader, "with_items_moved", faulty))


def test_a_second_move_of_collada_with_its_matrices_swapped(cli, monkeypatch):
    first, real = turn("z", 90), DaeOutline.moved
    cli("rotate", save("in.dae", ELL), "-z 90 -o once.dae")

    def swapped(self, matrix):
        """The node ends with `first @ matrix` in place of `matrix @ first`."""
        return real(self, first @ matrix @ np.linalg.inv(first))

    assert_caught(
        cli, "rotate once.dae -x 90 -o OUT/", lambda: monkeypatch.setattr(DaeOutline, "moved", swapped)
    )


def test_saving_a_list_of_meshes(monkeypatch):
    monkeypatch.setattr(merging._Merged, "bodies", lambda self: FAULTS["lost"](self._bodies))
    with pytest.raises(meshrot.MeshrotError, match="failed verification"):
        meshrot.save([WEDGE, WEDGE + 50], "both.3mf", verify=True)


def test_what_is_left_out_on_purpose_passes(cli):
    objects = mesh(1, block(10, 20, 30)) + mesh(2, block(300, 300, 300))
    package(model(objects, item(1) + item(2, 500) + item(1, 50, attributes='printable="0"')))
    outcome = cli("arrange in.3mf --bed 100 --copies 2 --verify", code=1)
    assert "2 parts, " in outcome.out and "verified" in outcome.out
    assert "switched off" in outcome.err and "does not fit" in outcome.err


def test_one_file_in_two_rows_at_two_sizes_passes(cli):
    cli("arrange", save("list.csv", "input,count,scale\na.stl,2,1\na.stl,3,0.5\n"), "--bed 200 --verify -j1")


def test_copies_that_agree_only_to_a_slicers_digits_pass(cli):
    spins = (turn("z", angle)[:3, :3].round(7) for angle in (0, 17, 33, 71, 130))
    items = "".join(item(1, 200 * n, linear=spin) for n, spin in enumerate(spins))
    cli("arrange", package(model(mesh(1, block(60, 50, 9, at=(70, 0, 0))), items)), "--bed 250 --verify")


@pytest.mark.parametrize("command", ["orient", "convert", "arrange --bed 200"])
def test_parts_whose_facets_are_mixed_up_pass(cli, command):
    cli(command, save("mixed.stl", binary(shuffled(kit(4)))), "--split --mirror x --verify -o out/")


def test_polygons_that_move_apart_pass(cli):
    angles = np.arange(6) * np.pi / 3
    prism = np.array([[9 * np.cos(a), 9 * np.sin(a), z] for z in (0, 30) for a in angles])
    sides = [[n, (n + 1) % 6, (n + 1) % 6 + 6, n + 6] for n in range(6)]
    lines = [f"v {x} {y} {z}" for x, y, z in np.concatenate([prism, prism * 1.2 + 60])]
    for start in (1, 13):
        lines += [
            f"f {' '.join(str(start + n) for n in face)}" for face in [*sides, range(5, -1, -1), range(6, 12)]
        ]
    cli("orient", save("prisms.obj", "\n".join(lines)), "--split --down 1 2 3 --verify")


@pytest.mark.skipif(sys.platform == "win32", reason="has no /dev/fd")
@pytest.mark.parametrize("command", ["convert a.stl PIPE --merge -o all.3mf", "arrange PIPE --bed 200"])
def test_an_input_that_cannot_be_read_twice_passes(command):
    reading, writing = os.pipe()
    os.write(writing, binary()), os.close(writing)
    words = command.replace("PIPE", f"/dev/fd/{reading}").split()
    done = subprocess.run([*MESHROT, *words, "--verify"], pass_fds=[reading], capture_output=True, timeout=60)
    os.close(reading)
    assert b"verified" in done.stdout, done.stderr
