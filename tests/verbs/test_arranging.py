import csv
import json
import os
import re
import subprocess
import sys
import zipfile
from collections import Counter
from itertools import combinations
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest
import shapely
import trimesh
from PIL import Image

import meshrot
from tests.support import DATA, SAMPLES, binary, corners, moved, save, tree, turn

FAST = "--keep-pose -j1"


def block(*size, at=(0, 0, 0)):
    return trimesh.creation.box(size).triangles + at


def items(path):
    """(name, object, triangles in place) for each item of a plate, read without meshrot."""
    model = ElementTree.fromstring(zipfile.ZipFile(path).read("3D/3dmodel.model"))
    found = []
    for item in model.iterfind(".//{*}item"):
        mesh = model.find(f".//{{*}}object[@id='{item.get('objectid')}']")
        points = np.array([[v.get(a) for a in "xyz"] for v in mesh.iterfind(".//{*}vertex")], float)
        faces = np.array([[t.get(f"v{k}") for k in "123"] for t in mesh.iterfind(".//{*}triangle")], int)
        matrix = np.array(item.get("transform", "1 0 0 0 1 0 0 0 1 0 0 0").split(), float).reshape(4, 3)
        found.append((mesh.get("name"), mesh.get("id"), points[faces] @ matrix[:3] + matrix[3]))
    return found


def names(folder="plates"):
    return Counter(name for path in Path(folder).glob("*.3mf") for name, _, _ in items(path))


def assert_printable(path, bed, gap):
    shadows = []
    for _, _, triangles in items(path):
        assert triangles[..., 2].min() == pytest.approx(0, abs=1e-5)
        assert (triangles >= -1e-4).all()
        assert (triangles <= np.add(bed, 1e-4)).all()
        shadows.append(shapely.union_all(shapely.convex_hull(shapely.multipoints(triangles[..., :2]))))
    assert all(a.distance(b) >= gap for a, b in combinations(shadows, 2))


@pytest.fixture(autouse=True)
def _short_search(monkeypatch):
    monkeypatch.setattr("meshrot.plates.nest.passes.MOST_PASSES", 2)


@pytest.fixture
def kit(here):
    save("kit/ring.stl", binary(trimesh.creation.annulus(30, 40, 5).triangles))
    save("kit/cube_x2.stl", binary(block(20, 20, 20, at=(400.1, -90.7, 33))))
    save("kit/more/bracket.stl", binary(moved(corners(SAMPLES / "bracket.stl"), turn("xyz", (20, 50, 10)))))


def test_a_folder_becomes_oriented_named_plates_that_keep_the_gap(cli, kit):
    result = cli("arrange kit --bed 150x120x100 --gap 2.5 --copies 3 --verify --json").json
    assert names() == {"ring": 3, "cube_x2": 3, "bracket": 3}
    for plate in result["plates"]:
        assert_printable(plate["output"], (150, 120, 100), 2.5)
        written = items(plate["output"])
        assert len({number for _, number, _ in written}) == len(written)  # each copy is an object
        assert plate["verification"]["match"]
        for part, (name, _, triangles) in zip(plate["parts"], written, strict=True):
            assert part["name"] == name
            assert moved(corners(part["input"]), np.array(part["matrix"])) == pytest.approx(
                triangles, abs=1e-4
            )
            if name == "bracket":
                assert part["matrix"][2] == pytest.approx(meshrot.orient(part["input"]).matrix[2])


def test_lone_parts_keep_the_gap_in_the_files_own_digits(cli):
    for number, size in enumerate(np.random.default_rng(0).uniform(20, 70, (20, 3))):
        save(f"in/{number}.stl", binary(block(*size)))
    cli("arrange in --bed 350 --gap 3", FAST)
    assert_printable("plates/plate_1.3mf", (350, 350, 350), 3)


