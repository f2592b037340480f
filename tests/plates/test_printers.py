"""Plates for a real printer. PrusaSlicer's G-code is the judge."""

import json
import os
import subprocess
import sys
import zipfile
from xml.etree import ElementTree

import numpy as np
import pytest
import shapely
import trimesh
from numpy.testing import assert_allclose

import meshrot
from tests.formats.models import lib3mf_model
from tests.support import DATA, ROOT, SAMPLES, WEDGE, binary, moved, save, tree, turn

sys.path.insert(0, str(ROOT / "scripts/judges"))
from slice_plates import judge

pytestmark = pytest.mark.filterwarnings("ignore:.*(needs support|drops)")
PRINTERS = DATA / "printers"
SMALL = "bed_shape = 10x20,90x20,90x90,10x90\nlayer_height = 0.3\nfill_density = 0%\n"


def block(*sides, at=(0, 0, 0)):
    return trimesh.creation.box(sides).triangles + np.divide(sides, 2) + at


MUSHROOM = np.concatenate([block(4, 4, 4, at=(5, 5, 0)), block(14, 14, 1, at=(0, 0, 4))])


def shadows(plate, triangles):
    return [
        shapely.MultiPoint(moved(triangles, part.matrix).reshape(-1, 3)[:, :2]).convex_hull
        for part in plate.parts
    ]


def member(path, name):
    with zipfile.ZipFile(path) as archive:
        return archive.read(name).decode()


@pytest.mark.parametrize(
    ("settings", "model"),
    [
        (SMALL, block(17, 11, 1)),
        (SMALL + "skirts = 3\nskirt_distance = 1\nbrim_width = 4\n", block(17, 11, 1)),
        (SMALL + "support_material = 1\nskirt_distance = 2\n", MUSHROOM),
        (SMALL + "raft_layers = 2\nskirts = 0\n", block(17, 11, 1)),
        ((PRINTERS / "round_brim.ini").read_text(), block(47, 31, 0.6)),
    ],
    ids=["default skirt", "brim", "support", "raft", "round"],
)
def test_a_full_plate_is_printable(here, program, settings, model):
    program("prusa-slicer")
    result = meshrot.arrange(
        model, "plates", printer=save("p.ini", settings), copies=24, keep_pose=True, verify=True
    )
    assert len(result.plates) > 1
    assert len(result.plates[0].parts) > 3
    assert judge(here / "p.ini", here / result.plates[0].target).printable


def test_without_room_the_judge_sees_the_fault(cli, here, program):
    program("prusa-slicer")
    save("p.ini", "bed_shape = 0x0,60x0,60x60,0x60\nsupport_material = 1\n"), save("a.stl", binary(MUSHROOM))
    assert (
        cli("arrange a.stl --bed 60 --gap 1 --copies 20 --keep-pose").err.count("no room for a default skirt")
        == 1
    )
    verdict = judge(here / "p.ini", here / "plates/plate_1.3mf")
    assert verdict.off_bed_mm > 0 < verdict.clashes
    assert "skirt" not in cli("arrange a.stl --bed 60 --margin 0 --copies 20 --keep-pose --force").err


def test_only_parts_with_overhangs_get_room_for_support(here):
    save("p.ini", SMALL + "support_material = 1\nskirts = 0\n")
    flat, leaning = (
        len(
            meshrot.arrange(model, "p", printer="p.ini", copies=20, keep_pose=True, dry_run=True)
            .plates[0]
            .parts
        )
        for model in (block(14, 14, 5), MUSHROOM)
    )
    assert flat == 16 > 2 * leaning


def test_a_plate_carries_its_settings_and_names(cli, program):
    save("p.ini", SMALL + "skirts = 2\npost_process = touch ran\nprinthost_apikey = secret\n")
    save("clip <1>.stl", binary(block(9, 9, 1)))
    assert "scripts are left out" in cli("arrange . --printer p.ini --copies 3 -o first").err
    assert "secret" not in member("first/plate_1.3mf", "Metadata/Slic3r_PE.config")
    cli("arrange", "./clip*", "--printer first/plate_1.3mf --copies 3 -o second")
    flags = ["-g", "--dont-arrange", "--gcode-label-objects", "-o", "out.gcode", "second/plate_1.3mf"]
    subprocess.run([program("prusa-slicer"), *flags], check=True, capture_output=True)
    lines = set(tree(".")["out.gcode"].decode().splitlines())
    assert {"; skirts = 2", "; bed_shape = 10x20,90x20,90x90,10x90"} <= lines
    assert {f"; printing object clip <1> id:{n} copy 0" for n in range(3)} <= lines
    assert not os.path.exists("ran")


