"""A row does what its command would."""

import os
import zipfile

import numpy as np
import pytest
import trimesh

from meshrot.reports.review import page
from tests import threemf
from tests.support import WEDGE, binary, corners, kit, save, tree


@pytest.fixture(autouse=True)
def models(here):
    save("kit.stl", binary(kit(2))), save("kit_1.stl", binary())
    with zipfile.ZipFile("kit.zip", "w") as archive:
        archive.writestr("black/knob.stl", binary())


def test_a_list_of_an_archives_members_replaces_the_archives_plates(cli):
    cli("arrange kit.zip --bed 200 --keep-pose -o p")
    save("choices.csv", "input,count\nkit.zip/black/knob.stl,2\n")
    (plate,) = cli("arrange choices.csv --bed 200 -o p --force --json").json["plates"]
    assert [part["name"] for part in plate["parts"]] == ["knob", "knob"]
    assert len(threemf.built("p/plate_1.3mf")) == 2


def test_a_rows_printer_plays_no_part_where_all_plates_share_another(cli):
    save("rows.csv", "input,printer\nkit_1.stl,mars 3\n")
    listed = cli("arrange rows.csv --printer mk4 -o a")
    cli("arrange kit_1.stl --printer mk4 -o b")
    assert tree("a") == tree("b") and "the column 'printer' is not used" in listed.err


@pytest.mark.parametrize(
    ("column", "word", "hint"),
    [
        ("units", "inchs", "did you mean 'inches'?"),
        ("units", "milimeters", "did you mean"),
        ("to", "fbx", "choose from"),
    ],
)
def test_a_slip_in_every_row_is_not_taken_for_notes(cli, column, word, hint):
    save("rows.csv", f"input,action,{column}\nkit.stl,convert,{word}\nkit_1.stl,convert,{word}\n")
    assert hint in cli("batch rows.csv -o out", code=2).err
    assert not os.path.exists("out")


@pytest.mark.parametrize(("column", "words"), [("units", ["pcs", "ml"]), ("to", ["the workshop"])])
def test_notes_are_still_notes(cli, column, words):
    rows = "".join(f"{name},9,{word}\n" for name, word in zip(("kit.stl", "kit_1.stl"), words, strict=False))
    assert "holds notes" in cli("batch", save("rows.csv", f"input,angle1,{column}\n{rows}")).err


def test_rows_that_merge_into_one_output_do_so(cli):
    header = "input,action,merge,output,scale\n"
    save("rows.csv", header + "kit.stl,convert,yes,all.3mf,\nkit_1.stl,convert,yes,./all.3mf,\n")
    cli("batch rows.csv --verify"), cli("convert kit.stl kit_1.stl --merge -o same/all.3mf")
    assert tree("same")["all.3mf"] == tree(".")["all.3mf"]
    save("rows.csv", header + "kit.stl,convert,yes,new.3mf,\nkit_1.stl,convert,yes,new.3mf,2\n")
    assert "row 3: merges into the output of row 2, so it must have" in cli("batch rows.csv", code=2).err


def test_saved_choices_leave_a_merge_as_it_is(cli, monkeypatch):
    saved, real = [], page.batch_manifest
    monkeypatch.setattr(page, "batch_manifest", lambda *arguments: saved.append(real(*arguments)) or saved[0])
    merging = "kit.stl,convert,yes,all.3mf,\nkit_1.stl,convert,yes,all.3mf,\n"
    save("rows.csv", f"input,action,merge,output,down\n{merging}kit_1.stl,orient,,,1 0 0\n")
    assert "2 files -> " in cli("batch rows.csv --report page.html").out
    assert [row.cells["action"] for row in saved[0].rows] == ["orient"]


def test_a_row_names_its_format(cli):
    save(
        "rows.csv",
        "input,action,angle1,to\nkit.stl,rotate,0,OBJ\nkit_1.stl,convert,,\nkit.zip,convert,,ply\n",
    )
    cli("batch rows.csv --to off -o out")
    assert sorted(path.replace(os.sep, "/") for path in tree("out")) == [
        "black/knob.ply",
        "kit.obj",
        "kit_1.off",
    ]
    assert np.allclose(trimesh.load("out/black/knob.ply").triangles, WEDGE)


def test_the_units_of_a_batch_fill_the_blank_cells_of_every_action(cli):
    save("rows.csv", "input,action,units\nkit.stl,convert,mm\nkit_1.stl,convert,\n")
    done = cli("batch rows.csv --units cm --goal height -o out")
    assert np.allclose(corners("out/kit.stl"), kit(2)) and np.allclose(corners("out/kit_1.stl"), WEDGE * 10)
    assert "no row is to be oriented, so there is no use for --goal" in done.err


def test_a_fault_names_a_cell_by_its_column_and_a_flag_by_its_flag(cli):
    save("rows.csv", "input,as_one\nkit.stl,yes\n")
    assert "row 2: 'as_one' and --split exclude each other" in cli("batch rows.csv --split", code=2).err
