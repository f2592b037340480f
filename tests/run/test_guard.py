"""No output replaces anything that the run reads, or another output, whatever `--force` says."""

import base64
import json
import os
import shutil
import subprocess
import zipfile
from pathlib import Path

import numpy as np
import pytest
import trimesh

import meshrot
from tests.support import DATA, MESHROT, WEDGE, binary, kit, painted, save, tree

BED = {"printable_area": ["0x0", "200x0", "200x200", "0x200"], "printable_height": "200"}
LAYER = '<MeshLabProject><MeshGroup><MLMesh filename="kit.stl"/></MeshGroup></MeshLabProject>'


@pytest.fixture
def files(cli):
    """One of each kind of file that a run can read."""
    save("kit.stl", binary(kit(2))), save("kit_1.stl", binary()), save("view.1.stl", binary() + b"\n")
    save("m.json", json.dumps(BED)), save("child.json", json.dumps({"inherits": "m"}))
    save("turn.json", json.dumps({"matrix": np.eye(4).tolist()})), save("layers.mlp", LAYER)
    painted("a.obj", texture="skin.png")
    save("jobs.csv", "input,angle1\nkit.stl,90\n")
    save("printers.csv", "input,printer\nkit.stl,m.json\n")
    save("onto.csv", "input,output,onto\nkit.stl,kit_1.stl,kit_1.stl\n")
    save("turned.csv", "input,action,angle1,onto\nkit_1.stl,rotate,90,\nkit.stl,align,,kit_1.stl\n")
    save(
        "split.csv", "input,output,action,split,scale\nkit_1.stl,new.stl,convert,,2\nkit.stl,.,convert,yes,\n"
    )
    save("layers.csv", "input,output,action\nlayers.mlp,layers.mlp,convert\n")
    with zipfile.ZipFile("kit.zip", "w") as archive:
        archive.write("kit.stl")
    os.symlink("kit.zip", "zip.stl")
    cli("arrange kit.stl -o plates --printer", DATA / "printers/skirt.ini")


@pytest.mark.usefixtures("files")
@pytest.mark.parametrize(
    ("command", "cause"),
    [
        ("convert kit.stl kit_1.stl --split -o . -j1", "would replace the input kit_1.stl"),
        ("convert kit_1.stl kit.stl --split -o . -j2", "would replace the input kit_1.stl"),
        ("convert kit.stl kit_1.stl --split -o . --dry-run", "would replace the input kit_1.stl"),
        ("batch split.csv", "would replace the input kit_1.stl"),
        ("convert kit.stl kit_1.stl --merge -o kit.stl", "would replace the input kit.stl"),
        ("convert kit.stl kit_1.stl --merge -o kit_1.stl", "would replace the input kit_1.stl"),
        ("orient kit.stl --printer m.json --report m.json", "m.json would replace the input"),
        ("orient kit.stl --printer child.json --report m.json", "m.json would replace the input"),
        ("batch printers.csv --report m.json", "m.json would replace the input"),
        ("batch jobs.csv --printer m.json --report m.json", "m.json would replace the input"),
        ("arrange printers.csv --bed 200 --report m.json", "m.json would replace the input"),
        ("arrange kit.stl --printer child.json --report m.json", "m.json would replace the input"),
        ("arrange kit.stl --printer plates/plate_1.3mf", "a new plates/plate_1.3mf would replace the input"),
        ("rotate kit.stl --matrix turn.json --report turn.json", "would replace the input turn.json"),
        ("rotate kit.stl -x 9 --pose turn.json -o turn.json", "would replace the input turn.json"),
        ("preview kit.stl --matrix layers.mlp -o layers.mlp", "would replace the input layers.mlp"),
        ("verify kit.stl kit.stl --surface --matrix layers.mlp --preview layers.mlp", "the input layers.mlp"),
        ("batch jobs.csv --report jobs.csv", "would replace the input jobs.csv"),
        ("batch layers.csv", "layers.mlp"),
        ("batch onto.csv", "would replace the reference kit_1.stl"),
        ("batch turned.csv --in-place", "would replace the reference kit_1.stl"),
        ("rotate kit.zip/kit.stl -x 9 -o zip.stl", "would replace the input kit.zip"),
        ("rotate a.obj -x 9 -o m.mtl", "m.mtl would replace a file that the input a.obj needs"),
        ("rotate a.obj -x 9 --preview skin.png", "skin.png would replace a file that the input a.obj needs"),
        ("preview a.obj -o skin.png", "the input a.obj needs"),
        ("arrange a.obj --bed 99 --preview skin.png", "the input a.obj needs"),
        ("align kit.stl --onto a.obj --preview skin.png", "the input a.obj needs"),
        ("preview kit.zip view.1.stl --axes -o view.mlp", "is the input view.1.stl"),
    ],
)
def test_nothing_that_is_read_is_replaced(cli, here, command, cause):
    before = tree(here)
    assert cause in cli(command, "--force", code=2).err
    assert tree(here) == before


