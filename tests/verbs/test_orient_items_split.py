import re
import subprocess
from xml.etree import ElementTree

import numpy as np
import pytest
import trimesh
from numpy.testing import assert_allclose, assert_array_equal

import meshrot
from tests.support import ROOT, binary, corners, records, save, text
from tests.threemf import (
    bambu,
    block,
    boxes,
    group,
    item,
    members,
    mesh,
    model,
    package,
    prusa,
    read_with_lib3mf,
)

FIN, TILE, POST = block(2, 40, 60), block(30, 30, 3, at=(25, 0, 0)), block(3, 10, 50, at=(-10, 0, 0))
THREE = np.concatenate([FIN, TILE, POST])


def assert_lie_apart(found, heights):
    assert_allclose(found[..., 2], [[0, height] for height in heights], atol=1e-4)
    gaps = np.maximum(found[:, None, 0] - found[:, 1], found[:, 0] - found[:, None, 1])[..., :2].max(axis=2)
    assert (gaps[~np.eye(len(found), dtype=bool)] > 1.99).all()


def body_boxes(path):
    whole = trimesh.Trimesh(**trimesh.triangles.to_kwargs(trimesh.load_mesh(path).triangles))
    return np.array(
        sorted((body.bounds for body in whole.split()), key=lambda box: -np.ptp(box, axis=0).sum())
    )


@pytest.mark.parametrize("suffix", ["stl", "obj", "ply", "off", "glb", "3mf"])
def test_bodies_are_oriented_apart_in_any_format(cli, suffix):
    outcome = cli("orient", save("in.stl", binary(THREE)), f"--split --verify --json -o out.{suffix}")
    assert [entry["name"] for entry in outcome.json["items"]] == ["part 1", "part 2", "part 3"]
    assert_lie_apart(boxes("out.3mf") if suffix == "3mf" else body_boxes(f"out.{suffix}"), [2, 3, 3])


