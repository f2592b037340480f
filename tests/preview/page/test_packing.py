import os
import shutil
import subprocess
import zlib

import numpy as np
import pytest
import trimesh
from numpy.testing import assert_allclose, assert_array_equal

from meshrot.preview.page import quoting
from meshrot.preview.page.shape import pack_shape
from tests.support import moved, normals_of, soup, turn

NAMES = [
    "plain.stl",
    "a b",
    "it's",
    '"',
    "$(x) `y` $z",
    "-rf",
    "~",
    "=ls",
    "*",
    "a\nb\\",
    "é;&|!#",
    "\x1b[2J'",
]


def unpacked(shape):
    words = np.frombuffer(zlib.decompress(shape.packed), np.uint8).reshape(4, -1).T.copy()
    vertices, steps, normals = np.split(words, np.cumsum([3 * shape.vertices, 3 * shape.facets]))
    vertices = vertices.view("<f4").reshape(-1, 3) + np.array(shape.offset)
    return vertices[steps.view("<i4").cumsum().reshape(-1, 3)], normals.view("<f4").reshape(-1, 3)


def test_a_small_model_is_held_exactly():
    shape, _ = pack_shape(soup(100), 100)
    assert shape.exact
    assert_array_equal(unpacked(shape)[0], soup(100))


def test_a_reduced_box_keeps_its_flat_faces_and_their_true_normals():
    box = trimesh.creation.box((30, 20, 10))
    for _ in range(5):
        box = box.subdivide()
    place = turn("xyz", [10, 20, 30], (5e6, 0, 0))
    triangles = moved(box.triangles, place)
    shape, sources = pack_shape(triangles, 2000)
    shown, normals = unpacked(shape)
    assert 1000 < len(shown) <= 2000
    assert_allclose(normals, normals_of(triangles)[sources], atol=1e-7)
    assert np.abs(shown - triangles[sources]).max(axis=2).min(axis=1).max() < 1.5 * shape.slack
    beyond = (np.abs(moved(shown, np.linalg.inv(place))) - [15, 10, 5]).max(axis=2)
    assert np.abs(beyond).max() < 0.1 * shape.slack


@pytest.mark.parametrize(
    "triangles", [soup(3000), soup(3000) * 0, soup(3000) * [1, 0, 0]], ids=["soup", "dot", "line"]
)
def test_any_mesh_comes_within_the_limit(triangles):
    shown, _ = unpacked(pack_shape(triangles, 500)[0])
    assert len(shown) <= 500
    assert np.isfinite(shown).all()


@pytest.mark.skipif(not shutil.which("bash") or os.name == "nt", reason="needs a POSIX shell")
def test_the_shell_gets_each_name_as_it_is(here):
    names = [*NAMES, os.fsdecode(b"\xff'")]
    command = "printf '%s\\0' " + " ".join(map(quoting.shell_path, names))
    assert command.isprintable()
    words = subprocess.run(["bash", "-c", command], capture_output=True, check=True).stdout.split(b"\0")[:-1]
    assert [os.fsdecode(word).removeprefix("./") for word in words] == names
    assert not any(word.startswith(b"-") for word in words)


def test_powershell_gets_literal_strings(monkeypatch):
    monkeypatch.setattr(quoting, "WINDOWS", True)
    words = [quoting.shell_word(word) for word in ("--force", r"C:\a\b.stl", "$(x) it's \u2019", "1e3")]
    assert words == ["--force", r"C:\a\b.stl", "'$(x) it''s \u2019\u2019'", "'1e3'"]
