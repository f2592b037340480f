"""What people type, on the command line and into spreadsheets."""

import os
import subprocess

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from meshrot import MeshrotError
from meshrot.files import typed
from tests.support import MESHROT, WEDGE, binary, corners, moved, save, tree, turn


@pytest.mark.parametrize(
    ("loose", "strict"),
    [
        ("--angles 30,60,90", "--angles 30 60 90"),
        ("--angles=-30,60,90", "--angles -30 60 90"),
        ("--angles 30, -60, 90", "--angles 30 -60 90"),
        ("--angles 22,5 -30deg 90°", "--angles 22.5 -30 90"),
        ("--angles 22,5;30;0", "--angles 22.5 30 0"),
        ("--angles (30,60,90)", "--angles 30 60 90"),
        ("-x 22,5 -z \u221290degrees", "-x 22.5 -z -90"),
        ("-x pi/2 -y 3*pi/4 -z -π --radians", "-x 90 -y 135 -z -180"),
        ("--angles 2pi/3,-pi/6,0.5*pi --radians", "--angles 120 -30 90"),
        ("--axis-angle 1,1,0,90deg", "--axis-angle 1 1 0 90"),
        ("--quaternion 1,0,0,1", "-z 90"),
        ("-z 90 --pivot -1 2 3 --translate 1,2,3", "-z 90 --pivot=-1,2,3 --translate 1 2 3"),
        ("--scale 50%", "--scale 0.5"),
        ("--scale 100,5%", "--scale 1.005"),
        ("--translate 1,200.5 0,125 1.080", "--translate 1200.5 0.125 1.08"),
    ],
)
def test_spellings_of_a_transform(cli, loose, strict):
    assert_allclose(*(cli("matrix --json", words).json["matrix"] for words in (loose, strict)), atol=1e-15)


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("-x 1,080", "write 1080 or 1.08"),
        ("-x pi/2", "add --radians"),
        ("-x 90deg --radians", "leave out --radians"),
        ("-x pi/0 --radians", "not a finite number"),
        ("-x 2**9 --radians", "not a finite number"),
        ("-x __import__('os') --radians", "not a finite number"),
        ("-x 10²", "not a finite number"),
        ("--angles 30,60 90", "3 arguments"),
        ("--angles 30,60,90,5", "3 arguments"),
    ],
)
def test_doubtful_numbers_are_refused(cli, words, cause):
    assert cause in cli("matrix", words, code=2).err


@pytest.mark.parametrize(
    ("bed", "centre"),
    [("256", (128, 128)), ("220x200", (110, 100)), ("220,200,90", (110, 100)), ("220 200 90", (110, 100)),
     ("220,5X200mm", (110.25, 100))],
)  # fmt: skip
def test_spellings_of_a_bed(cli, bed, centre):
    cli("orient --bed", bed, save("in.stl", binary()), "-o out.stl")
    points = corners("out.stl").reshape(-1, 3)[:, :2]
    assert_allclose((points.min(axis=0) + points.max(axis=0)) / 2, centre, atol=1e-3)


def test_two_sides_set_no_height_and_one_is_a_cube(cli):
    save("tall.stl", binary(WEDGE * (1, 1, 100)))
    cli("orient tall.stl --down 0,0,-1 --bed 50x50 --dry-run")
    cli("orient tall.stl --down 0,0,-1 --bed 50 --dry-run", code=1)


def test_slips_get_a_suggestion(cli, here):
    save("in.stl", binary())
    assert "in.stl -o out.stl" in cli("rotate in.stl out.stl -x 90", code=2).err
    assert "Did you mean 'orient'?" in cli("oreint in.stl", code=2).err
    assert "comes first" in cli("in.stl -x 90", code=2).err
    assert list(tree(here)) == ["in.stl"]


def test_a_file_may_be_named_like_a_number(cli):
    cli("rotate --angles 1,2,3", save("4", binary()), "-o out.stl --verify")


