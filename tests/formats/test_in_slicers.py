"""What PrusaSlicer and lib3mf make of our 3MF files, and beds as vendors write them."""

import re
import subprocess
from pathlib import Path

import numpy as np
import pytest
import trimesh
from numpy.testing import assert_allclose

import meshrot
from tests.support import DATA, corners
from tests.threemf import block, boxes, built, item, members, mesh, model, package, prusa, read_with_lib3mf


@pytest.fixture
def slicer(program):
    def run(path, action, output):
        command = [program("prusa-slicer"), "--dont-arrange", action, "-o", output, path]
        subprocess.run(command, check=True, capture_output=True)
        return Path(output)

    return run


def test_bodies_that_touch_are_one_item(cli, oracle, slicer):
    oracle("cascadio")
    assert not cli("convert", DATA / "readers/sign.step", "-o out.3mf --verify").err
    assert len(built("out.3mf")) == 1
    assert len(set(re.findall(r'color="(#\w+)"', members("out.3mf")["3D/3dmodel.model"].decode()))) == 2
    assert (
        re.findall(r"^;Z:(\S+)", slicer("out.3mf", "-g", "out.gcode").read_text(), re.MULTILINE)[-1] == "3.95"
    )
    saved = members(slicer("out.3mf", "--export-3mf", "saved.3mf"))["Metadata/Slic3r_PE_model.config"]
    assert (saved.count(b"<object "), saved.count(b"<volume ")) == (1, 2)
    assert read_with_lib3mf(oracle("lib3mf"), "out.3mf")[1] == 0
    assert "slicer settings" not in cli("convert out.3mf -o out.obj").err


def test_bodies_that_lie_apart_stay_items_and_copies(here):
    scene, box = trimesh.Scene(), trimesh.creation.box((10, 10, 10))
    scene.add_geometry(box, "first", "box")
    for name, place in {"on it": (0, 0, 10), "apart": (30, 0, 0), "too": (60, 0, 0)}.items():
        scene.graph.update(name, matrix=trimesh.transformations.translation_matrix(place), geometry="box")
    meshrot.save(scene, "out.3mf", verify=True)
    assert sorted(map(len, built("out.3mf"))) == [12, 12, 24]
    assert members("out.3mf")["3D/3dmodel.model"].count(b"<object ") == 2


def test_a_file_in_metres_opens_as_it_was_laid_out(cli, oracle, slicer):
    cli("orient", DATA / "plates/metres.3mf", "-o out.3mf --verify")
    in_slicer = corners(slicer("out.3mf", "--export-stl", "sliced.stl")).reshape(2, -1, 3)
    by_the_rules = read_with_lib3mf(oracle("lib3mf"), "out.3mf")[0].reshape(2, -1, 3)
    for found in (in_slicer, by_the_rules):
        spans = sorted([*part.min(axis=0)[::2], *part.max(axis=0)[::2]] for part in found)
        assert_allclose(spans, [[-8, 0, 32, 4], [52, 0, 92, 4]], atol=1e-3)


def test_a_turn_alone_keeps_the_unit(cli):
    cli("rotate", DATA / "plates/metres.3mf", "-z 90 -o out.3mf --verify")
    assert b'unit="meter"' in members("out.3mf")["3D/3dmodel.model"]


@pytest.mark.parametrize("name", ["strips", "corners", "border"])
def test_excluded_areas_as_vendors_write_them(cli, name):
    source = DATA / f"plates/excluded_{name}.3mf"
    assert not cli("orient", source, "-o out.3mf --verify").err
    before, after = boxes(source), boxes("out.3mf")
    assert (after[:, 1, 2] < before[:, 1, 2]).all()
    if name != "border":
        assert_allclose(after[..., :2].mean(axis=1), before[..., :2].mean(axis=1), atol=1e-6)
    else:
        assert (after[:, 0, 0] > 10).all() and (after[:, 1, :2] < (330, 310)).all()


def test_each_piece_of_a_cut_object_lists_its_own_connectors(cli):
    cli("orient", DATA / "plates/cut.3mf", "--split -o out.3mf --verify")
    entries = members("out.3mf")["Metadata/cut_information.xml"].decode().split("<object ")[1:]
    assert [(entry[:6], re.findall(r'volume_id="(\d)"', entry)) for entry in entries] == [
        ('id="1"', ["1"]),
        ('id="2"', ["1"]),
    ]


def test_each_piece_keeps_the_support_points_that_lie_on_it(cli):
    points = "support_points_format_version=1\nobject_id=1|40 0 0 0.4 1 1 2 0 0.4 0 41 1 0 0.4 0\n"
    both = np.concatenate([block(9, 9, 2), block(9, 9, 2, at=(40, 0, 0))])
    package(
        model(mesh(1, both), item(1, 50, 50)), prusa() | {"Metadata/Slic3r_PE_sla_support_points.txt": points}
    )
    cli("orient in.3mf --split -o out.3mf")
    assert members("out.3mf")["Metadata/Slic3r_PE_sla_support_points.txt"].splitlines()[1:] == [
        b"object_id=1|1 2 0 0.4 0",
        b"object_id=2|40 0 0 0.4 1 41 1 0 0.4 0",
    ]
