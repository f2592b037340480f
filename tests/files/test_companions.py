import os

import pytest

from tests.formats.models import TETRA, TETRA_FACES, picture
from tests.support import save, tree

MATERIAL = "newmtl skin\nmap_Kd {}\n"


def model(path="in/a.obj", texture="maps/skin.png"):
    folder = os.path.dirname(path)
    save(f"{folder}/a.mtl", MATERIAL.format(texture))
    save(f"{folder}/maps/skin.png", picture())
    return save(path, f"mtllib a.mtl\n{TETRA}vt 0 0\nusemtl skin\nf 1/1 2/1 3/1\n{TETRA_FACES}")


def test_models_of_a_batch_share_their_files(cli):
    for name in "abcdef":
        model(f"in/{name}.obj")
    assert "warning" not in cli("rotate in -x 5 -o out --jobs 2").err
    assert set(tree("out")) == set(tree("in"))
    assert tree("out")["maps/skin.png"] == picture()


def test_a_different_file_is_replaced_only_with_force(cli):
    model()
    save("out/maps/skin.png", "mine")
    assert "skin.png: already exists; use --force" in cli("rotate in/a.obj -x 5 -o out/", code=2).err
    assert tree("out") == {"maps/skin.png": b"mine"}
    assert "has replaced a different file" in cli("rotate in/a.obj -x 5 -o out/ --force").err
    assert tree("out")["maps/skin.png"] == picture()


def test_nothing_is_copied_beside_the_input_or_on_a_dry_run(cli, here):
    model()
    before = set(tree(here))
    assert not cli("rotate in/a.obj -x 5 --in-place").err
    assert not cli("rotate in/a.obj -x 5 -o out/ --dry-run").err
    assert set(tree(here)) == before


@pytest.mark.parametrize(
    "reference",
    [
        "../private.png",
        "maps/../../private.png",
        "..\\private.png",
        "link.png",
        "linked/private.png",
        "ABSOLUTE",
        "C:\\private.png",
    ],
)
@pytest.mark.parametrize("output", ["a.obj", "a.glb"])
def test_a_reference_that_leaves_the_folder_is_not_followed(cli, here, reference, output):
    private = save(here / "private.png", picture() + b"private")
    model(texture=reference.replace("ABSOLUTE", str(private)))
    (here / "in" / "link.png").symlink_to(private)
    (here / "in" / "linked").symlink_to(here)
    assert "outside its folder and is not followed" in cli(f"rotate in/a.obj -x 5 -o out/deep/{output}").err
    assert set(tree("out")) <= {f"deep/{output}", "deep/a.mtl"}
    assert private.read_bytes() not in tree("out")[f"deep/{output}"]


def test_the_inputs_own_files_are_never_replaced(cli, here):
    model()
    save("in/a.mtl", MATERIAL.format("skin.png") + MATERIAL.format("maps/skin.png"))
    save("in/skin.png", "another")
    before = tree(here)
    assert "belongs to the input" in cli("rotate in/a.obj -x 5 -o in/maps/ --force", code=2).err
    assert tree(here) == before


def test_a_stream_goes_without_them(cli, here):
    model()
    before = tree(here)
    assert "goes without the 2 files" in cli("rotate in/a.obj -x 5 -o -").err
    assert tree(here) == before
