import numpy as np
import plyfile
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from tests.formats.models import ANGLES, CORNERS, FACES, MIRRORED, meshlab_mesh
from tests.support import WEDGE, corners, moved, save


def off(head="OFF\n4 4 6\n", vertex="", face=""):
    vertices = "".join(f"{x} {y} {z}{vertex}\n" for x, y, z in CORNERS)
    return head + vertices + "".join(f"3 {a} {b} {c}{face}\n" for a, b, c in FACES)


@pytest.mark.parametrize(
    "head",
    [
        "OFF\n4 4 6\n",
        "OFF 4 4 0\n",
        "OFF4 4 0\n",
        "4 4\n",
        "# made by hand\n\nOFF # three\r\n\r\n# counts\n 4 4 0\n\n",
    ],
)
def test_headers(cli, here, head):
    cli("rotate", save("in.off", off(head) + "# the end\n"), "-x 0 -o out.stl")
    assert_array_equal(corners("out.stl"), WEDGE)
    assert not cli("rotate in.off -x 30 -o out.off --verify").err
    content = (here / "out.off").read_bytes()
    assert content.startswith(head.encode()) and content.endswith(b"3 2 0 3\n# the end\n")


def test_colours_normals_and_texture_coordinates(cli, here):
    save("in.off", off("STCNOFF\n4 4 0\n", " 0 0 1 0.2 0.4 1.0 1.0 0.25 0.75", " 10 20 30"))
    cli("rotate in.off -x 90 --mirror x -o out.off --verify")
    lines = (here / "out.off").read_text().splitlines()
    assert lines[3] == "-10.5 0.0 0.0 0.0 -1.0 0.0 0.2 0.4 1.0 1.0 0.25 0.75"
    assert lines[6] == "3 0 1 2 10 20 30"
    assert not cli("rotate in.off -x 90 -o out.ply --verify").err
    ply = plyfile.PlyData.read("out.ply")
    assert tuple(ply["vertex"][1]) == (10.5, 0, 0, 0, -1, 0, 51, 102, 255, 255, 0.25, 0.75)
    assert tuple(ply["face"][0])[1:] == (10, 20, 30, 255)


def test_meshlab_reads_a_moved_file(cli, oracle):
    cli("rotate", save("in.off", off("COFF\n4 4 0\n", " 255 0 51 255")), ANGLES, "--mirror x --in-place")
    meshes, mesh = meshlab_mesh(oracle, "in.off")
    assert_allclose(mesh.vertex_matrix(), moved(CORNERS, MIRRORED), atol=1e-5)
    assert_allclose(mesh.vertex_color_matrix(), np.tile([1, 0, 0.2, 1], (4, 1)))
    assert meshes.get_geometric_measures()["mesh_volume"] > 0


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (off("OFF\n1000000000 4 0\n"), "cut short: the header promises 1,000,000,000 vertices"),
        (off("OFF\n4 5 0\n"), "cut short: the header promises 5 faces, and the file ends after 4"),
        (off("OFF\n4 four 0\n"), "line 2: expected the counts"),
        (off("OFF BINARY\n"), "line 1: OFF is read only as text"),
        (off("NOFF\n4 4 0\n"), "line 3: a vertex does not have 3 coordinates and a normal"),
        (off().replace("3 0 2 1", "4 0 2 1"), "line 7: a face of 4 corners lists 3"),
        (off().replace("3 0 2 1", "3 0 2 4"), "line 7: there is no vertex 4"),
    ],
)
def test_faults_are_named_with_their_place(cli, content, message):
    assert cli("rotate", save("in.off", content), "-x 1 -o out.off", code=2).err.startswith(
        f"error: in.off: {message}"
    )
