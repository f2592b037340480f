import json

import numpy as np
import pytest
import trimesh
from numpy.testing import assert_allclose, assert_array_equal

import meshrot
from tests.formats.models import (
    ANGLES,
    CORNERS,
    FACES,
    MIRRORED,
    TURN,
    Gltf,
    area_and_volume,
    gltf_errors,
    gltf_parts,
    picture,
    rigged,
)
from tests.support import WEDGE, load_triangles, moved, save, tree, turn

SHEAR = np.array([[1, 0.5, 0, 4], [0, -2, 0.25, 5], [0.1, 0, 3, 6], [0, 0, 0, 1]])
SQUARE = [[0, 0, 0], [1, 0, 0], [0, 1, 0], [1, 1, 0], [0, 2, 0]]


def single(**node):
    doc = Gltf()
    return doc.show({"mesh": doc.mesh(), **node})


def read(doc):
    return load_triangles(save("in.glb", doc.glb()))


def forest():
    """Two scenes that share a root, with instances, a stretched root and a camera."""
    doc = Gltf(
        cameras=[{"type": "perspective", "perspective": {"yfov": 1, "znear": 0.1}}], extras={"big": 2**70}
    )
    mesh = doc.mesh()
    doc.show(
        {"name": "stretched", "scale": [1, 2, 3], "rotation": [0, 0.6, 0, 0.8], "children": [1]},
        {"mesh": mesh, "translation": [5, 0, 0]},
        {"mesh": mesh, "matrix": turn("z", 90, (0, 40, 0)).T.ravel().round().tolist()},
        {"camera": 0},
        {"mesh": mesh, "translation": [0, 0, 9]},
        roots=[0, 2, 3],
    )
    doc["scenes"].append({"name": "other", "nodes": [4, 0]})
    return doc


def test_a_move_is_valid_and_right_for_any_matrix(here, program):
    outputs = []
    for name, matrix in enumerate([TURN, MIRRORED * [1000, 1000, 1000, 1], SHEAR, turn("x", 90).round()]):
        for kind, doc in (("forest", forest()), ("rig", rigged())):
            source = save(f"{kind}.glb", doc.glb())
            outputs.append(f"{kind}{name}.glb")
            meshrot.transform_file(source, outputs[-1], matrix, verify=True)
            assert gltf_parts(outputs[-1])[1] == gltf_parts(source)[1]
        for scene in (0, 1):
            views = []
            for path in ("forest.glb", outputs[-2]):
                shown = Gltf()
                shown.update(gltf_parts(path)[0], scene=scene)
                shown.data = forest().data
                views.append(trimesh.load_mesh(save("view.glb", shown.glb()), process=False))
            assert meshrot.verify(*views, matrix, tolerance=1e-6)
    assert gltf_errors(program, *outputs) == [[]] * len(outputs)


def test_an_animated_root_gets_a_parent_and_only_one(cli):
    cli("rotate", save("in.glb", rigged().glb()), ANGLES, "-o out.glb")
    cli("rotate out.glb -x 30 --in-place --verify")
    found = gltf_parts("out.glb")[0]
    assert found["nodes"][1:3] == rigged()["nodes"][1:]
    assert (len(found["nodes"]), found["nodes"][3]["children"], found["scenes"]) == (
        4,
        [1],
        [{"nodes": [0, 3]}],
    )


def test_a_skin_is_placed_by_its_joints_alone(here):
    doc = rigged()
    doc["nodes"][0]["translation"] = [100, 0, 0]
    raised = CORNERS + np.outer([0, 0, 0, 1], [0, 0, 5])
    assert_allclose(read(doc), raised[FACES])
    meshrot.transform_file("in.glb", "out.glb", MIRRORED)
    assert_allclose(load_triangles("out.glb"), moved(raised, MIRRORED)[FACES[:, (0, 2, 1)]])