@pytest.mark.filterwarnings("ignore:.*needs support")
def test_the_command_and_python_give_the_same_bytes_on_any_number_of_cores(cli, kit):
    cli("arrange kit --bed 130 --gap 4 --copies 2 --counts-from-names --goal height -o a -j2")
    options = {"gap": 4, "copies": 2, "counts_from_names": True, "goal": "height", "workers": 1}
    result = meshrot.arrange(Path("kit"), "b", bed=130, **options)
    assert result
    assert tree("a") == tree("b")
    assert Counter(part.name for plate in result.plates for part in plate.parts) == names("b")
    assert names("b")["cube_x2"] == 4


def test_prusaslicer_prints_the_layout_as_written(cli, here, program):
    save("peg.stl", binary(moved(block(6, 30, 1), turn("xyz", (90, 0, 30)))))
    save("ring.stl", binary(trimesh.creation.annulus(25, 30, 1).triangles))
    save("list.csv", "input,count\npeg.stl,5\nring.stl,1\n")
    cli("arrange list.csv --bed 90x80 -j1")
    settings = [
        "--dont-arrange",
        "--skirts",
        "0",
        "--gcode-label-objects",
        "--bed-shape",
        "0x0,90x0,90x80,0x80",
    ]
    command = [program("prusa-slicer"), "-g", *settings, "-o", "out.gcode", "plates/plate_1.3mf"]
    subprocess.run(command, check=True, capture_output=True)
    printed = {}
    for label, text in re.findall(
        r"; printing object (.*?)\n(.*?); stop printing", Path("out.gcode").read_text(), re.S
    ):
        printed.setdefault(label, []).extend(re.findall(r"G1 X([\d.]+) Y([\d.]+) E[\d.]", text))
    boxes = [(label.split()[0], np.array(points, float)) for label, points in printed.items()]
    assert len(boxes) == 6
    for name, _, triangles in items("plates/plate_1.3mf"):
        box = [*triangles.min(axis=(0, 1))[:2], *triangles.max(axis=(0, 1))[:2]]
        assert any(
            n == name and np.allclose([*p.min(axis=0), *p.max(axis=0)], box, atol=0.5) for n, p in boxes
        )


def test_what_cannot_be_placed_is_named_and_the_rest_is_laid_out(cli, kit):
    save("kit/tower.stl", binary(block(10, 10, 112.5)))
    save("kit/broken.stl", "solid")
    outcome = cli("arrange kit --bed 100 --copies 2 --report r.csv --preview p.png", FAST, code=1)
    assert re.search(r"tower\.stl: does not fit .* 12\.5 mm too tall", outcome.err)
    assert "broken.stl" in outcome.err
    assert names() == {"ring": 2, "cube_x2": 2, "bracket": 2}
    rows = list(csv.DictReader(Path("r.csv").read_text("utf-8-sig").splitlines()))
    assert Counter(row["status"] for row in rows) == {"ok": 6, "failed": 4}
    colours = np.asarray(Image.open("p.png").convert("HSV"))[..., 1]
    assert (colours > 80).mean() > 0.1
    with pytest.warns(meshrot.MeshrotWarning) as caught:
        result = meshrot.arrange(["kit"], "b", bed=(100, 100, 100), keep_pose=True, workers=1)
    assert not result
    assert [out.name for out in result.left_out] == [None, "tower"]
    assert len([warning for warning in caught if "skirt" not in str(warning.message)]) == 2


def test_a_part_is_laid_down_to_fit_but_not_if_it_keeps_its_pose(cli):
    save("tower.stl", binary(block(60, 60, 90)))
    assert "30.0 mm too tall" in cli("arrange tower.stl --bed 90x60x60", FAST, code=1).err
    assert not os.path.exists("plates")
    cli("arrange tower.stl --bed 90x60x60")
    assert_printable("plates/plate_1.3mf", (90, 60, 60), 3)


@pytest.mark.parametrize(
    ("name", "count"),
    [
        *[("clip_x4", 4), ("clip (3x)", 3), ("2x-clip", 2), ("[a]_foot_X12_rev1", 12), ("clip x2", 2)],
        *[("M3x8", 1), ("plate_20x4", 1), ("box 20 x 4", 1), ("hex4", 1), ("clip_x0", 1), ("a_x2_x3", 1)],
    ],
)
def test_counts_from_names(cli, name, count):
    save(f"in/{name}.stl", binary(block(5, 5, 5)))
    (plate,) = cli("arrange in --bed 100 --counts-from-names --dry-run --json", FAST).json["plates"]
    assert len(plate["parts"]) == count
    assert not os.path.exists("plates")


