"""Damaged files: each is read and moved rightly, or refused in our own words."""

import copy
import json
import random
import re
import warnings
from contextlib import suppress

import numpy as np
import plyfile
import pytest
from numpy.testing import assert_array_equal

import meshrot
from tests.formats.models import MIRRORED, TETRA, TETRA_FACES, picture, rigged, scan
from tests.formats.test_obj import ODD
from tests.formats.test_off import off
from tests.support import opened, save

ROUNDS = 60
WORDS = [
    b"",
    b" ",
    b"\n",
    b"\r",
    b"\0",
    b"-",
    b"-1",
    b"0",
    b"/",
    b"#",
    b"\\\n",
    b".",
    b"e9",
    b"nan",
    b"9" * 25,
    b"\xff\xff",
]
VALUES = [
    None,
    True,
    -1,
    0,
    1,
    2,
    1.5,
    10**9,
    10**30,
    1e308,
    float("nan"),
    "",
    "x",
    "../x",
    [],
    [0],
    [[]],
    {},
    [{}],
]
MATERIAL = "newmtl Material #25\nKd 1 0.5 0\nd 0.5\nmap_Kd -s 2 2 -o 1 1 a.png\n"


def dressed():
    doc = rigged()
    attributes = doc["meshes"][0]["primitives"][0]["attributes"]
    attributes |= {
        "NORMAL": doc.accessor(np.eye(3)[[0, 1, 2, 2]]),
        "TEXCOORD_0": doc.accessor(np.eye(4)[:, :2]),
    }
    attributes["COLOR_0"] = doc.accessor(np.eye(4) * 255, "u1", normalized=True)
    texture = {"index": 0, "extensions": {"KHR_texture_transform": {"rotation": 1, "scale": [2, 2]}}}
    doc["materials"] = [
        {"name": "a", "pbrMetallicRoughness": {"baseColorTexture": texture, "baseColorFactor": [1] * 4}}
    ]
    doc["textures"], doc["images"] = [{"source": 0}], [{"bufferView": doc.view(picture())}]
    doc["meshes"][0]["primitives"][0] |= {"material": 0, "mode": 4, "targets": [{"POSITION": 2}]}
    instancing = {"EXT_mesh_gpu_instancing": {"attributes": {"SCALE": 2}}}
    doc["nodes"].append({"mesh": 0, "weights": [1], "rotation": [0, 0, 0.6, 0.8], "extensions": instancing})
    doc["nodes"][2]["children"], doc["scene"] = [3], 0
    return doc


FILES = {
    "text.ply": lambda: scan("ascii"),
    "little.ply": lambda: scan("little"),
    "big.ply": lambda: scan("big", "f8"),
    "odd.obj": lambda: f"mtllib a.mtl\n{ODD}\nl 1 2 3\np 2\n".encode(),
    "wide.obj": lambda: (TETRA + TETRA_FACES + "f 1 2 3 4 2\n").encode("utf-16"),
    "a.off": lambda: off("STCNOFF\n4 4 0\n", " 0 0 1 0.2 0.4 1 1 0.25 0.75", " 10 20 30").encode(),
    "a.glb": lambda: dressed().glb(),
    "a.gltf": lambda: dressed().text().encode(),
}


def mutated(content, rng):
    for _ in range(rng.choice([1, 1, 2, 4])):
        at, kind = rng.randrange(len(content) + 1), rng.randrange(8)
        if not kind:
            return content[:at]
        new = (
            rng.choice(WORDS)
            if kind < 5
            else rng.randbytes(1)
            if kind < 7
            else content[at : at + rng.randrange(40)] * 2
        )
        content = content[:at] + new + content[at + rng.choice([0, len(new), len(new), 1]) :]
    return content


def mutated_json(doc, rng):
    def places(value):
        for key in value if isinstance(value, dict) else range(len(value)) if isinstance(value, list) else ():
            yield value, key
            yield from places(value[key])

    doc = copy.deepcopy(doc)
    holder, key = rng.choice(list(places(doc)))
    if rng.random() < 0.2:
        del holder[key]
    else:
        holder[key] = copy.deepcopy(rng.choice(VALUES))
    return doc


