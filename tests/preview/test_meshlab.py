import csv
import gzip
import os
import shutil
import sys
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest
import trimesh
from numpy.testing import assert_allclose

from meshrot.formats.table import SUFFIXES
from meshrot.preview import launch
from tests.support import AIRPLANE, WEDGE, binary, corners, moved, opened, save, tree, turn

TURNS = "--angles 30 60 90 --order xzy --frame local"


@pytest.fixture
def layers(oracle):
    """Each layer's label and triangles in their final place, according to MeshLab."""
    pymeshlab = oracle("pymeshlab")

    def load(path):
        folder, meshes = os.getcwd(), pymeshlab.MeshSet()
        meshes.load_project(os.path.abspath(path))
        os.chdir(folder)
        return [(m.label(), moved(m.vertex_matrix(), m.transform_matrix())[m.face_matrix()]) for m in meshes]

    return load


def test_each_layer_is_what_rotate_writes_even_after_a_move(cli, layers):
    name = Path("project/models/<b>&\"é'.stl")
    save(name, AIRPLANE.read_bytes())
    cli("preview", name, TURNS, "--steps -o project/view/view.mlp")
    assert len(tree("project")) == 2
    shutil.move("project", "moved")
    found = layers("moved/view/view.mlp")
    steps = ["-x 0", "-x 30", "-x 30 -z 60", "-x 30 -z 60 -y 90"]
    for (_, triangles), options in zip(found, steps, strict=True):
        cli("rotate", AIRPLANE, options, "--frame local --force -o step.stl")
        assert_allclose(triangles, corners("step.stl"), atol=1e-5)
    meshes = ElementTree.parse("moved/view/view.mlp").findall("MeshGroup/MLMesh")
    assert meshes[2].get("label") == f"local X 30°, Z 60°: {name.name}"
    grey, green, orange, yellow = (np.array(m[1].get("solidColor").split()[:3], int) for m in meshes)
    assert np.ptp(grey) < 20
    assert green.argmax() == 1
    assert orange[1] < 0.6 * orange[0] < 0.8 * yellow[0] < yellow[1]
    assert b"\r" not in Path("moved/view/view.mlp").read_bytes()


def test_spread_axes_and_several_inputs(cli, layers):
    cli("preview", AIRPLANE, save("wedge.stl", binary()), TURNS, "--spread --axes -o view.mlp")
    found = [triangles for _, triangles in layers("view.mlp")]
    assert len(found) == 4 + 9
    assert all(found[n][..., 0].max() < found[n + 1][..., 0].min() for n in range(3))
    for arrow, axis in zip(found[4:10], [*np.eye(3), *turn("XZY", [30, 60, 90])[:3, :3].T], strict=True):
        direction = np.linalg.svd(arrow.reshape(-1, 3) - arrow.mean(axis=(0, 1)))[2][0]
        assert abs(direction @ axis) == pytest.approx(1, abs=1e-3)


def test_files_that_meshlab_would_misread_get_a_plain_copy(cli, layers, shared):
    with (shared / "stl_cases/cases.tsv").open() as file:
        names = [row["file"] for row in csv.DictReader(file, delimiter="\t") if row["expected"] != "refuse"]
    for name in names:
        cli("preview", shared / "stl_cases" / name, f"-z 90 -o {name}.mlp")
        assert_allclose(
            layers(f"{name}.mlp")[0][1], corners(shared / "stl_cases/clean_binary.stl"), err_msg=name
        )


def test_meshlab_opens_the_project_of_every_format_and_shows_the_same_model(cli, layers, shared):
    files = [*(shared / "public/assimp").iterdir(), *(shared / "cases/formats").iterdir()]
    files = [path for path in files if path.name.endswith(tuple(SUFFIXES))]
    far = gzip.compress((shared / "cases/formats/utm.ply").read_bytes())
    files += [save("far.ply.gz", far), save("a.stl.gz", gzip.compress(binary())), save("b.dat", binary())]
    shown = 0
    for number, path in enumerate(files):
        if cli("preview", path, f"-z 90 -o {number}.mlp", code=None).code:
            assert cli("info", path, code=None).code
            continue
        with opened(str(path)) as reader:
            expected, cloud = reader.triangles(), reader.loose().vertices
        (_, before), (_, after) = layers(f"{number}.mlp")
        if len(expected):
            assert trimesh.triangles.area(after).sum() == pytest.approx(
                trimesh.triangles.area(expected).sum()
            )
            size = np.ptp(expected, axis=(0, 1)).max()
            assert_allclose(
                before.min(axis=(0, 1)), expected.min(axis=(0, 1)), 0, 1e-6 * size, err_msg=path.name
            )
        shown += bool(len(expected) or len(cloud))
    assert shown >= 30


@pytest.mark.parametrize("command", ["rotate -x 90 --in-place", "orient --in-place", "orient -o out.3mf"])
def test_preview_beside_a_job_shows_the_true_original(cli, layers, command):
    cli(command, save("in.stl", binary()), "--preview view.mlp")
    (_, before), (_, after) = layers("view.mlp")
    assert_allclose(before, WEDGE)
    cli(
        "verify --tolerance 1e-4",
        save("layer.stl", binary(after)),
        "out.3mf" if "3mf" in command else "in.stl",
    )


def test_a_companion_file_never_replaces_an_input(cli):
    content = binary() + b"\n"
    assert "is the input" in cli("preview", save("view.1.stl", content), "-o view.mlp --force", code=2).err
    assert tree(".") == {"view.1.stl": content}


@pytest.mark.skipif(sys.platform == "win32", reason="the stand-in for MeshLab is a shell script")
def test_open_finds_meshlab_or_says_how_to_get_it(cli, here, monkeypatch):
    monkeypatch.setenv("PATH", str(here / "bin"))
    monkeypatch.setattr(launch, "_USUAL_PLACES", (f"{here}/Apps/MeshLab*/meshlab",))
    command = ["preview", AIRPLANE, "--force --open -o", Path("-a $b.mlp")]
    assert "meshlab.net" in cli(*command, code=2).err
    for place in ("Apps/MeshLab2025/meshlab", "bin/meshlab", "chosen"):
        save(place, f'#!/bin/sh\necho "$0" "$@" > {here}/started').chmod(0o755)
        if place == "chosen":
            monkeypatch.setenv(launch.SETTING, str(here / place))
        cli(*command)
        assert (here / "started").read_text() == f"{here / place} {here}/-a $b.mlp\n"


def test_open_shows_a_page_in_the_browser_and_falls_back_on_one(cli, here, monkeypatch):
    monkeypatch.setenv("PATH", "")
    monkeypatch.setattr(launch, "_USUAL_PLACES", ())
    monkeypatch.setattr(launch.tempfile, "tempdir", str(here))
    monkeypatch.setattr(launch.webbrowser, "open", lambda _: False)
    assert "no browser" in cli("preview", AIRPLANE, "--open", code=2).err
    assert not os.listdir()
    addresses = []
    monkeypatch.setattr(launch.webbrowser, "open", lambda address: not addresses.append(address))
    cli("preview", AIRPLANE, "--open")
    cli("preview", AIRPLANE, "--open -o", Path("a #1.html"))
    assert addresses == [next(here.glob("meshrot-*/view.html")).as_uri(), (here / "a #1.html").as_uri()]