def test_a_list_gives_counts_and_poses(cli):
    for name in ("a_x5", "b_x3", "c", "d"):
        save(f"in/{name}.stl", binary(block(10, 20, 30)))
    save("in/list.csv", "input;count;down;output\na_x5.stl;2;1 0 0;x.stl\nb_x3.stl;;;\nc.stl;0;;\nd.stl;;;\n")
    cli("arrange in/list.csv --bed 200 --copies 2 --counts-from-names", FAST)
    heights = Counter((name, round(t[..., 2].max())) for name, _, t in items("plates/plate_1.3mf"))
    assert heights == {("a_x5", 10): 4, ("b_x3", 30): 6, ("d", 30): 2}


def test_an_earlier_run_is_replaced_whole_and_never_read(cli):
    save("slab.stl", binary(block(80, 80, 2)))
    cli("arrange . --bed 100 --copies 11 -o .", FAST)
    os.rename("plate_11.3mf", "keepsake.3mf")
    save("notes.txt", "mine")
    before = tree(".")
    assert "10 plates of an earlier run" in cli("arrange . --bed 100 -o .", FAST, code=2).err
    assert tree(".") == before
    assert "passed over 11 plates" in cli("arrange . --bed 100 --copies 2 -o . --force", FAST).err
    assert sorted(tree(".")) == ["keepsake.3mf", "notes.txt", "plate_1.3mf", "plate_2.3mf", "slab.stl"]
    assert "nothing to arrange" in cli("arrange plate_1.3mf --bed 100 -o . --force", FAST, code=2).err
    cli("arrange plate_1.3mf plate_2.3mf --bed 200 -o larger", FAST)
    assert names("larger") == {"slab": 2}


@pytest.mark.parametrize("change", ["member", "other"])
def test_a_plate_that_the_user_changed_is_never_deleted(cli, change):
    save("slab.stl", binary(block(80, 80, 2)))
    cli("arrange slab.stl --bed 100 --copies 2", FAST)
    if change == "member":
        with zipfile.ZipFile("plates/plate_2.3mf", "a") as archive:
            archive.writestr("Metadata/Slic3r_PE.config", "; hours of work")
    else:
        cli("convert slab.stl -o plates/plate_2.3mf --force")
    before = tree(".")
    assert "plate_2.3mf" in cli("arrange slab.stl --bed 100 --force", FAST, code=2).err
    assert tree(".") == before


def test_an_interrupted_run_leaves_the_earlier_plates(cli, monkeypatch):
    save("slab.stl", binary(block(80, 80, 2)))
    cli("arrange slab.stl --bed 100 --copies 3", FAST)
    before, calls = tree("."), []

    def seal(name, file):
        calls.append(file)
        if len(calls) == 2:
            raise KeyboardInterrupt

    monkeypatch.setattr("meshrot.verbs.arrange.writing.seal", seal)
    cli("arrange slab.stl --bed 120 --copies 2 --force", FAST, code=130)
    assert tree(".") == before
    assert len(os.listdir("plates")) == 3


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("a.stl gone.stl", "gone.stl: no such file"),
        ("a.stl --gap -1", "--gap"),
        ("a.stl --copies 0", "--copies"),
        ("a.stl --copies 999999", "at most"),
        ("a.stl --keep-pose --show 0 0 1", "exclude"),
        ("a.stl -o out.3mf", "not a folder"),
        ("a.stl -o a.stl/plates", "cannot write"),
        ("a.stl --preview p.gif", ".png or .html"),
        ("a.stl --report a.stl/r.csv", "cannot write"),
        ("a.stl --report r.html --preview r.html", "two different outputs"),
        ("a.stl --report list.csv", "already exists"),
        ("list.csv --report list.csv --force", "would replace the input"),
        ("list.csv a.stl", "only input"),
        ("empty.stl", "empty"),
    ],
)
def test_refusals_come_before_any_write(cli, words, cause):
    save("a.stl", binary())
    save("empty.stl", "")
    save("list.csv", "input\na.stl\n")
    assert cause in cli("arrange --bed 100 -o plates", words, code=2).err
    assert sorted(os.listdir()) == ["a.stl", "empty.stl", "list.csv"]