@pytest.mark.parametrize("words", ["orient in.stl --dry-run", "rotate in.stl -x 90° --verify", "orient -h"])
def test_an_ascii_locale(here, words):
    save("in.stl", binary())
    environment = {**os.environ, "LC_ALL": "C", "PYTHONCOERCECLOCALE": "0", "PYTHONUTF8": "0"}
    done = subprocess.run([*MESHROT, *words.split()], env=environment, capture_output=True)
    assert done.returncode == 0, done.stderr
    assert b"\\x" not in done.stdout
    assert (b"mm2" in done.stdout) == ("--dry-run" in words)


@pytest.mark.parametrize(
    ("rows", "angle"),
    [
        ('input,angle1\na.stl,"1,080"', None),
        ("input\tangle1\na.stl\t1,080", None),
        ("input;angle1;angle2\na.stl;1,080;0.0", None),
        ("input;angle1;angle2\na.stl;1.080;0,0", None),
        ("input;angle1;angle2;angle3\na.stl;1.080;0,0;0.0", None),
        ("input;angle1\na.stl;1,080", 1.08),
        ('input,angle1,angle2\na.stl,"1,080","0,0"', 1.08),
        ("input,angle1\na.stl,1.080", 1.08),
        ('input,angle1\na.stl,"1,085.00"', 1085),
        ("input;angle1\na.stl;1.085,00", 1085),
        ("input;angle1\na.stl;1\u202f085", 1085),
        ("input,angle1\na.stl,(0.29)", -0.29),
        ("input;angle1\na.stl;(22,5)", -22.5),
        ("input,angle1\na.stl,30-", -30),
    ],
)
def test_numbers_in_a_manifest(cli, rows, angle):
    save("a.stl", binary())
    outcome = cli("batch", save("jobs.csv", rows), code=2 if angle is None else 0)
    if angle is None:
        assert "row 2: angle1" in outcome.err
        assert "thousands or decimals" in outcome.err
    else:
        assert_allclose(corners("a_rotated.stl"), moved(WEDGE, turn("x", angle)), atol=1e-5)


@pytest.mark.parametrize(
    ("separator", "cell", "value"),
    [
        (",", '"1,300"', None),
        ("\t", "1,300", None),
        (" ", "1,300", None),
        (";", "1,300", 1.3),
        (",", '"1,300.5"', 1300.5),
        ("\t", "1,300.5", 1300.5),
        (";", "1.300,5", 1300.5),
        (";", "1\u00a0300", 1300),
        (",", "(0.29)", -0.29),
        (",", '"(1,300.5)"', -1300.5),
        (";", "(0,29)", -0.29),
        ("\t", "(0.29)", -0.29),
        (", ", "np.float64(0.29)", 0.29),
    ],
)
def test_numbers_in_a_matrix_file(cli, separator, cell, value):
    text = "1 0 0 0\n0 1 0 0\n0 0 1 X\n0 0 0 1\n".replace(" ", separator).replace("X", cell)
    outcome = cli("matrix --json --matrix", save("m.csv", text), code=2 if value is None else 0)
    if value is None:
        assert outcome.err.startswith("error: m.csv: '1,300' is ambiguous")
    else:
        assert outcome.json["matrix"][2][3] == value


def test_the_shared_cases(cli, shared):
    cases = shared / "cases/typed"
    assert "'1,080' is ambiguous" in cli("batch -o out", cases / "thousands.csv", code=2).err
    assert "'1,300' is ambiguous" in cli("matrix --matrix", cases / "matrix_thousands.csv", code=2).err


@given(st.floats(allow_nan=False, allow_infinity=False))
def test_any_float_is_read_back(value):
    assert typed.number(repr(value)) == value


@given(st.text("0123456789.,()-+e pi*/°%x;\u2212\udcc2\ud800", max_size=9))
def test_any_text_is_a_finite_number_or_an_error(text):
    for read in (typed.number, typed.degrees, typed.factor, typed.point, lambda text: typed.bed(text)[:2]):
        try:
            assert np.isfinite(read(text)).all()
        except MeshrotError as error:
            assert str(error)
