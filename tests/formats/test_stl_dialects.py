import csv
import gzip
import re

import numpy as np
import pytest
import stl
from numpy.testing import assert_allclose, assert_array_equal

from tests.support import WEDGE, binary, corners, records, save, soup, text, tree

TEXT = text()
GERMAN = TEXT.replace(".", ",")
READ = {
    "one line": " ".join(TEXT.split()),
    "two solids on one line": " ".join((text(WEDGE[:2]) + text(WEDGE[2:])).split()),
    "a word a line": "solid wedge\n" + "\n".join(TEXT.split()[2:-1]),
    "no name": text(name=""),
    "leading blank lines": "\n\n  " + TEXT,
    "no last line end": TEXT.rstrip(),
    "mixed case": TEXT.title(),
    "spaced keywords": TEXT.replace("end", "end ").replace("outer loop", "outerloop"),
    "underscores": TEXT.replace("end", "end_").replace("outer loop", "outer_loop"),
    "no normals": re.sub("normal.*", "", TEXT),
    "empty normals": re.sub("normal.*", "normal", TEXT),
    "junk normals": re.sub("normal.*", "normal nan -inf 1.#J", TEXT),
    "huge normals": re.sub("normal.*", "normal 1e300 0 0", TEXT),
    "no loop lines": re.sub(".*loop\n", "", TEXT),
    "no endfacet": TEXT.replace("endfacet", ""),
    "Fortran exponents": text(number="%E").replace("E", "D"),
    "bare points": text(number="%.3f").replace(" 0.", " .").replace(".000", "0."),
    "comma separated": re.sub(r"(\d) ", r"\1, ", TEXT),
    "comma separated, tight": re.sub(r"(\d) ", r"\1,", TEXT),
    "columns run together": re.sub(r"(\d) \+", r"\1+", text(number="%+e")),
    "no-break spaces": TEXT.replace(" ", "\u00a0"),
    "empty solids": "solid a\nendsolid a\n" + TEXT + "solid b\nendsolid\n",
    "joined files with marks": "\ufeff" + text(WEDGE[:1]) + "\ufeff" + text(WEDGE[1:]),
    "joined files with no line end": text(WEDGE[:1]).rstrip() + text(WEDGE[1:]),
    "zero padding": TEXT + "\0" * 300,
    "DOS end mark": TEXT + "\x1a",
    "zero in the name": TEXT.replace("wedge", "wedge\0\0"),
    "UTF-16 big-endian, no mark": TEXT.encode("utf-16-be"),
    "UTF-16 with CRLF": TEXT.replace("\n", "\r\n").encode("utf-16"),
    "UTF-32": TEXT.encode("utf-32"),
    "gzip under a plain name": gzip.compress(TEXT.encode()),
    "binary, header like a whole text": binary(
        header=b"solid a\nfacet normal 0 0 1\nouter loop\nvertex 1 2 3\n"
    ),
    "binary, header like UTF-16": binary(header="solid wedge".encode("utf-16")),
    "binary, header like gzip": binary(header=b"\x1f\x8b\x08"),
}
WARN = {
    "decimal commas": (GERMAN, "decimal commas"),
    "comments": ("# exported\n" + TEXT.replace("endloop", "endloop // done"), "left out 5 lines"),
    "colour lines": (TEXT.replace("wedge\n", "wedge\n  color 0.8 0.1 0.1\n", 1), "color"),
    "text after the end": (TEXT + "Export finished\n", "Export finished"),
    "cut inside endsolid": (TEXT[:-10], "no 'endsolid'"),
    "count too low": (binary(count=1), "all were read"),
    "count zero, padded": (binary(count=0) + bytes(228), "all were read"),
    "count too low, line end": (binary(count=2) + b"\r\n", "all were read"),
    "whole records of padding": (binary() + bytes(100), "100 bytes"),
    "text trailer": (
        binary() + b"endsolid wedge, written by some exporter or other, version 1.0\n",
        "after the last",
    ),
    "header says solid, line end": (binary(header=b"solid wedge") + b"\n", "1 byte"),
    "header like a signature, line end": (binary(header=b"OFF 12 bracket") + b"\n", "1 byte"),
}
REFUSE = {
    "count too high": (binary(count=5), "promises 5 facets but the file holds 4"),
    "cut, header says solid": (binary(header=b"solid wedge".ljust(80))[:-7], "holds 3"),
    "count too low and cut": (binary(count=1)[:-20], "part of another"),
    "two binaries joined": (binary() * 2, "second STL"),
    "big-endian": (binary(count=4 << 24), "big-endian"),
    "infinite vertex": (binary(np.add(WEDGE, [[[0]], [[np.inf]], [[0]], [[0]]]), normals=0), "facet 2"),
    "all zeros": (bytes(5000), "only zero bytes"),
    "too short": (b"\x01\x02", "2 bytes"),
    "noise": (np.random.default_rng(0).bytes(5000), "not an STL"),
    "picture": (b"\x89PNG\r\n" + bytes(200), "PNG"),
    "prose": ("Dear customer,\nyour model is attached.", "text but not an STL"),
    "blank": (" \n\n", "empty"),
    "only the first line": ("solid wedge\n", "cut short"),
    "four vertices": (TEXT.replace("endloop", "vertex 1 1 1\nendloop", 1), "line 7: facet 1 has more than 3"),
    "two vertices": (re.sub(".*vertex.*\n", "", TEXT, count=1), "facet 1 has 2 vertices"),
    "two coordinates": (TEXT.replace("20.250000 ", "", 1), "3 coordinates"),
    "four coordinates": (TEXT.replace("20.250000", "20 25", 1), "line 5"),
    "NaN vertex": (TEXT.replace("20.250000", "nan", 1), "line 5: 'nan'"),
    "overflowing number": (TEXT.replace("20.250000", "1e999", 1), "line 5"),
    "number beyond float32": (TEXT.replace("20.250000", "1e200", 1), "line 5: '1e200' in facet 1 overflows"),
    "underscore in a number": (TEXT.replace("20.250000", "2_0", 1), "line 5"),
    "thousands separator": (TEXT.replace("20.250000", "1,020.5", 1), "line 5"),
    "points and commas": (TEXT.replace("20.250000", "1,020", 1), "ambiguous"),
    "zeroed middle": (TEXT.replace("endfacet\n", "endfacet\n" + "\0" * 512 + "\n", 1), "damaged"),
    "misspelt facet": (TEXT.replace("facet", "fXcet", 1), "expected 'facet'"),
    "cut inside the word facet": (TEXT[: TEXT.rindex(" facet") + 4], "cut short inside facet 4"),
    "cut gzip": (gzip.compress(binary())[:-12], "gzip data is cut short"),
    "damaged gzip": (gzip.compress(binary())[:-8] + bytes(8), "gzip data is damaged"),
}