def test_python_names_keywords(here):
    save("a.stl", binary())
    with pytest.raises(meshrot.MeshrotError, match="gap must"):
        meshrot.arrange("a.stl", "plates", bed=100, gap="wide")
    meshrot.arrange("a.stl", "plates", bed="100x100")
    with pytest.raises(meshrot.MeshrotError, match="force=True"):
        meshrot.arrange("a.stl", "plates", bed="100x100")


def test_split_takes_bodies_apart_and_leaves_those_that_touch(cli):
    bodies = block(10, 10, 10), block(4, 4, 4, at=(0, 0, 7)), block(9, 9, 9, at=(200, 0, 50))
    save("two.stl", binary(np.concatenate(bodies)))
    cli("arrange two.stl --bed 100", FAST, code=1)
    cli("arrange two.stl --bed 100 --split", FAST)
    assert [(name, len(t)) for name, _, t in items("plates/plate_1.3mf")] == [("two 1", 24), ("two 2", 12)]
    assert_printable("plates/plate_1.3mf", (100, 100, 100), 3)


@pytest.mark.parametrize(
    ("case", "parts", "objects"),
    [("dense_plate", 2, 2), ("two_colour_sign", 1, 1), ("cura_blocker", 1, 1), ("stacked2000", 2000, 2000)],
)
def test_the_items_of_a_project_are_its_parts(cli, shared, case, parts, objects):
    source = shared / "cases" / "projects" / f"{case}.3mf"
    plates = cli("arrange", source, "--bed 256 --json", FAST).json["plates"]
    assert sum(len(plate["parts"]) for plate in plates) == parts
    assert len({number for _, number, _ in items(plates[0]["output"])}) == objects


def test_each_copy_from_a_project_gets_its_own_matrix(cli):
    save("a.stl", binary())
    cli("arrange a.stl --bed 45 --copies 3 -o first", FAST)
    (plate,) = cli("arrange first/plate_1.3mf --bed 200 --json -j1").json["plates"]
    before, after = items("first/plate_1.3mf"), items(plate["output"])
    assert len(before) > 1
    for part, old, new in zip(plate["parts"], before, after, strict=True):
        assert moved(old[2], np.array(part["matrix"])) == pytest.approx(new[2], abs=1e-4)


def test_names_stay_text(cli):
    name = "=1+1 & 'b' é" if sys.platform == "win32" else '=1+1 <b>&"é'
    save(f"in/{name}.stl", binary())
    cli("arrange in --bed 100 --report r.csv --preview p.html", FAST)
    assert names() == {name: 1}
    assert next(csv.DictReader(Path("r.csv").read_text("utf-8-sig").splitlines()))["name"] == f"'{name}"
    assert name not in Path("p.html").read_text("utf-8")


def test_the_json_report_is_what_json_prints(cli, kit):
    assert cli("arrange kit --bed 200 --json --report r.json", FAST).json == json.loads(
        Path("r.json").read_text()
    )


def test_drain_holes_are_given_where_the_part_lies_on_its_plate(cli):
    profile = [(0, 0), (20, 0), (20, 30), (18, 30), (18, 2), (0, 2)]
    save("cup.stl", binary(trimesh.creation.revolve(profile).triangles + np.array([500, 500, 0])))
    save("slab.stl", binary(block(60, 60, 2)))
    result = cli("arrange cup.stl slab.stl --bed 120x70x100 --process resin --down 0 0 -1 -j1 --json").json
    (warning,) = [text for text in result["warnings"] if "drain" in text]
    x, y, _ = map(float, re.search(r"\(([-\d.]+), ([-\d.]+), ([-\d.]+)\)", warning).groups())
    assert np.hypot(*np.subtract((x, y), result["plates"][0]["parts"][0]["centre"])) <= 20


