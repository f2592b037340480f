"""Each verb gives the same bytes through the command, Python and a manifest's row."""

import shutil
from pathlib import Path

import pytest
from scipy.spatial.transform import Rotation

import meshrot
from tests.support import SAMPLES, save, tree

TURN = {"pivot": "centroid", "scale": 0.5, "mirror": "x", "translate": (1, 2, -3), "drop": True}
ORIENT = {"goal": "support", "overhang_angle": 50, "bed": (200, 180, 150), "pick": 2, "square": True}


def as_text(value):
    return " ".join(map(str, value)) if isinstance(value, tuple) else "yes" if value is True else str(value)


def as_flags(options):
    return " ".join(f"--{k.replace('_', '-')} {'' if v is True else as_text(v)}" for k, v in options.items())


def run_row(cli, **cells):
    save("jobs.csv", f"input,{','.join(cells)}\npart.stl,{','.join(map(as_text, cells.values()))}\n")
    cli("batch jobs.csv")


def assert_same(*names):
    first, *others = (Path(name).read_bytes() for name in names)
    assert first != Path("part.stl").read_bytes()
    assert all(other == first for other in others)


@pytest.fixture(autouse=True)
def part(here):
    shutil.copy(SAMPLES / "bracket.stl", "part.stl")


@pytest.mark.parametrize("options", [{}, TURN, {"pivot": (1, 2, 3)}])
def test_rotate(cli, options):
    cli("rotate part.stl --angles 30 60 90 --order xzy --frame local -o a.stl", as_flags(options))
    meshrot.rotate_file("part.stl", "b.stl", (30, 60, 90), "xzy", "local", verify=True, **options)
    meshrot.transform_file("part.stl", "c.stl", meshrot.euler_matrix((30, 60, 90), "xzy", "local"), **options)
    run_row(cli, output="d.stl", angle1=30, angle2=60, angle3=90, order="xzy", frame="local", **options)
    assert_same("a.stl", "b.stl", "c.stl", "d.stl")


@pytest.mark.filterwarnings("ignore::meshrot.MeshrotWarning")
@pytest.mark.parametrize("suffix", ["3mf", "obj", "ply", "off", "glb", "stl.gz"])
def test_convert(cli, suffix):
    cli("convert part.stl -o a --to", suffix)
    result = meshrot.convert_file("part.stl", "b", to=suffix, verify=True)
    run_row(cli, output=f"c/part.{suffix}", action="convert")
    meshrot.run_batch([meshrot.Job("part.stl", f"d/part.{suffix}", Rotation.identity())])
    assert (result.target, bool(result.verification)) == (f"b/part.{suffix}", True)
    assert_same(*(f"{folder}/part.{suffix}" for folder in "abcd"))


@pytest.mark.filterwarnings("ignore::meshrot.MeshrotWarning")
@pytest.mark.parametrize(
    "options",
    [ORIENT, {"down": (-1, 0, 0)}, {"show": (0, 1, 0), "load": (1, 0, 0)}, {"process": "resin"}],
    ids=lambda options: next(iter(options)),
)
def test_orient(cli, options):
    record = cli("orient part.stl -o a.stl --json", as_flags(options)).json
    result = meshrot.orient_file("part.stl", "b.stl", **options)
    run_row(cli, output="c.stl", **options)
    meshrot.run_batch([meshrot.Job("part.stl", "d.stl", meshrot.OrientOptions(**options))])
    assert_same("a.stl", "b.stl", "c.stl", "d.stl")
    assert (result.matrix.tolist(), result.after.height) == (record["matrix"], record["after"]["height"])


@pytest.mark.parametrize("suffix", ["mlp", "png", "html"])
def test_preview(cli, suffix):
    cli("preview part.stl --angles 30 60 90 --frame local --steps --drop -o", f"a.{suffix}")
    meshrot.preview_file("part.stl", f"b.{suffix}", angles=(30, 60, 90), frame="local", steps=True, drop=True)
    assert_same(f"a.{suffix}", f"b.{suffix}")


@pytest.mark.filterwarnings("ignore::meshrot.MeshrotWarning")
def test_arrange(cli):
    cli("arrange part.stl --bed 150x150x100 --gap 4 --copies 3 -o a")
    meshrot.arrange("part.stl", "b", bed=(150, 150, 100), gap=4, copies=3)
    cli("arrange --bed 150x150x100 --gap 4 -o c", save("list.csv", "input,count\npart.stl,3\n"))
    plates = [
        {name: data for name, data in tree(folder).items() if name.endswith(".3mf")} for folder in "abc"
    ]
    assert plates[0] == plates[1] == plates[2] != {}


def test_info_verify_and_recover(cli):
    assert meshrot.info("part.stl").as_json() == cli("info part.stl --json").json
    matrix = meshrot.rotate_file("part.stl", "b.stl", (10, 20, 30))
    record = cli("verify part.stl b.stl --angles 10 20 30 --json").json
    assert meshrot.verify("part.stl", "b.stl", matrix).max_deviation == record["max_deviation"]
    found = cli("recover part.stl b.stl --json").json
    assert meshrot.recover("part.stl", "b.stl").matrix.tolist() == found["matrix"]