@pytest.mark.usefixtures("files")
@pytest.mark.parametrize(
    "call",
    [
        lambda: meshrot.align_file("kit.stl", "kit_1.stl", onto="kit_1.stl", force=True),
        lambda: meshrot.orient_file("kit.stl", "m.json", printer="m.json", force=True),
        lambda: meshrot.rotate_file("a.obj", "m.mtl", (9, 0, 0), force=True),
        lambda: meshrot.convert_file("kit_1.stl", "kit_1.stl", merge=True, force=True),
        lambda: meshrot.convert_file("kit*.stl", ".", split=True, force=True),
        lambda: meshrot.arrange("kit.stl", "new", printer="m.json", report="m.json", force=True),
        lambda: meshrot.preview_file("a.obj", "skin.png", force=True),
        lambda: meshrot.run_batch(
            [meshrot.Job("kit.stl", "m.json", meshrot.OrientOptions(printer="m.json"))], force=True
        ),
    ],
)
def test_python_has_the_same_guard(here, call):
    before = tree(here)
    with pytest.raises(meshrot.MeshrotError, match="collide"):
        call()
    assert tree(here) == before


@pytest.mark.usefixtures("files")
@pytest.mark.parametrize("command", ["batch - --report jobs.csv", "rotate kit.stl --matrix - -o turn.json"])
def test_the_file_behind_standard_input_is_not_replaced(here, command):
    before = tree(here)
    with open(command.split()[-1]) as stdin:
        done = subprocess.run([*MESHROT, *command.split(), "--force"], stdin=stdin, capture_output=True)
    assert b"that standard input comes from" in done.stderr
    assert (done.returncode, tree(here)) == (2, before)


@pytest.mark.usefixtures("files")
def test_a_project_that_names_the_printer_may_be_moved_in_place(cli):
    shutil.copy("kit.stl", "plates")
    assert "2 ok" in cli("orient plates --printer plates/plate_1.3mf --in-place -j1").err


def test_the_parts_of_two_inputs_never_take_one_name(cli, here):
    save("a.obj", "o b_1\nv 0 0 0\nv 1 0 0\nv 0 1 0\nf 1 2 3\no c\nv 9 0 0\nv 10 0 0\nv 9 1 0\nf 4 5 6\n")
    save("a_b.stl", binary(kit(2)))
    assert "would both be written to" in cli("convert . --split --to stl -o out --force", code=2).err
    assert not tree("out")


@pytest.mark.parametrize("folder", ["b", "b/maps"])
def test_a_material_or_texture_that_an_input_needs_is_kept(cli, folder):
    painted("a/a.obj", texture="skin.png"), painted("b/b.obj", "0 0 1", "maps/skin.png")
    before = tree("b")
    assert "belongs to the input" in cli("rotate a/a.obj b/b.obj -x 90 --force -o", folder, code=1).err
    assert tree("b").items() >= before.items()
    assert not Path(folder, "a.obj").exists()