def test_copies_in_different_colours_are_different_parts(cli):
    cli("arrange", DATA / "plates/red_and_blue.glb", "--split --bed 100 --verify -j1")
    text = zipfile.ZipFile("plates/plate_1.3mf").read("3D/3dmodel.model").decode()
    assert {colour[:6] for colour in re.findall(r'color="#(\w+)"', text)} == {"FF0000", "0000FF"}
    assert len({number for _, number, _ in items("plates/plate_1.3mf")}) == len(items("plates/plate_1.3mf"))


@pytest.mark.parametrize("gap", [0.5, 9])
@pytest.mark.parametrize("door", ["command", "python"])
def test_parts_lie_just_the_gap_apart(cli, door, gap):
    save("a.stl", binary(block(20, 20, 5)))
    if door == "command":
        cli(f"arrange a.stl --bed 100 --copies 4 --gap {gap}", FAST)
    else:
        meshrot.arrange("a.stl", "plates", bed=100, copies=4, gap=gap, keep_pose=True)
    shadows = [
        shapely.multipoints(t[..., :2].reshape(-1, 2)).convex_hull for *_, t in items("plates/plate_1.3mf")
    ]
    assert min(a.distance(b) for a, b in combinations(shadows, 2)) == pytest.approx(gap, abs=0.01)


@pytest.mark.parametrize(
    ("column", "cell", "height"), [("load", "0 0 1", 10), ("goal", "height", 10), ("goal", "", 40)]
)
def test_a_row_that_asks_for_a_pose_has_it_although_the_others_keep_theirs(cli, column, cell, height):
    save("post.stl", binary(block(10, 10, 40)))
    cli("arrange", save("list.csv", f"input,{column}\npost.stl,{cell}\n"), "--bed 100", FAST)
    assert items("plates/plate_1.3mf")[0][2][..., 2].max() == pytest.approx(height)


@pytest.mark.parametrize(("call", "count"), [*(("rename", n) for n in (1, 2, 4, 6, 8)), ("unlink", 2)])
def test_the_next_run_finishes_or_clears_a_swap_that_was_killed(cli, call, count):
    save("a.stl", binary(block(40, 40, 5)))
    save("b.stl", binary(block(45, 45, 5)))
    cli("arrange a.stl --copies 4 --bed 50", FAST)
    code = (
        f"import itertools, os; real, calls = os.{call}, itertools.count(1)\n"
        f"os.{call} = lambda *paths: os._exit(9) if next(calls) == {count} else real(*paths)\n"
        "from meshrot.__main__ import main; main()"
    )
    words = f"arrange b.stl --copies 3 --bed 50 --force {FAST}".split()
    assert subprocess.run([sys.executable, "-c", code, *words]).returncode == 9
    cli("arrange b.stl --bed 50", FAST, code=2)  # refused, but what is in view is then one whole set
    assert names() == ({"a": 4} if (call, count) == ("rename", 1) else {"b": 3})
    cli(*words)
    assert sorted(os.listdir("plates")) == ["plate_1.3mf", "plate_2.3mf", "plate_3.3mf"]


def test_plates_wait_in_a_folder_that_is_as_open_as_their_own(cli, monkeypatch):
    modes = []
    monkeypatch.setattr(
        "meshrot.verbs.arrange.writing.seal",
        lambda name, file: modes.extend(p.stat().st_mode for p in Path("plates").iterdir() if p.is_dir()),
    )
    cli("arrange", save("a.stl", binary(block(80, 80, 2))), "--bed 100 --copies 2", FAST, code=None)
    assert modes == [Path("plates").stat().st_mode]


def test_a_script_without_a_guard_can_use_spawned_workers(here):
    save("parts/a.stl", binary()), save("parts/b.stl", binary(block(5, 5, 5)))
    script = (
        "import threading, meshrot\n"
        "threading.Thread(target=threading.Event().wait, daemon=True).start()  # so that none is forked\n"
        "print(len(meshrot.arrange('parts', 'plates', bed=100, workers=2).plates[0].parts))"
    )
    done = subprocess.run([sys.executable, save("script.py", script)], capture_output=True, text=True)
    assert (done.stdout, done.stderr) == ("2\n", "")