def test_gltf_text_changes_only_in_its_roots(cli, here):
    text = "\ufeff" + forest().text().replace('"other"', '"\\u00e4 ü", "extras": 1.50')
    cli("rotate", save("in.gltf", text), ANGLES, "-o out.gltf --verify")
    result = (here / "out.gltf").read_text()
    start = text.index('"nodes"')
    assert result[:start] == text[:start]
    assert result[result.index('"scenes"') :] == text[text.index('"scenes"') :]


@pytest.mark.parametrize(("mode", "order"), [(5, [0, 1, 2, 3, 4]), (6, [0, 1, 3, 4])])
def test_strips_and_fans_face_one_way(here, mode, order):
    doc = Gltf()
    triangles = read(doc.show({"mesh": doc.mesh(np.array(SQUARE)[order], None, mode=mode)}))
    assert (np.cross(*(triangles[:, side] - triangles[:, 0] for side in (1, 2)))[:, 2] > 0).all()
    assert area_and_volume(triangles)[0] == 1.5


@pytest.mark.parametrize(
    ("mode", "extent"), [(0, "5 points"), (1, "2 lines"), (2, "5 lines"), (3, "4 lines")]
)
def test_points_and_lines(cli, mode, extent):
    doc = Gltf()
    save("in.glb", doc.show({"mesh": doc.mesh(SQUARE, None, mode=mode)}).glb())
    assert not cli("rotate in.glb", ANGLES, "-o out.glb --verify").err
    assert f"match: {extent}" in cli("verify in.glb out.glb", ANGLES).out


@pytest.mark.parametrize("based", [False, True])
def test_sparse_accessors(here, based):
    doc = single()
    indices = {"bufferView": doc.view(bytes([1, 3])), "componentType": 5121}
    values = {"bufferView": doc.view(np.array([[7, 0, 0], [0, 0, 9]], "f4").tobytes())}
    doc["accessors"][0]["sparse"] = {"count": 2, "indices": indices, "values": values}
    if not based:
        del doc["accessors"][0]["bufferView"]
    assert_array_equal(read(doc), np.array([[0, 0, 0], [7, 0, 0], CORNERS[2] * based, [0, 0, 9]])[FACES])


def test_interleaved_normalized_positions(here):
    doc = single(scale=[2, 2, 2])
    rows = np.array([[0, 0, 0, 99], [127, 0, 0, 99], [0, -128, 0, 99], [0, 0, -127, 99]], "i1")
    doc["accessors"][0] |= {
        "bufferView": doc.view(rows.tobytes(), byteStride=4),
        "componentType": 5120,
        "normalized": True,
    }
    assert_array_equal(read(doc), np.array([[0, 0, 0], [2, 0, 0], [0, -2, 0], [0, 0, -2]])[FACES])


def test_instances_mirrors_and_morph_weights(here):
    doc = Gltf()
    mesh = doc.mesh(targets=[{"POSITION": doc.accessor([[0, 0, 8]] * 4, box=True)}])
    doc["meshes"][mesh]["weights"] = [0.5]
    instancing = {"attributes": {"TRANSLATION": doc.accessor([[0, 0, 0], [50, 0, 0]])}}
    doc.show(
        {"mesh": mesh, "translation": [0, 7, 0], "extensions": {"EXT_mesh_gpu_instancing": instancing}},
        {"mesh": mesh, "scale": [-1, 1, 1], "weights": [0]},
    )
    shifts = np.array([[0, 7, 4], [50, 7, 4]])
    assert_array_equal(read(doc), [*WEDGE + shifts[0], *WEDGE + shifts[1], *WEDGE[:, (0, 2, 1)] * (-1, 1, 1)])