def exercise(path, rng):
    """The triangles if the file can be read. What can be read must also move and convert, verified."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", meshrot.MeshrotWarning)
        triangles = None
        try:
            with opened(str(path)) as reader:
                triangles = reader.triangles()
        except meshrot.MeshrotError as error:
            assert str(error).startswith(f"{path}: ")
        for target in (
            "out" + path.suffix,
            rng.choice(["out.obj", "out.ply", "out.off", "out.glb", "out.3mf"]),
        ):
            try:
                meshrot.transform_file(path, target, MIRRORED, force=True, verify=triangles is not None)
            except meshrot.MeshrotError as error:
                empty = triangles is not None and not len(triangles)  # an OBJ file of nothing is no model
                assert (
                    str(error).startswith(f"{path}: ")
                    or "too coarse" in str(error)
                    or (empty and "verif" not in str(error))
                )
        return triangles


def rounds(name, count=ROUNDS):
    return (random.Random(f"{name} {number}") for number in range(count))


@pytest.mark.parametrize("name", FILES)
def test_changed_and_cut_bytes(here, name):
    original, outcomes = FILES[name](), set()
    save("a.png", picture())
    for rng in rounds(name):
        save("a.mtl", mutated(MATERIAL.encode(), rng))
        outcomes.add(exercise(save(name, mutated(original, rng)), rng) is None)
    assert outcomes == {False, True}


def test_changed_json_values(here):
    original = dressed()
    outcomes = {
        exercise(save("a.glb", mutated_json(original, rng).glb()), rng) is None
        for rng in rounds("json", 3 * ROUNDS)
    }
    assert outcomes == {False, True}


@pytest.mark.parametrize("name", ["little.ply", "big.ply", "a.glb", "a.gltf"])
def test_a_file_that_states_its_length_is_refused_wherever_it_is_cut(here, name):
    content = FILES[name]()
    for length in range(0, len(content), len(content) // 97):
        with pytest.raises(meshrot.MeshrotError), opened(str(save(name, content[:length]))) as reader:
            reader.triangles()


@pytest.mark.parametrize("name", ["text.ply", "little.ply", "big.ply"])
def test_ply_vertices_are_those_that_plyfile_reads(here, name):
    original, agreed = FILES[name](), 0
    for rng in rounds(name, 5 * ROUNDS):
        path = save(name, mutated(original, rng))
        try:
            with warnings.catch_warnings(action="ignore"):
                vertex = plyfile.PlyData.read(path, mmap=False)["vertex"]
                expected = np.stack([vertex[axis] for axis in "xyz"], axis=1)
        except Exception:
            continue
        with suppress(meshrot.MeshrotError), opened(str(path)) as reader:
            assert_array_equal(
                np.concatenate(list(reader.stored(normals=False))).astype(expected.dtype), expected
            )
            agreed += 1
    assert agreed > 10


def test_obj_triangles_are_those_of_a_plain_reading(here):
    original, agreed = (TETRA + TETRA_FACES).encode(), 0
    for rng in rounds("plain", 10 * ROUNDS):
        content = mutated(original, rng)
        with suppress(meshrot.MeshrotError), opened(str(save("a.obj", content))) as reader:
            found = reader.triangles()
            text = re.sub(rb"\\[ \t]*(\r\n?|\n)", b" ", re.sub(rb"#[^\r\n]*", b"", content))
            lines = [re.findall(rb"[^\0- ]+", line) for line in text.splitlines()]
            vertices, faces = [], []
            for keyword, *words in filter(None, lines):
                if keyword == b"v":
                    vertices.append([float(word.lower().replace(b"d", b"e")) for word in words[:3]])
                elif keyword == b"f" and len(words) > 2:
                    numbers = (int(float(word.split(b"/")[0])) for word in words)
                    faces.append([n - 1 if n > 0 else len(vertices) + n for n in numbers])
            if all(len(face) == 3 for face in faces):
                assert_array_equal(found, np.array(vertices)[np.array(faces, int).reshape(-1, 3)])
                agreed += 1
    assert agreed > 50


def test_the_undamaged_files_are_read(here):
    for name, make in FILES.items():
        assert len(exercise(save(name, make()), random.Random(0))), name
    assert json.loads(FILES["a.gltf"]())["skins"]
