import csv
import os
import shutil
import sys
import zipfile
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest
import trimesh
from numpy.testing import assert_allclose

from meshrot.verbs import cards
from tests.support import AIRPLANE, SAMPLES, WEDGE, binary, corners, moved, normals_of, save, tree, turn

BRICK = trimesh.creation.box((40, 20, 10)).triangles
ASKEW = turn("xyz", [25, -40, 70], (30, 40, 50))
NO_WEBGL = """const get = HTMLCanvasElement.prototype.getContext;
HTMLCanvasElement.prototype.getContext = function (kind) {
    return kind === "2d" ? get.call(this, kind) : null;
};"""
COUNT_CONTEXTS = """const get = HTMLCanvasElement.prototype.getContext;
window.contexts = new Set();
HTMLCanvasElement.prototype.getContext = function (kind, options) {
    if (kind !== "2d") contexts.add(this);
    return get.call(this, kind, options);
};"""


def area_on_bed(path, within=1e-4):
    triangles = corners(path)
    assert triangles[..., 2].min() == pytest.approx(0, abs=within)
    return trimesh.triangles.area(triangles[(triangles[..., 2] < within).all(axis=1)]).sum()


def rows_of(manifest):
    with open(manifest, encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def share(pixels, channel):
    colours = pixels[..., :3]
    stands_out = colours[..., channel] > np.delete(colours, channel, axis=-1).max(axis=-1) + 70
    return (stands_out & (pixels[..., 3] == 255)).mean()


def run_saved(cli, tab, monkeypatch):
    """Save the choices, and run the command on offer from where the browser put them."""
    manifest = tab.save_choices()
    with monkeypatch.context() as elsewhere:
        elsewhere.chdir(manifest.parent)
        assert "ignored" not in cli(*tab.command(), "-j1").err
    return manifest


def test_click_a_face_save_and_run_and_that_face_is_on_the_bed(cli, visit, monkeypatch):
    save("my parts/deep/wedge.stl", binary(moved(WEDGE, ASKEW)))
    for name in ("knob", "table"):
        shutil.copy(SAMPLES / f"{name}.stl", "my parts")
    options = "--bed 200x180 --goal support --overhang-angle 50 --square --pick 2"
    first = cli("orient", Path("my parts"), "-o ready -j1 --report report.html --json", options).records
    before = tree("ready")
    tab = visit("report.html", script=COUNT_CONTEXTS)

    tab.open_part("table.stl")
    tab.keyboard.press("2")
    shown = tab.inner_text(".pose:has(:checked)").split()
    tab.keyboard.press("Escape")
    tab.open_part("wedge.stl")
    tab.drag(0, -250)
    assert "Changed" not in tab.inner_text("main article:has-text('wedge')")  # a drag is no click
    tab.look("top")
    tab.mouse.click(*tab.middle())
    assert tab.inner_text(".pose:has(:checked) strong") == "Picked face"
    manifest = run_saved(cli, tab, monkeypatch)

    # Find the facet that was under the pointer with another program's arithmetic.
    source = corners("my parts/deep/wedge.stl")
    (pose,) = (np.array(record["matrix"]) for record in first if "wedge" in record["input"])
    placed = moved(source, pose)
    below = moved((source.min(axis=(0, 1)) + source.max(axis=(0, 1))) / 2, pose) * [1, 1, 0]
    weights = trimesh.triangles.points_to_barycentric(placed * [1, 1, 0], np.tile(below, (4, 1)))
    (clicked,) = np.flatnonzero((weights > 0).all(axis=1) & (normals_of(placed)[:, 2] > 0))
    assert_allclose(corners("ready/deep/wedge.stl")[clicked, :, 2], 0, atol=1e-5)
    assert area_on_bed("ready/table.stl") == pytest.approx(
        float(shown[shown.index("Contact") + 1].replace(",", "")), abs=1
    )
    assert tree("ready")["table.stl"] != before["table.stl"]
    assert tree("ready")["knob.stl"] == before["knob.stl"]
    assert tree("ready").keys() == before.keys()
    assert {(r["bed"], r["goal"], r["overhang_angle"], r["square"]) for r in rows_of(manifest)} == {
        ("200x180", "support", "50", "yes")
    }
    assert tab.evaluate("contexts.size") == 1


def test_choices_after_an_in_place_run_are_for_the_files_as_they_now_lie(cli, visit, monkeypatch):
    for name in ("clicked", "untouched", "turned"):
        save(f"{name}.stl", binary(moved(BRICK, ASKEW)))
    save(
        "jobs.csv",
        "input,action,angle1,pick\nclicked.stl,orient,,\nuntouched.stl,orient,,2\nturned.stl,,-30,",
    )
    cli("batch jobs.csv --in-place --square -j1 --report report.html")
    before = tree(".")
    tab = visit("report.html")
    tab.open_part("clicked.stl")
    wide = np.ptp(corners("clicked.stl")[..., 0]) > 30
    tab.keyboard.press("s" if wide else "f")  # the small end faces the eye
    tab.keyboard.press("Enter")
    run_saved(cli, tab, monkeypatch)
    assert area_on_bed("clicked.stl") == pytest.approx(200)
    assert [tree(".")[name] == before[name] for name in ("untouched.stl", "turned.stl")] == [True, True]


def test_a_face_of_a_reduced_inside_out_model_is_the_true_face(cli, visit, monkeypatch):
    monkeypatch.setattr(cards, "MOST_FACETS", 300)
    ball = trimesh.creation.icosphere(4, 20)
    ball.vertices = ball.vertices.clip(
        [-20, -20, -14], [15, 20, 20]
    )  # a base, and a smaller flat on its side
    save("ball.stl", binary(moved(ball.triangles, turn("z", 7))[:, ::-1]))
    cli("orient ball.stl -o out.stl --down 0 0 -1 --preview view.html")
    tab = visit("view.html", phone=True)
    tab.look("side")
    assert "from 5,120 facets" in tab.inner_text("#reduced")
    assert tab.locator(".pose").count() > 1
    tab.touchscreen.tap(*tab.middle())
    assert tab.evaluate("document.getElementById('inspector').scrollWidth") == 360
    run_saved(cli, tab, monkeypatch)
    flat = ball.triangles[(ball.triangles[..., 0] == 15).all(axis=1)]
    assert area_on_bed("out.stl") == pytest.approx(trimesh.triangles.area(flat).sum(), rel=1e-4)


def test_colours_and_measures_of_a_clicked_face_agree_with_meshrots(cli, visit):
    cli("orient", SAMPLES / "table.stl", "--dry-run --preview view.html")
    tab = visit("view.html")
    tab.look("below")
    assert share(tab.pixels(), 1) > 0.05 > 0.002 > share(tab.pixels(), 0)
    tab.look("top")
    tab.mouse.click(*tab.middle())  # between the legs, which stand the table up again
    tab.look("below")
    assert share(tab.pixels(), 0) > 0.05 > share(tab.pixels(), 1)
    assert "above the bed" in tab.inner_text(".pose:has(:checked)")
    ours = tab.locator(".pose:has(:checked) .figures > span").all_text_contents()
    theirs = tab.locator(".pose:has-text('as it came') .figures > span").all_text_contents()
    assert set(ours) < set(theirs)
    tab.keyboard.press("1")
    assert rows_of(tab.save_choices())[0]["down"] == ""


@pytest.mark.skipif(sys.platform != "linux", reason="other systems refuse some of these names")
def test_odd_names_stay_text_and_still_resolve(cli, visit, monkeypatch):
    names = ["=1+1", "-x", "@a,b", "a;=cmd|' x'!A0", '"q" \\ %41', "</script><b>&$title", "new\nline", "~é"]
    for name in [*names, os.fsdecode(b"\xff")]:
        save(f"in/{name}.stl", binary(BRICK))
    save("in/sub/+x.stl", binary(BRICK))
    cli("orient in -j1 --json --down -1 0 0 --report report.html -o", Path("$(touch x) 'out'"))
    before = tree("$(touch x) 'out'")
    shutil.rmtree("$(touch x) 'out'")
    tab = visit("report.html")
    tab.open_part("</script><b>&$title")
    assert tab.text_content("#name") == "in/</script><b>&$title.stl"
    manifest = tab.save_choices()
    monkeypatch.chdir(manifest.parent)
    cli(*tab.command(), "-j1 --json")
    assert tree("../$(touch x) 'out'") == before
    for delimiter in ",;\t":
        with open(manifest, encoding="utf-8-sig", newline="") as file:
            starts = {cell.lstrip()[:1] for row in csv.reader(file, delimiter=delimiter) for cell in row}
        assert not starts & set("=+-@")


@pytest.fixture
def mixed_report(cli):
    save("in/a_done.stl", binary(BRICK))
    save("in/b_plane.stl", AIRPLANE.read_bytes())
    save("in/c_bad<script>.stl", "<script>document.title='run'</script>")
    cli("orient in -o out -j1 --report report.html", code=1)
    return "report.html"


def test_parts_that_need_attention_come_first_and_can_be_filtered(mixed_report, visit):
    tab = visit(mixed_report)

    def listed():
        return [name[3] for name in tab.locator("h3:visible").all_text_contents()]

    assert listed() == ["c", "b", "a"]
    assert tab.locator("section h2").all_text_contents() == ["Failed", "Need support", "Done"]
    tab.click("#filters >> text=Need support")
    assert listed() == ["b"]
    tab.click("#filters >> text=All")
    tab.fill("#search", "DONE")
    assert listed() == ["a"]
    tab.fill("#search", "")
    tab.locator("h3 button").first.press("Enter")
    tab.keyboard.press("n")
    tab.settle()
    tab.keyboard.press("2")
    tab.keyboard.press("Escape")
    tab.click("#filters >> text=Changed")
    assert listed() == ["a"]
    assert [Path(row["input"]).name for row in rows_of(tab.save_choices())] == ["a_done.stl", "b_plane.stl"]
    assert "1 file that failed" in tab.inner_text("#saved")


@pytest.mark.parametrize(
    "lack", [{"java_script_enabled": False}, {"script": NO_WEBGL}], ids=["scripts", "WebGL"]
)
def test_pictures_and_tables_show_without(mixed_report, visit, lack):
    tab = visit(mixed_report, **lack)
    assert tab.locator("img:visible").count() == 4
    assert tab.locator("table:visible", has_text="Overhang").count() == 2
    assert not tab.locator(".save:visible").count()


def test_resin_shows_islands_and_cups(cli, visit):
    cup = trimesh.creation.revolve([(0, 0), (10, 0), (10, 15), (8, 15), (8, 2), (0, 2)], sections=24)
    cli(
        "orient", save("cup.stl", binary(cup.triangles)), "--process resin --down 0 0 -1 --report report.html"
    )
    tab = visit("report.html")
    assert tab.text_content("section h2") == "Suction cups"
    assert "Largest layer" in tab.inner_text(".pose")
    assert share(tab.pixels(), 2) > 0.02
    tab.keyboard.press("2")
    assert share(tab.pixels(), 2) < 0.002


def test_each_item_of_a_file_can_be_looked_at_and_the_file_is_saved_as_it_was(cli, visit, monkeypatch):
    save("two.stl", binary(np.concatenate([moved(BRICK, ASKEW), WEDGE])))
    cli("orient two.stl --split -o out.3mf --preview view.html")
    before = Path("out.3mf").read_bytes()
    tab = visit("view.html")
    both = (tab.pixels()[..., 3] == 255).mean()
    assert tab.locator("#part option").count() == 3
    assert "not changed" in tab.inner_text("#fixed")
    tab.select_option("#part", index=1)
    assert (tab.pixels()[..., 3] == 255).mean() > 1.5 * both
    tab.locator(".pose").nth(1).click()
    Path("out.3mf").unlink()
    run_saved(cli, tab, monkeypatch)
    assert Path("out.3mf").read_bytes() == before


def test_a_step_that_the_first_layers_close_is_no_overhang_on_the_page_either(cli, visit):
    profile = [(0, 0), (4, 0), (4, 0.25), (10, 0.25), (10, 5), (0, 5)]
    save("step.stl", binary(trimesh.creation.revolve(profile, sections=12).triangles))
    found = cli("orient step.stl --down 0 0 -1 --dry-run --json --preview view.html").json["after"]
    tab = visit("view.html")
    tab.look("below")
    assert found["overhang_area"] == 0
    assert share(tab.pixels(), 0) < 0.002  # the compass has a little red
    assert share(tab.pixels(), 1) > 0.005


def test_plates_open_their_parts_and_arrange_runs_the_choices_with_their_counts(cli, visit, monkeypatch):
    save("brick.stl", binary(BRICK))
    save("wedge.stl", binary())
    save("list.csv", "input,count\nbrick.stl,3\nwedge.stl,2\n")
    cli("arrange list.csv --keep-pose --bed 100x100x100 --gap 4 -j1 -o plates --report report.html")
    tab = visit("report.html")
    tab.open_part(".3mf")
    assert tab.locator(".placed").count() == 2
    tab.look("below")
    assert share(tab.pixels(), 1) > 0.03
    tab.click(".placed:has-text('brick')")
    tab.look("side")
    tab.mouse.click(*tab.middle())
    manifest = run_saved(cli, tab, monkeypatch)
    assert [row["count"] for row in rows_of(manifest)] == ["3", "2"]
    (plate,) = Path("plates").glob("*.3mf")
    with zipfile.ZipFile(plate) as package:
        model = ElementTree.fromstring(package.read("3D/3dmodel.model"))
    points = {
        body.get("id"): np.array(
            [[v.get(axis) for axis in "xyz"] for v in body.iterfind(".//{*}vertex")], float
        )
        for body in model.iterfind(".//{*}object")
    }
    heights = [
        np.ptp(points[item.get("objectid")] @ np.array(item.get("transform").split(), float)[2:9:3])
        for item in model.iterfind(".//{*}item")
    ]
    assert_allclose(sorted(heights), [30.125] * 2 + [40] * 3, atol=1e-4)


def test_a_page_changes_neither_the_pose_nor_what_is_printed(cli):
    command = ["orient", SAMPLES / "bracket.stl", SAMPLES / "knob.stl", "-j1 -o out --force"]
    for output in ("", "--json"):
        plain, written = cli(*command, output), tree("out")
        assert cli(*command, output, "--report report.html") == plain
        assert tree("out") == written
    assert '"Pose 3' in Path("report.html").read_text(encoding="utf-8")


def test_turned_parts_are_marked_back_stays_on_the_page_and_a_fall_is_foretold(cli, visit, monkeypatch):
    leaning = BRICK + BRICK[..., 2:] * np.array([9, 0, 0])  # its top is far beyond its foot
    save("parts/leaning.stl", binary(leaning)), save("parts/flat.stl", binary(BRICK))
    cli("orient parts -o ready --report report.html")
    tab = visit("report.html")
    tab.click("#filters .turned")
    assert [name.strip() for name in tab.locator("article:visible h3").all_text_contents()] == [
        "parts/leaning.stl"
    ]
    tab.click("article:visible h3 button")
    tab.settle()
    tab.go_back()
    tab.wait_for_selector("#inspector", state="hidden")
    tab.click("article:visible h3 button")
    tab.settle()
    tab.click(".pose:has-text('as it came') input")
    before = tree(".")["report.html"]
    run_saved(cli, tab, monkeypatch)
    assert "leaning.stl" in tab.text_content("#unsteady-choices")
    assert tree(".")["report.html"] != before