@pytest.mark.parametrize("case", [*READ, *WARN])
def test_dialect_is_read_whole(cli, case):
    content, warning = WARN[case] if case in WARN else (READ[case], None)
    outcome = cli("rotate", save("in.stl", content), "-z 0 -o out.stl --verify --json")
    assert cli("verify out.stl", save("wedge.stl", binary())).code == 0
    cli("rotate out.stl -z 0 --binary -o plain.stl")
    assert_array_equal(corners("plain.stl"), WEDGE)
    assert np.isfinite(records("plain.stl")["normals"]).all()
    assert len(outcome.json["warnings"]) == outcome.err.count("\n") == (warning is not None)
    assert (warning or "") in outcome.err


@pytest.mark.parametrize("case", REFUSE)
def test_fault_is_refused_with_its_cause(cli, here, case):
    content, cause = REFUSE[case]
    outcome = cli("rotate", save("in.stl", content), "-z 90 -o out.stl", code=2)
    assert outcome.err.startswith("error: in.stl: ")
    assert cause in outcome.err
    assert list(tree(here)) == ["in.stl"]


@pytest.mark.parametrize("content", [binary()[:-1], TEXT[:-60].encode(), binary(count=99)[:-50]])
def test_salvage_keeps_the_whole_facets(cli, content):
    outcome = cli("rotate", save("in.stl", content), "-z 0 -o out.stl --salvage --verify")
    assert "salvaged 3 whole facets" in outcome.err
    assert_array_equal(corners("out.stl"), WEDGE[:3])


