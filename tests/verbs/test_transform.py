import gzip
import subprocess
import sys
import tracemalloc

import numpy as np
import pytest
import stl
import trimesh
from numpy.testing import assert_allclose, assert_array_equal

import meshrot
from meshrot import MeshrotError, MeshrotWarning
from tests.support import AIRPLANE, WEDGE, binary, corners, moved, normals_of, records, save, soup, text, turn

TURN = turn("xyz", [10, 20, 30], (1, 2, 3))
MATRICES = [
    TURN,
    TURN @ np.diag([-1, 1, 1, 1]),
    TURN @ np.diag([3, 3, 3, 1]),
    TURN @ np.diag([1, -2, 0.25, 1]),
]


@pytest.mark.parametrize("count", [1, 16384, 150_001])
def test_binary_is_computed_in_float64_rounded_once_and_loses_nothing(here, count):
    triangles, colours, header = soup(count), np.arange(count) % 65536, bytes(range(100, 180))
    meshrot.transform_file(
        save("in.stl", binary(triangles, header, colours)), here / "out.stl", TURN, verify=True
    )
    assert_array_equal(corners("out.stl"), moved(triangles, TURN).astype("f4"))
    assert_array_equal(records("out.stl")["attr"][:, 0], colours)
    assert (here / "out.stl").read_bytes()[:84] == (here / "in.stl").read_bytes()[:84]


@pytest.mark.parametrize("matrix", MATRICES)
def test_normals_follow_the_geometry_and_outside_stays_outside(here, matrix):
    meshrot.transform_file(AIRPLANE, "out.stl", matrix, verify=True)
    result, original = trimesh.load_mesh("out.stl"), trimesh.load_mesh(AIRPLANE)
    assert result.is_watertight
    assert result.volume == pytest.approx(original.volume * abs(np.linalg.det(matrix)), rel=1e-5)
    meshrot.transform_file(save("wedge.stl", binary()), "small.stl", matrix)
    assert_allclose(records("small.stl")["normals"], normals_of(corners("small.stl")), atol=1e-6)


def test_copies_of_a_vertex_stay_equal_wherever_they_are():
    for point in soup(10).reshape(-1, 3):
        copies = [meshrot.apply(TURN, np.tile(point, (count, 1))) for count in (3, 4, 5, 9, 31, 20_001)]
        assert len(np.unique(np.concatenate(copies), axis=0)) == 1


@pytest.mark.parametrize("matrix", [*MATRICES, np.diag([1, -1, -1, 1])])
def test_the_binary_short_cut_gives_the_bytes_of_the_general_stream(here, monkeypatch, matrix):
    normals = soup(100_001, 1)[:, 0]
    normals[::1000] = np.nan
    save("in.stl.gz", gzip.compress(binary(soup(100_001), b"head", 77, normals), 0))
    meshrot.transform_file("in.stl.gz", "short.stl", matrix)
    monkeypatch.setattr("meshrot.formats.stl.records.move_records", lambda *_: False)
    meshrot.transform_file("in.stl.gz", "general.stl", matrix)
    assert (here / "short.stl").read_bytes() == (here / "general.stl").read_bytes()


def test_stored_normals_are_carried_and_broken_ones_recomputed(here):
    save("in.stl", binary(normals=[[0, 0, 0], [2, 0, 0], [np.nan, 0, 0], [0, np.inf, 0]]))
    meshrot.rotate_file("in.stl", "out.stl", (0, 0, 90))
    expected = normals_of(corners("out.stl"))
    assert_allclose(records("out.stl")["normals"], [[0, 0, 0], [0, 2, 0], *expected[2:]], atol=1e-7)
    meshrot.rotate_file("in.stl", "all.stl", (0, 0, 90), recompute_normals=True)
    assert_allclose(records("all.stl")["normals"], expected, atol=1e-7)


@pytest.mark.parametrize("number", [None, "%e", "%.8E", "%.17g"])
def test_four_quarter_turns_give_back_the_same_coordinates(here, number):
    triangles = soup(200) / 3 * 10.0 ** np.arange(-6, 3).reshape(3, 3)
    triangles[0, 0] = -0.0, 0.0, -0.0
    path = save("in.stl", text(triangles, number=number) if number else binary(triangles))
    before, content = corners(path), path.read_bytes()
    for _ in range(4):
        meshrot.rotate_file(path, path, (0, 90, 0), in_place=True)
    assert_array_equal(corners(path), before)
    assert number or path.read_bytes() == content


def test_text_keeps_digits_that_float32_would_lose(here):
    far = WEDGE + np.array([451234.567, 5412345.678, 0])
    meshrot.transform_file(save("in.stl", text(far)), "out.stl", TURN)
    assert_allclose(corners("out.stl"), moved(far, TURN), rtol=0, atol=1e-6)


def test_solids_keep_their_names_and_order(here):
    names = [b"left", b"", b"\xc1\xe3 gr\xf6\xdfe", b"100% vertex 1 2 3"]
    pieces = [WEDGE[:1], WEDGE[1:], WEDGE[:0], WEDGE]
    solids = (text(part, "@").encode().replace(b"@", name) for part, name in zip(pieces, names, strict=True))
    meshrot.transform_file(save("in.stl", b"".join(solids)), "out.stl", TURN)
    written = (here / "out.stl").read_bytes().split(b"endsolid")[:-1]
    assert [piece.count(b"endfacet") for piece in written] == [1, 3, 0, 4]
    assert [
        line[6:] for line in (here / "out.stl").read_bytes().split(b"\n") if line[:5] == b"solid"
    ] == names


