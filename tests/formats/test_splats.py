"""Gaussian splats, judged by SciPy's rotations and Legendre functions on what plyfile reads."""

import math

import numpy as np
import pytest
from numpy.testing import assert_allclose
from plyfile import PlyData, PlyElement
from scipy.spatial.transform import Rotation
from scipy.special import lpmv

import meshrot
from tests.support import tree

DIRECTIONS = Rotation.from_quat(np.random.default_rng(1).normal(size=(200, 4))).apply([0, 0, 1])


def write(rest=45, scales=3, text=False, path="in.ply"):
    names = [
        "x",
        "y",
        "z",
        "opacity",
        *(f"f_dc_{n}" for n in range(3)),
        *(f"f_rest_{n}" for n in range(rest)),
    ]
    names += [f"scale_{n}" for n in range(scales)] + [f"rot_{n}" for n in range(4)]
    values = np.random.default_rng(0).normal(size=(60, len(names))).astype("f4")
    PlyData([PlyElement.describe(values.view([(n, "f4") for n in names]).ravel(), "vertex")], text).write(
        path
    )


def columns(path, prefix):
    data = PlyData.read(path)["vertex"].data
    return np.array([data[name] for name in data.dtype.names if name.startswith(prefix)], float).T


def covariances(path):
    scales = np.exp(columns(path, "scale_"))
    turns = Rotation.from_quat(columns(path, "rot_")[:, (1, 2, 3, 0)]).as_matrix()
    axes = turns[:, :, : scales.shape[1]] * scales[:, None]
    return axes @ axes.mT


def colours(path, directions):
    x, y, z = (directions / np.linalg.norm(directions, axis=1, keepdims=True)).T
    basis = [
        math.sqrt(
            (2 - (m == 0))
            * (2 * n + 1)
            / 4
            / math.pi
            * math.factorial(n - abs(m))
            / math.factorial(n + abs(m))
        )
        * lpmv(abs(m), n, z)
        * (np.sin if m < 0 else np.cos)(abs(m) * np.arctan2(y, x))
        for n in (1, 2, 3)
        for m in range(-n, n + 1)
    ]
    rest = columns(path, "f_rest_")
    rest = rest.reshape(60, 3, rest.size // 180)
    return columns(path, "f_dc_")[:, :, None] + rest @ np.array(basis)[: rest.shape[2]]


@pytest.mark.parametrize(
    "flags", ["--angles 10 50 -70 --scale 3", "-z 90 --mirror x", "--up -y --size 5 --center"]
)
@pytest.mark.parametrize(
    ("rest", "scales", "text"), [(45, 3, False), (24, 2, False), (9, 3, True), (0, 3, False)]
)
def test_a_moved_splat_looks_the_same_from_the_moved_direction(cli, flags, rest, scales, text):
    write(rest, scales, text)
    done = cli("rotate in.ply -o out.ply --verify --json", flags)
    linear = np.array(done.json["matrix"])[:3, :3]
    assert done.err == ""
    assert_allclose(covariances("out.ply"), linear @ covariances("in.ply") @ linear.T, rtol=1e-4, atol=1e-4)
    assert_allclose(colours("out.ply", DIRECTIONS @ linear.T), colours("in.ply", DIRECTIONS), atol=1e-5)
    assert_allclose(columns("out.ply", "opacity"), columns("in.ply", "opacity"), rtol=0)


@pytest.mark.parametrize("stale", ["rot_1", "scale_2", "f_rest_40"])
def test_verify_sees_a_property_that_was_left_behind(cli, stale):
    write()
    cli("rotate in.ply -o out.ply -x 40 --scale 2")
    data = PlyData.read("out.ply", mmap=False)
    data["vertex"][stale][7] = PlyData.read("in.ply")["vertex"][stale][7]
    data.write("bad.ply")
    assert "wrong shape or colours: 1" in cli("verify in.ply bad.ply -x 40 --scale 2", code=1).out


def test_what_cannot_be_carried_is_refused(cli):
    write(), write(rest=72, path="fourth.ply")
    before = tree(".")
    assert "an even scale" in cli("rotate in.ply --scale 1,1,2", code=2).err
    assert "degree 1, 2 or 3" in cli("rotate fourth.ply -x 9", code=2).err
    assert "--merge cannot carry" in cli("convert in.ply --merge -o all.ply", code=2).err
    assert tree(".") == before
    meshrot.rotate_file("fourth.ply", "shifted.ply", translate=(1, 2, 3), verify=True)