def test_a_part_keeps_its_colours_as_parts_of_one_object(cli, oracle):
    scene = trimesh.Scene()
    for name, height, colour in (("base", 0, (255, 0, 0)), ("top", 2, (0, 0, 255))):
        scene.add_geometry(
            mesh := trimesh.Trimesh(**trimesh.triangles.to_kwargs(block(20, 20, 2, at=(0, 0, height)))),
            geom_name=name,
        )
        mesh.visual.face_colors = colour
    meshrot.save(scene, "sign.3mf")
    cli("arrange sign.3mf --printer mk4 --copies 2 --verify")
    records = ElementTree.fromstring(member("plates/plate_1.3mf", "Metadata/Slic3r_PE_model.config"))
    assert [[v[0].get("value") for v in one.iter("volume")] for one in records] == [["base", "top"]] * 2
    assert all(code in member("plates/plate_1.3mf", "3D/3dmodel.model") for code in ("#FF0000", "#0000FF"))
    assert lib3mf_model(oracle, "plates/plate_1.3mf")


def test_a_bambu_project_gives_one_project_of_all_the_plates(cli, shared, oracle):
    project, slab = shared / "public/projects/orca_default.3mf", block(150, 130, 2)
    result = meshrot.arrange(slab, "plates", printer=project, copies=38, keep_pose=True, verify=True)
    assert sorted(os.listdir("plates")) == ["plates.3mf", "plates_2.3mf"]
    assert [plate.number for plate in result.plates] == [*range(1, 37), 1, 2]
    for index, plate in enumerate(result.plates[:36]):
        x, y = 1.2 * 256 * (index % 6), -1.2 * 256 * (index // 6)
        (shadow,) = shadows(plate, slab)
        assert (shapely.box(x, y, x + 256, y + 256) - shapely.box(x, y, x + 18, y + 28)).contains(
            shadow.buffer(5)
        )
    settings = [
        json.loads(member(path, "Metadata/project_settings.config"))
        for path in (project, "plates/plates.3mf")
    ]
    assert {key for key in settings[1] if settings[0][key] != settings[1][key]} == {
        "wipe_tower_x",
        "wipe_tower_y",
    }
    assert '"Application">BambuStudio-02' in member("plates/plates.3mf", "3D/3dmodel.model")
    assert [item["plate"] for item in cli("orient plates/plates_2.3mf --dry-run --json").json["items"]] == [
        1,
        2,
    ]
    (model := oracle("lib3mf").get_wrapper().CreateModel()).QueryReader("3mf").ReadFromFile(
        "plates/plates.3mf"
    )
    assert model.GetBuildItems().Count() == 36
    cli("arrange", save("a.stl", binary()), "--printer mk4 --force")
    assert os.listdir("plates") == ["plate_1.3mf"]


def test_a_preset_inherits_by_name_from_its_folder(cli):
    area = ["-50x-50", "50x-50", "50x50", "-50x50"]
    save("presets/x.json", json.dumps({"name": "common", "printable_area": area, "printable_height": "80"}))
    save(
        "presets/mine.json",
        json.dumps({"inherits": "common", "brim_width": "3", "support_threshold_angle": "20"}),
    )
    done = cli("orient", save("a.stl", binary()), "--printer presets/mine.json --json")
    assert "mine.json: bed 100 x 100 mm, 80 high, margin 2.8 mm, brim 3 mm" in done.err
    assert_allclose(meshrot.info("a_oriented.stl").bounds.mean(axis=0)[:2], 0, atol=2)
    save("presets/orphan.json", json.dumps({"inherits": "Bambu Lab A1 mini 0.4 nozzle"}))
    assert "bed 180 x 180" in cli("arrange a.stl --printer presets/orphan.json").err


def test_the_overhang_angle_is_the_printers_unless_it_is_given(here):
    save("p.ini", "support_material_threshold = 10\n")
    slope = moved(block(30, 30, 30), turn("x", 30))
    areas = [
        meshrot.orient(slope, printer="p.ini", **given).before.overhang_area
        for given in ({}, {"overhang_angle": 45.0})
    ]
    assert areas == [0, pytest.approx(900)]


@pytest.mark.parametrize(
    ("name", "content", "cause"),
    [
        ("mk5", None, "did you mean 'Prusa MK"),
        ("gone.ini", None, "gone.ini: no such file"),
        ("a.ini", "hello", "a.ini: is not a slicer's settings"),
        ("a.ini", "bed_shape = 0x0,5x5", "not the outline of a bed"),
        ("a.json", "{", "a.json: is not a preset"),
        ("a.json", '{"inherits": "nothing"}', "'nothing', which is not in its folder"),
        ("a.ini", "skirt_distance = 500", "leaves nothing of the bed"),
    ],
)
def test_a_bad_printer_is_named(cli, name, content, cause):
    if content:
        save(name, content)
    assert cause in cli("arrange", save("a.stl", binary()), "--printer", name, code=2).err


def test_every_listed_printer_works_and_names_are_loose(cli, monkeypatch):
    for record in cli("printers --json").records:
        assert meshrot.arrange(WEDGE, "p", printer=record["name"], keep_pose=True, dry_run=True)
    assert "A1 mini" in meshrot.arrange(WEDGE, "p", printer="a1 mini", dry_run=True).printer
    monkeypatch.setenv("MESHROT_PRINTER", "P1S")
    assert "Bambu Lab P1S" in cli("arrange", save("a.stl", binary())).err
    assert "Bambu" not in cli("arrange a.stl --bed 99 --force").err
    assert "peak_area" in cli("orient a.stl --printer mars3 --json").json["after"]


def test_no_skirt_crosses_an_excluded_corner(here):
    tile = block(50, 50, 1)
    plate = meshrot.arrange(tile, "p", printer="p1s", copies=30, keep_pose=True, dry_run=True).plates[0]
    skirt = shapely.union_all(shadows(plate, tile)).convex_hull.buffer(7)
    assert (shapely.box(0, 0, 256, 256) - shapely.box(0, 0, 18, 28)).contains(skirt)


def test_a_part_is_posed_to_fit_a_round_bed(cli):
    save("a.stl", binary(block(190, 150, 20)))
    cli("orient a.stl --printer", PRINTERS / "round_brim.ini")
    assert np.hypot(*meshrot.load("a_oriented.stl").vectors.reshape(-1, 3)[:, :2].T).max() < 105
    assert (
        "see --margin" in cli("arrange a.stl --keep-pose --printer", PRINTERS / "round_brim.ini", code=1).err
    )


def test_spare_room_widens_the_gaps_and_margins(here):
    tile = block(30, 30, 2)
    (plate,) = meshrot.arrange(tile, "p", bed=120, margin=1, copies=9, dry_run=True).plates
    outlines = shadows(plate, tile)
    assert min(a.distance(b) for a in outlines for b in outlines if a is not b) > 6
    assert shapely.box(0, 0, 120, 120).exterior.distance(shapely.union_all(outlines)) > 5


def test_orient_gives_a_projects_parts_the_same_room(cli, here, program):
    program("prusa-slicer")
    save("p.ini", SMALL + "brim_width = 4\nskirt_distance = 2\n")
    meshrot.save([block(2, 20, 20, at=(11 + 5 * n, 21, 0)) for n in range(4)], "in.3mf")
    cli("orient in.3mf --printer p.ini -o out.3mf --verify")
    assert meshrot.info("out.3mf").size[2] == pytest.approx(2)
    assert judge(here / "p.ini", here / "out.3mf").printable


def test_groups_never_share_a_plate(cli):
    save("kit/black/a.stl", binary()), save("kit/red/b.stl", binary(block(9, 9, 9)))
    plates = cli("arrange kit --printer mk4 --group-by folder --json").json["plates"]
    assert [(os.path.basename(p["output"]), p["group"]) for p in plates] == [
        ("plate_black_1.3mf", "black"),
        ("plate_red_1.3mf", "red"),
    ]
    os.rename("plates/plate_red_1.3mf", "plates/plate_kept_1.3mf")
    save("kit.csv", "input,Qty,group,mirror,units\nkit/black/a.stl,2,../PETG,yes,cm\nkit/red/b.stl,3,,,\n")
    plates = cli("arrange kit.csv --bed 400 --force --json").json["plates"]
    assert sorted(os.listdir("plates")) == ["plate_1.3mf", "plate_PETG_1.3mf", "plate_kept_1.3mf"]
    assert [len(plate["parts"]) for plate in plates] == [2, 3]
    assert np.linalg.det(plates[0]["parts"][0]["matrix"]) == pytest.approx(-1000)
    save("plates/plate_black_1.3mf", "mine")
    before = tree("plates")
    assert "plate_black_1.3mf" in cli("arrange kit --printer mk4 --group-by folder --force", code=2).err
    assert tree("plates") == before


def test_a_part_is_not_laid_out_twice_unnoticed(cli):
    save("parts/a.stl", binary()), save("parts/left.stl", binary(WEDGE[:, ::-1] * (-1, 1, 1)))
    cli("orient parts")
    done = cli("arrange parts --printer mk4 --dry-run")
    assert all(words in done.err for words in ("passed over 2 outputs", "2 parts on"))
    assert "same shape" not in done.err
    save("parts/again.stl", binary(moved(WEDGE, turn("xyz", (10, 20, 30), (5, 5, 5)))))
    assert "2 names: parts/a.stl, parts/again.stl" in cli("arrange parts --printer mk4 --dry-run").err


def test_the_readmes_plates_are_printable(cli, here, program):
    program("prusa-slicer")
    (line,) = [
        line for line in (ROOT / "README.md").read_text().splitlines() if line.startswith("meshrot arrange")
    ]
    os.symlink(SAMPLES, "sample_models")
    cli(line.removeprefix("meshrot").split("--preview")[0])
    save("mk4.ini", "bed_shape = 0x0,250x0,250x210,0x210\nmax_print_height = 220\nfill_density = 0%\n")
    assert [judge(here / "mk4.ini", plate).printable for plate in here.glob("plates/*")] == [True, True]