def test_a_compressed_file_moves_without_being_decoded(cli):
    doc = single()
    packed = {"bufferView": doc.view(b"DRACO and so on"), "attributes": {"POSITION": 0}}
    doc["meshes"][0]["primitives"][0]["extensions"] = {"KHR_draco_mesh_compression": packed}
    doc["extensionsUsed"] = doc["extensionsRequired"] = ["KHR_draco_mesh_compression"]
    for accessor in doc["accessors"]:
        del accessor["bufferView"]
    assert not cli("rotate", save("in.glb", doc.glb()), "-z 90 -o out.glb").err
    found, data = gltf_parts("out.glb")
    assert (found["nodes"][0]["matrix"][:2], data) == ([0, 1], gltf_parts("in.glb")[1])
    assert "were not decoded" in cli("rotate in.glb -z 90 -o checked.glb --verify").err
    for options in ("--drop -o low.glb", "-o out.stl"):
        assert "Draco-compressed" in cli("rotate in.glb -z 90", options, code=2).err


def test_files_are_copied_or_packed_and_nothing_is_lost(cli, here, program):
    doc = rigged()
    doc["images"] = [{"uri": "maps/sk%C3%A4in%201.png"}]
    save("in/a.gltf", doc.text("my%20data.bin"))
    save("in/my data.bin", doc.data)
    save("in/maps/skäin 1.png", picture())
    assert not cli("rotate in/a.gltf", ANGLES, "-o out/ --verify").err
    assert tree("out") | {"a.gltf": 0} == tree("in") | {"a.gltf": 0}
    assert not cli("rotate in/a.gltf", ANGLES, "-o packed/a.glb --verify").err
    assert not cli("rotate packed/a.glb -x 0 -o text/a.gltf --verify").err
    assert (list(tree("packed")), list(tree("text"))) == (["a.glb"], ["a.gltf"])
    assert picture() in (here / "packed" / "a.glb").read_bytes()
    assert gltf_parts("text/a.gltf")[0]["animations"] == doc["animations"]
    assert gltf_errors(program, "out/a.gltf", "packed/a.glb", "text/a.gltf") == [[]] * 3


def test_deep_nodes_are_read(here):
    doc = Gltf()
    chain = [{"children": [number + 1], "translation": [1, 0, 0]} for number in range(3000)]
    assert_array_equal(
        read(doc.show(*chain, {"mesh": doc.mesh()}, roots=[0])), WEDGE + np.array([3000, 0, 0])
    )


@pytest.mark.parametrize(
    ("path", "value", "message"),
    [
        ("asset version", "1.0", "only glTF 2 is read"),
        (
            "accessors 0 count",
            10**9,
            "accessors[0]: its 1,000,000,000 rows reach past the end of bufferViews[0]",
        ),
        (
            "accessors 0",
            {"count": 10**9, "type": "VEC3", "componentType": 5126},
            "more than the limit of 2 GiB",
        ),
        ("accessors 0 count", 3, "meshes[0].primitives[0].indices: must be indices into 3 vertices"),
        ("bufferViews 1 byteLength", 9999, "bufferViews[1]: reaches past"),
        ("nodes 0 mesh", 5, "nodes[0].mesh: points to number 5 of a list of 1"),
        ("nodes 0 children", [0], "nodes[0]: is in, or under, a loop"),
        ("nodes 0 scale", [1, "2", 3], "nodes[0].scale: must be 3 finite numbers"),
        ("meshes", {}, "meshes: must be a list"),
    ],
)
def test_faults_are_named_with_their_place(cli, path, value, message):
    doc = holder = single()
    *steps, last = (int(step) if step.isdigit() else step for step in path.split())
    for step in steps:
        holder = holder[step]
    holder[last] = value
    error = cli("info", save("in.glb", doc.glb()), code=2).err
    assert error.startswith("error: in.glb: ") and message in error


def test_json_that_is_nested_without_end_is_refused(cli):
    text = json.dumps(single())[:-1] + ', "extras": ' + "[" * 100_000
    assert "nested too deeply" in cli("info", save("in.gltf", text), code=2).err


def test_instances_count_against_the_limit(cli):
    doc = Gltf()
    mesh = doc.mesh(indices=np.tile(FACES, (500, 1)))
    save("in.glb", doc.show(*[{"mesh": mesh}] * 100).glb())
    assert "--max-unpacked" in cli("info in.glb --max-unpacked 1M", code=2).err