def test_salvage_of_a_cut_gzip(cli):
    triangles = soup(5000)
    cli("rotate", save("in.stl.gz", gzip.compress(binary(triangles))[:150_000]), "-z 0 -o out.stl --salvage")
    kept = corners("out.stl")
    assert 2000 < len(kept) < 5000
    assert_array_equal(kept, triangles[: len(kept)])


@pytest.mark.parametrize("content", [binary(WEDGE[:0], header=b"x"), "solid a\nendsolid a\n"])
def test_a_model_without_facets_passes_with_a_warning(cli, content):
    assert "no facets" in cli("rotate", save("in.stl", content), "-z 9 -o out.stl --verify").err
    assert cli("info out.stl --json").json["facets"] == 0
    assert "no facets" in cli("rotate in.stl --drop -o other.stl", code=2).err


@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r"])
def test_line_numbers_hold_across_pieces(cli, ending):
    lines = text(soup(6000)).splitlines()
    lines[7 * 5000 + 3] = "vertex 1 2 oops"
    outcome = cli("info", save("in.stl", ending.join(lines)), code=2)
    assert f"line {7 * 5000 + 4}: 'oops' in facet 5001" in outcome.err


def test_limits_refuse_and_can_be_raised(cli, monkeypatch):
    save("long.stl", " ".join(TEXT.split()))
    save("big.stl.gz", gzip.compress(binary(soup(100))))
    assert "line 1 is longer than the limit of 100 bytes" in cli("info long.stl --max-line 100", code=2).err
    assert "--max-unpacked" in cli("info big.stl.gz --max-unpacked 4K", code=2).err
    monkeypatch.setenv("MESHROT_MAX_UNPACKED", "4k")
    cli("info big.stl.gz", code=2)
    cli("info big.stl.gz --max-unpacked 1M")
    assert "not a size" in cli("info long.stl --max-line lots", code=2).err


def test_a_gzip_bomb_is_measured_before_anything_is_spooled(cli, monkeypatch):
    monkeypatch.setattr("tempfile.SpooledTemporaryFile.write", None)
    assert (
        "limit of 10 MiB"
        in cli("info --max-unpacked 10M", save("a.stl.gz", gzip.compress(bytes(20 << 20))), code=2).err
    )


def test_the_shared_cases(cli, here, shared):
    folder = shared / "stl_cases"
    with (folder / "cases.tsv").open() as file:
        cases = list(csv.DictReader(file, delimiter="\t"))
    assert len(cases) == 30
    for case in cases:
        outcome = cli("rotate", folder / case["file"], "-z 0 --verify -o", case["file"], code=None)
        if case["expected"] == "refuse":
            assert (outcome.code, (here / case["file"]).exists()) == (2, False), case
            assert case["file"] in outcome.err
        else:
            assert (outcome.code, outcome.err.count("\n")) == (0, case["expected"] == "warn"), case
            assert_array_equal(corners(case["file"]), corners(folder / "clean_binary.stl"))


def test_numpy_stl_test_files(cli, shared):
    paths = sorted((shared / "public/numpy-stl").glob("*/*.stl"))
    assert paths
    for path in paths:
        cli("rotate", path, "-z 90 --verify --force -o out.stl")
        x, y, z = np.moveaxis(stl.Mesh.from_file(path, speedups=False).vectors, -1, 0)
        assert_allclose(corners("out.stl"), np.stack([-y, x, z], -1), rtol=1e-7)
