import pytest
import trimesh
from numpy.testing import assert_allclose

from tests.support import WEDGE, binary, corners, save, tree


@pytest.fixture(autouse=True)
def parts(here):
    save("in/a.stl", binary())
    save("in/sub/b.OBJ", trimesh.Trimesh(**trimesh.triangles.to_kwargs(WEDGE)).export(file_type="obj"))


def test_a_folder_keeps_its_tree(cli):
    cli("convert in --to PLY -o out -j1 --verify")
    assert sorted(tree("out")) == ["a.ply", "sub/b.ply"]
    assert_allclose(trimesh.load_mesh("out/sub/b.ply", process=False).triangles, WEDGE)


def test_without_an_output_the_result_goes_beside_the_input(cli):
    assert "1 file: 1 ok" in cli("convert in --to stl -j1").err
    assert sorted(tree("in")) == ["a.stl", "sub/b.OBJ", "sub/b.stl"]


def test_ascii_implies_stl_and_works_in_place(cli):
    cli("convert in --ascii -o out -j1")
    cli("convert in/a.stl --ascii --in-place")
    for path in ("out/sub/b.stl", "in/a.stl"):
        assert tree(".")[path].startswith(b"solid")
        assert_allclose(corners(path), WEDGE)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("in/a.stl", "--to"),
        ("in/a.stl --to stl", "is .stl already"),
        ("in/a.stl --to step", "choose from"),
        ("in/a.stl --to obj -o a.ply", "must end in .obj"),
        ("in --to obj --in-place", "must end in .obj"),
        ("in/a.stl a.obj", "in/a.stl -o a.obj"),
        ("in/a.stl in/sub/../a.stl in/sub --to 3mf -o out.3mf", "need a folder"),
    ],
)
def test_bad_usage(cli, here, arguments, cause):
    before = tree(here)
    assert cause in cli("convert", arguments, code=2).err
    assert tree(here) == before


def test_two_inputs_may_not_share_an_output(cli):
    save("in/a.obj", tree("in")["sub/b.OBJ"])
    assert "would both be written" in cli("convert in --to 3mf -o out", code=2).err