def test_a_different_file_beside_an_input_is_kept_though_no_input_needs_it(cli):
    painted("a/a.obj"), painted("b/b.obj", "0 0 1"), save("b/c.stl", binary())
    before = tree("b")
    rows = "input,output,angle1\na/a.obj,b/a.obj,90\nb/c.stl,c.stl,90\n"
    assert "lies beside an input" in cli("batch", save("jobs.csv", rows), "--force", code=1).err
    assert tree("b") == before


def test_an_outputs_own_material_is_renewed_unless_another_model_needs_it(cli):
    def convert(colour, code):
        painted("a.obj", colour)
        cli("convert a.obj -o a.glb --force")
        return cli("convert a.glb -o new.obj --force", code=code).err

    convert("1 0 0", 0)
    red = Path("new.mtl").read_bytes()
    convert("0 1 0", 0)
    green = Path("new.mtl").read_bytes()
    cli("rotate new.obj -x 90")
    assert "other models may need it" in convert("0 0 1", 2)
    assert red != green == Path("new.mtl").read_bytes()


@pytest.mark.parametrize("workers", [1, 2])
@pytest.mark.parametrize("was_there", [False, True])
def test_one_outputs_material_never_replaces_anothers(cli, workers, was_there):
    painted("a/a.obj"), painted("b/b.obj", "0 0 1"), painted("c/c.obj")
    if was_there:
        save("out/m.mtl", Path("a/m.mtl").read_bytes())
    outcome = cli(f"rotate a/a.obj b/b.obj c/c.obj -x 90 -o out --force -j{workers}", code=1)
    assert "b/b.obj: out/m.mtl: another output of this run needs a different file" in outcome.err
    assert sorted(os.listdir("out")) == ["a.obj", "c.obj", "m.mtl"]
    assert trimesh.load("out/a.obj").visual.material.diffuse[:3].tolist() == [255, 0, 0]


def test_a_texture_never_takes_the_name_of_the_preview(cli):
    painted("a.obj", texture="skin.png")
    assert "choose another" in cli("rotate a.obj -x 90 -o out/ --preview out/skin.png --force", code=2).err
    assert not tree("out")


def test_a_mesh_in_memory_is_not_taken_for_a_file(here):
    mesh = trimesh.Trimesh(**trimesh.triangles.to_kwargs(WEDGE), metadata={"name": "plates"})
    assert meshrot.arrange(mesh, "plates", bed=100, workers=1)
    shutil.rmtree("plates"), save("plates", "an old file")
    meshrot.save([mesh, WEDGE + 50], "plates", force=True)
    assert meshrot.info("plates").facets == 8


def test_a_different_file_beside_an_archive_is_kept(cli):
    painted("a/a.obj"), painted("other.obj", "0 0 1")
    shutil.make_archive("kit", "zip", "a")
    assert "lies beside an input" in cli("rotate kit.zip -x 90 -o . --force", code=1).err
    assert "Kd 0 0 1" in Path("m.mtl").read_text()


@pytest.mark.parametrize("inputs", ["a/a.obj b/b.obj", "b/b.obj a/a.obj"])
def test_the_material_of_a_skipped_output_is_kept(cli, inputs):
    painted("a/a.obj"), painted("b/b.obj", "0 0 1")
    cli("rotate a/a.obj -x 90 -o out/")
    before = tree("out")
    assert "another output" in cli("rotate", inputs, "-x 90 -o out --force --skip-existing", code=1).err
    assert tree("out") == before


def test_a_report_never_replaces_a_buffer_whatever_that_is_called(cli, here):
    cli("convert", save("a.stl", binary()), "--to gltf")
    document = json.loads(Path("a.gltf").read_text())
    (buffer,) = document["buffers"]
    save("a.json", base64.b64decode(buffer["uri"].partition(",")[2]))
    buffer["uri"] = "a.json"
    save("a.gltf", json.dumps(document))
    before = tree(here)
    assert "the input a.gltf needs" in cli("rotate a.gltf -x 9 --report a.json --force", code=2).err
    assert tree(here) == before
