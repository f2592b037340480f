import math
import subprocess
from pathlib import Path

import numpy as np
import pytest
import trimesh

from tests.support import DATA, MESHROT, corners, opened, save

# Drawn in mm and saved in inches by Open CASCADE: a peg of radius 5 and length 20 at the origin, the same peg
# turned 90 degrees about X at (30, 0, 5), and a ball of radius 8 at (0, 40, 8).
KIT = DATA / "kit_in_inches.step"
KIT_VOLUME = 2 * math.pi * 25 * 20 + 4 / 3 * math.pi * 8**3


@pytest.fixture
def cascadio(oracle):
    return oracle("cascadio")


def solid(triangles):
    return trimesh.Trimesh(**trimesh.triangles.to_kwargs(triangles))


@pytest.mark.parametrize("name", ["motor_holder", "trigger"])
def test_real_files_match_their_designers_stl(cascadio, shared, cli, name):
    source = shared / "public" / "step" / f"{name}.step"
    cli("convert", source, "-o out.stl --verify")
    ours, theirs = trimesh.load("out.stl"), trimesh.load(source.with_suffix(".stl"))
    assert ours.is_watertight
    assert ours.volume == pytest.approx(theirs.volume, rel=0.002)
    assert ours.bounds == pytest.approx(theirs.bounds, abs=0.02)


def test_an_assembly_is_named_bodies_in_millimetres(cascadio):
    with opened(str(KIT)) as reader:
        assert [(body.name, len(body.placements)) for body in reader.bodies()] == [("peg", 2), ("Kugel ö", 1)]
        mesh = solid(reader.triangles())
    assert not reader.warnings
    assert mesh.is_watertight
    assert mesh.volume == pytest.approx(KIT_VOLUME, rel=0.003)
    assert mesh.bounds == pytest.approx(np.array([[-8, -20, 0], [35, 48, 20]]), abs=0.01)
    assert mesh.bounds[1, 2] == 20


def test_fineness_bounds_the_distance_from_the_surface(cascadio, cli):
    depths = []
    for fineness in (0.2, 0.002):
        cli("convert", KIT, f"-o out.stl --force --fineness {fineness}")
        triangles = corners("out.stl")
        peg = triangles[
            (np.abs(triangles[..., :2]) < 6).all(axis=(1, 2)) & (np.ptp(triangles[..., 2], axis=1) > 1)
        ]
        middles = (peg + np.roll(peg, 1, axis=1)) / 2
        depths.append(5 - np.linalg.norm(middles[..., :2], axis=2).min())
    assert 0 < depths[1] <= 0.002 < 0.02 < depths[0] <= 0.2


def test_any_case_of_suffix_is_found_and_becomes_stl(cascadio, cli):
    save("in/kit.STP", KIT.read_bytes())
    cli("rotate in -x 90 -o out")
    assert solid(corners("out/kit.stl")).bounds[1, 1] == pytest.approx(0, abs=1e-5)


def test_split_arranges_an_assembly_by_name(cascadio, cli):
    (plate,) = cli("arrange", KIT, "--split --keep-pose --bed 100 --json").json["plates"]
    assert sorted(part["name"] for part in plate["parts"]) == ["Kugel ö", "peg 1", "peg 2"]


@pytest.mark.parametrize(
    ("damage", "cause"),
    [
        (lambda text: text[: len(text) // 2], "cut short"),
        (lambda text: text.replace(b"DATA;", b"DATA;\n#999 = ((", 1), "damaged"),
        (lambda text: text.replace(b"= ADVANCED_FACE('',(#", b"= ADVANCED_FACE('',(#99", 1), "damaged"),
        (lambda text: text[: text.index(b"DATA;")] + b"DATA;\nENDSEC;\nEND-ISO-10303-21;\n", "STEP file"),
    ],
)
def test_damage_is_named_and_the_library_stays_silent(cascadio, here, damage, cause):
    save("bad.step", damage(KIT.read_bytes()))
    done = subprocess.run([*MESHROT, "convert", "bad.step", "-o", "out.stl"], capture_output=True, text=True)
    assert (done.returncode, done.stdout) == (2, "")
    (line,) = done.stderr.splitlines()
    assert line.startswith("error: bad.step: ")
    assert cause in line
    assert not Path("out.stl").exists()


def test_salvage_keeps_the_sound_parts(cascadio, cli):
    save("bad.step", KIT.read_bytes().replace(b"= ADVANCED_FACE('',(#", b"= ADVANCED_FACE('',(#99", 1))
    assert "may be missing" in cli("convert bad.step -o out.stl --salvage").err
    assert corners("out.stl")[..., 1].max() == pytest.approx(48, abs=0.01)


def test_without_the_extra_the_message_says_how_to_get_it(cli, monkeypatch):
    monkeypatch.setattr("meshrot.formats.step.reader.find_spec", lambda name: None)
    assert "[step]" in cli("info", KIT, code=2).err


def test_unset_values_in_the_header_are_no_damage(cascadio, cli):
    assert not cli("convert", DATA / "readers/header_unset.step", "-o out.3mf --verify").err


def test_parts_in_other_files_are_named(cascadio, cli):
    assert (
        "has parts in other files ('part.step')"
        in cli("info", DATA / "readers/external_parts.step", code=2).err
    )


def test_the_fineness_holds_in_an_enlarged_output(cascadio, cli):
    cli("rotate", DATA / "readers/pin.step", "--scale 100 --drop -o out.stl --verify")
    triangles = corners("out.stl")
    wall = triangles[np.ptp(triangles[..., 2], axis=1) > 1][..., :2]
    middles = (wall + np.roll(wall, 1, axis=1)) / 2
    assert np.ptp(np.linalg.norm(middles, axis=2)) < 0.0101
    cli("verify", DATA / "readers/pin.step", "out.stl --scale 100 --drop")


def test_lost_faces_are_tried_again_and_then_named(cascadio, cli):
    """Both are cones whose numbers were cut to three decimals."""
    outcome = cli("info", DATA / "readers/cone_needs_retry.step", "--json")
    assert outcome.json["watertight"] and not outcome.err
    warning = cli("info", DATA / "readers/cone_loses_faces.step").err
    assert "faces were lost in meshing; export a mesh" in warning