def test_an_stl_keeps_its_header_colours_and_order(cli):
    order = np.random.default_rng(0).permutation(36)
    source = save("in.stl", binary(THREE[order], b"COLOR=abcd", attributes=np.arange(36)))
    assert "drops" not in cli("orient in.stl --split --verify -o out.stl").err
    assert save("copy", b"").with_name("out.stl").read_bytes()[:84] == source.read_bytes()[:84]
    assert_array_equal(records("out.stl")["attr"], records("in.stl")["attr"])
    assert_array_equal(corners("out.stl")[order // 12 == 1], corners("in.stl")[order // 12 == 1])
    assert_allclose(np.ptp(corners("out.stl")[order // 12 == 0], axis=(0, 1))[2], 2)


def test_a_text_stl_stays_text_with_its_solids(cli, here):
    save("in.stl", text(FIN, "fin") + text(np.concatenate([TILE, POST]), "rest"))
    outcome = cli("orient in.stl --split --verify --json -o out.stl --bed 100x100x50")
    assert [entry["name"] for entry in outcome.json["items"]] == ["fin", "rest 1", "rest 2"]
    assert re.findall("^solid (.*)", (here / "out.stl").read_text(), re.MULTILINE) == ["fin", "rest"]
    assert 0 <= corners("out.stl").min() <= corners("out.stl").max() <= 100


def test_colours_stay_with_their_bodies(cli):
    coloured = trimesh.Trimesh(**trimesh.triangles.to_kwargs(THREE))
    coloured.visual.face_colors = np.repeat(np.eye(3, dtype=np.uint8) * 255, 12, axis=0)
    coloured.export("in.ply")
    cli("orient in.ply --split --verify -o out.ply")
    result = trimesh.load_mesh("out.ply")
    red = result.visual.face_colors[:, 0] == 255
    assert sorted(np.ptp(result.triangles[red], axis=(0, 1))) == pytest.approx([2, 40, 60])


def test_one_body_is_oriented_as_without_the_option(cli):
    save("in.stl", binary(np.concatenate([FIN, block(1, 5, 5, at=(0, 0, 9))[:, ::-1]])))
    assert cli("orient in.stl --split --dry-run --json").json == cli("orient in.stl --dry-run --json").json


def test_the_given_plate_of_parts(cli, shared):
    assert (
        len(
            cli("orient", shared / "cases/projects/plate_of_parts.stl", "--split --json -o out.stl").json[
                "items"
            ]
        )
        == 3
    )


def test_a_3mf_keeps_its_colours_and_its_instances(cli, oracle):
    colours = '<m:colorgroup id="7"><m:color color="#FF0000"/><m:color color="#00FF00"/></m:colorgroup>'
    painted = mesh(1, THREE, 'name="set" pid="7" pindex="0"').replace(
        "/></triangles>", ' pid="7" p1="1"/></triangles>'
    )
    package(model(colours + painted, item(1) + item(1, 200)), {"notes.txt": "kept"})
    outcome = cli("orient in.3mf --split --verify --json -o out.3mf")
    assert [entry["name"] for entry in outcome.json["items"]] == ["set 1", "set 2", "set 3"] * 2
    assert_lie_apart(boxes("out.3mf"), [2, 3, 3] * 2)
    content = members("out.3mf")
    assert content["notes.txt"] == b"kept"
    assert [text.count(b'p1="1"') for text in content["3D/3dmodel.model"].split(b"<object")[1:]] == [0, 0, 1]
    found, complaints = read_with_lib3mf(oracle("lib3mf"), "out.3mf")
    assert not complaints
    assert meshrot.verify(found, "out.3mf", tolerance=1e-3)


def test_letters_that_rest_on_one_base_stay_one_item(cli):
    letters = np.concatenate([block(4, 4, 1, at=(x, 0, 3)) for x in (20, 30)])
    package(model(mesh(1, TILE) + mesh(2, letters), item(1) + item(2)))
    cli("orient in.3mf --split -o out.3mf")
    assert members("out.3mf") == members("in.3mf")


def test_a_bambu_project_lists_the_new_objects(cli):
    uses = [f'<component p:path="/3D/Objects/a.model" objectid="{n}" p:UUID="0"/>' for n in (1, 2)]
    parts = '<part id="1" subtype="normal_part"/><part id="2" subtype="modifier_part"/>'
    others = bambu([(3, 0)], [(4, 0)]) | {
        "3D/Objects/a.model": model(mesh(1, THREE) + mesh(2, block(4, 4, 4, at=(25, 0, 0)), 'type="other"')),
        "Metadata/layer_config_ranges.xml": '<objects><object id="2"><range/></object></objects>',
    }
    listed = f'<config><object id="3"><metadata key="name" value="set"/>{parts}</object>'
    others["Metadata/model_settings.config"] = others["Metadata/model_settings.config"].replace(
        "<config>", listed
    )
    package(model(group(3, *uses) + mesh(4, TILE), item(3, 100, 100) + item(4, 300, 100)), others)
    outcome = cli("orient in.3mf --split --verify --json -o out.3mf")
    assert [(e["name"], e["plate"]) for e in outcome.json["items"]] == [
        ("set 1", 1),
        ("set 2", 1),
        ("set 3", 1),
        ("", 2),
    ]
    content = members("out.3mf")
    config, root = (
        ElementTree.fromstring(content[n]) for n in ("Metadata/model_settings.config", "3D/3dmodel.model")
    )
    kinds = [[part.get("subtype") for part in entry.iter("part")] for entry in config.iter("object")]
    assert kinds == [["normal_part"], ["normal_part", "modifier_part"], ["normal_part"]]
    assert [p.get("id") for p in config.iter("part")] == [
        c.get("objectid") for c in root.iterfind(".//{*}component")
    ]
    on_plates = [row.get("value") for row in config.iterfind("plate/model_instance/*[@key='object_id']")]
    assert on_plates == [use.get("objectid") for use in root.iterfind(".//{*}item")]
    assert b'<object id="4">' in content["Metadata/layer_config_ranges.xml"]


def test_prusaslicer_slices_a_split_project_with_its_modifier_and_instances(cli, here, program):
    volume = (
        '<volume firstid="{}" lastid="{}"><metadata type="volume" key="volume_type" value="{}"/></volume>'
    )
    volumes = volume.format(0, 35, "ModelPart") + volume.format(36, 47, "SupportBlocker")
    name = '<metadata type="object" key="name" value="set"/>'
    listed = {"Metadata/Slic3r_PE_model.config": f'<config><object id="1">{name}{volumes}</object></config>'}
    resources = mesh(1, np.concatenate([THREE, block(4, 4, 4, at=(25, 0, 0))])) + group(
        2, '<component objectid="1"/>'
    )
    root = model(resources, item(1, 100, 50) + item(2, 100, 150), application="PrusaSlicer-2.5.0")
    root = root.replace("<resources>", '<metadata name="slic3rpe:Version3mf">1</metadata><resources>')
    package(root, prusa(gcode_label_objects=1) | listed)
    cli("orient in.3mf --split --verify -o out.3mf")
    subprocess.run(
        [program("prusa-slicer"), "-g", "--dont-arrange", "-o", "out.gcode", "out.3mf"],
        check=True,
        capture_output=True,
    )
    gcode = (here / "out.gcode").read_text()
    printed = set(re.findall(r"; printing object (set \d) id:\d copy (\d)", gcode))
    assert printed == {(f"set {part}", copy) for part in "123" for copy in "01"}
    assert max(map(float, re.findall(r"^;Z:(.*)", gcode, re.MULTILINE))) == pytest.approx(3, abs=0.3)


def test_a_ply_keeps_every_property_and_turns_its_normals(cli, oracle):
    plyfile = oracle("plyfile")
    solid = trimesh.Trimesh(**trimesh.triangles.to_kwargs(THREE))
    columns = [*solid.vertices.T, *solid.vertex_normals.T, np.arange(24)]
    vertices = np.rec.fromarrays(
        columns, [(name, "f4") for name in ("x", "y", "z", "nx", "ny", "nz", "quality")]
    )
    faces = np.rec.fromarrays([solid.faces], [("vertex_indices", "i4", 3)])
    elements = [plyfile.PlyElement.describe(*pair) for pair in ((vertices, "vertex"), (faces, "face"))]
    plyfile.PlyData(elements, comments=["scanned"]).write("in.ply")
    assert "drops" not in cli("orient in.ply --split --verify -o out.ply").err
    result = plyfile.PlyData.read("out.ply")
    assert result.comments == ["scanned"]
    assert_array_equal(result["vertex"]["quality"], np.arange(24))
    points, normals = (np.column_stack([result["vertex"][p + axis] for axis in "xyz"]) for p in ("", "n"))
    assert_allclose(normals, trimesh.Trimesh(points, solid.faces, process=False).vertex_normals, atol=1e-5)
    assert_lie_apart(body_boxes("out.ply"), [2, 3, 3])


@pytest.mark.parametrize("normals", [False, True])
def test_an_obj_keeps_its_names(cli, here, normals):
    bodies = {
        name: trimesh.Trimesh(**trimesh.triangles.to_kwargs(t)) for name, t in (("fin", FIN), ("tile", TILE))
    }
    save("in.obj", "# mine\n" + trimesh.Scene(bodies).export(file_type="obj", include_normals=normals))
    outcome = cli("orient in.obj --split --verify --json -o out.obj")
    assert [entry["name"] for entry in outcome.json["items"]] == ["fin", "tile"]
    written = (here / "out.obj").read_text()
    assert "o fin" in written
    assert ("\nvn " in written, "# mine" in written) == (normals, not normals)
    assert_lie_apart(body_boxes("out.obj"), [2, 3])


def test_the_solids_of_a_step_assembly_keep_their_names_and_instances(cli, oracle):
    oracle("cascadio")
    outcome = cli("orient", ROOT / "tests/data/kit_in_inches.step", "--split --verify --json -o out.3mf")
    assert [entry["name"] for entry in outcome.json["items"]] == ["peg", "peg", "Kugel ö"]
    assert members("out.3mf")["3D/3dmodel.model"].count(b"<object ") == 2
    assert_allclose(boxes("out.3mf")[:, 0, 2], 0, atol=0.011)