@pytest.mark.parametrize(
    ("content", "format", "loss"),
    [
        (binary(attributes=[0, 5, 0, 0]), "ascii", "colours .* of 1 facet"),
        (binary(header=b"part COLOR=\x01\x02\x03\xff"), "ascii", "header"),
        (text() * 2, "binary", "2 solids"),
        (text(name="n" * 81), "binary", "name past 80"),
    ],
)
def test_a_conversion_that_drops_something_warns(here, content, format, loss):
    with pytest.warns(MeshrotWarning, match=loss):
        meshrot.transform_file(save("in.stl", content), "out.stl", TURN, format=format)


def test_a_name_survives_the_trip_through_binary(here):
    meshrot.transform_file(save("in.stl", text(name="lid v2")), "b.stl", np.eye(3), format="binary")
    meshrot.transform_file("b.stl", "a.stl", np.eye(3), format="ascii")
    assert (here / "a.stl").read_text().startswith("solid lid v2\n")
    assert_array_equal(stl.Mesh.from_file("a.stl").vectors, WEDGE)


@pytest.mark.parametrize("target", ["out.stl", "out.3mf", "out.obj"])
@pytest.mark.parametrize("content", [binary(), text()])
def test_overflow_is_refused(here, content, target):
    with pytest.raises(MeshrotError, match="overflow float32"):
        meshrot.transform_file(save("in.stl", content), target, np.eye(3) * 1e38)
    assert not (here / target).exists()


def test_gzip_is_written_reproducibly(here):
    save("in.stl", binary())
    for name in ("a.stl.gz", "b.STL.GZ"):
        meshrot.transform_file("in.stl", name, np.eye(4), verify=True)
    assert (here / "a.stl.gz").read_bytes() == (here / "b.STL.GZ").read_bytes()
    assert gzip.decompress((here / "a.stl.gz").read_bytes()) == binary()


def test_a_large_file_is_never_held_whole(here):
    path = save("in.stl", binary(np.tile(soup(1000), (1000, 1, 1)), normals=0))
    tracemalloc.start()
    meshrot.transform_file(path, "out.stl", TURN, verify=True)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < path.stat().st_size / 2


def test_rotating_an_stl_imports_no_heavy_library(here):
    code = (
        "import sys; from meshrot.cli.app import run\n"
        f"assert run(['rotate', {str(AIRPLANE)!r}, '-x', '3', '--drop', '-o', 'out.stl', '--verify']) == 0\n"
        "print(*sys.modules)"
    )
    modules = subprocess.run(
        [sys.executable, "-c", code], capture_output=True, text=True, check=True
    ).stdout.split()
    assert "numpy" in modules
    assert not {"scipy", "trimesh", "rich", "PIL", "sympy", "multiprocessing"} & set(modules)


@pytest.mark.parametrize("matrix", MATRICES)
def test_apply_returns_a_new_mesh_of_the_same_kind(here, matrix):
    expected = moved(WEDGE, matrix)[:, [0, 2, 1] if np.linalg.det(matrix) < 0 else [0, 1, 2]]
    assert_allclose(meshrot.apply(matrix, WEDGE), expected, atol=1e-13)
    assert meshrot.apply(matrix, WEDGE.astype("f4")).dtype == np.float32
    assert_allclose(meshrot.apply(matrix, [1, 2, 3]), (matrix @ [1, 2, 3, 1])[:3])

    mesh = stl.Mesh.from_file(save("in.stl", binary(attributes=9)), calculate_normals=False)
    result = meshrot.apply(matrix, mesh)
    assert isinstance(result, stl.Mesh)
    assert_array_equal(result.vectors, expected.astype("f4"))
    assert_allclose(result.normals, normals_of(expected), atol=1e-6)
    assert (result.attr == 9).all()
    assert_array_equal(mesh.vectors, WEDGE)

    mesh = trimesh.load_mesh("in.stl")
    mesh.visual.face_colors = [9, 8, 7, 255]
    assert len(mesh.vertex_normals)
    result = meshrot.apply(matrix, mesh)
    assert_allclose(result.triangles, expected, atol=1e-13)
    assert_allclose(result.face_normals, normals_of(expected), atol=1e-12)
    assert_array_equal(result.visual.face_colors, mesh.visual.face_colors)
    assert_array_equal(mesh.triangles, WEDGE)


@pytest.mark.parametrize(
    ("matrix", "mesh", "cause"),
    [
        (np.zeros((3, 3)), WEDGE, "singular"),
        (np.ones((2, 3, 3)), WEDGE, "shape"),
        (TURN, [1, 2], "shape"),
        (TURN, "a", "numbers"),
    ],
)
def test_apply_refuses_bad_arguments(matrix, mesh, cause):
    with pytest.raises(MeshrotError, match=cause):
        meshrot.apply(matrix, mesh)
