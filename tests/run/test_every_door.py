"""Every verb, through every door, on every kind of input: the same few things always hold."""

import io
import os
import sys
import zipfile
from pathlib import Path
from typing import NamedTuple

import pytest

import meshrot
from tests.support import WEDGE, binary, kit, moved, painted, save, tree, turn

pytestmark = pytest.mark.filterwarnings("ignore::meshrot.MeshrotWarning")

# What is typed for each kind of input, and the models that it stands for.
KINDS = {
    "file": ("in/a.stl", ["in/a.stl"]),
    "folder": ("in", ["in/a.stl", "in/b.obj"]),
    "pattern": ("in/[ab].*", ["in/a.stl", "in/b.obj"]),
    "zip": ("in.zip", ["in.zip/a.stl", "in.zip/b.obj"]),
    "stdin": ("-", ["-"]),
    "list": ("list.csv", ["in/a.stl", "in/b.obj"]),
}


class Verb(NamedTuple):
    """A verb as each door spells it. `call` takes a source and a target."""

    command: str
    call: object
    cells: dict | None = None  # of a manifest's row
    job: object = None  # the action of a `Job`
    takes_many: bool = False  # whether `call` is given all the inputs at once
    output: str = "out/"
    stdin_output: str = "out/a.stl"


VERBS = {
    "rotate": Verb(
        "rotate --angles 10 20 30",
        lambda *paths, **more: meshrot.rotate_file(*paths, (10, 20, 30), **more),
        {"angle1": 10, "angle2": 20, "angle3": 30},
        meshrot.euler_matrix((10, 20, 30)),
    ),
    "orient": Verb(
        "orient --down 1 0 0 --split",
        lambda *paths, **more: meshrot.orient_file(*paths, down=(1, 0, 0), split=True, **more),
        {"down": "1 0 0", "split": "yes"},
        meshrot.OrientOptions(down=(1, 0, 0), split=True),
    ),
    "align": Verb(
        "align --onto reference.stl",
        lambda *paths, **more: meshrot.align_file(*paths, onto="reference.stl", **more),
        {"onto": "reference.stl"},
    ),
    "convert": Verb(
        "convert --scale 2",
        lambda *paths, **more: meshrot.convert_file(*paths, scale=2, **more),
        {"action": "convert", "scale": 2},
    ),
    "split": Verb(
        "convert --split",
        lambda *paths, **more: meshrot.convert_file(*paths, split=True, **more),
        {"action": "convert", "split": "yes"},
        takes_many=True,
        stdin_output="out/",
    ),
    "merge": Verb(
        "convert --merge",
        lambda *paths, **more: meshrot.convert_file(*paths, merge=True, **more),
        takes_many=True,
        output="out/all.3mf",
        stdin_output="out/all.3mf",
    ),
    "arrange": Verb(
        "arrange --bed 100 --keep-pose --split",
        lambda *paths, **more: meshrot.arrange(
            *paths, bed=100, keep_pose=True, split=True, workers=1, **more
        ),
        takes_many=True,
        stdin_output="out/",
    ),
}


def doors(verb, kind):
    """Those that exist. Only `arrange` takes a list as its input; for the others, a list is a manifest."""
    if kind == "list" and not verb.command.startswith("arrange"):
        return [by_manifest, by_function] if verb.cells else []
    found = [by_command, by_function]
    if kind != "stdin":
        found += [by_manifest] if verb.cells else []
        found += [by_jobs] if verb.job is not None else []
    return found


def output_for(verb, kind):
    return verb.stdin_output if kind == "stdin" else verb.output


def named_in(records):
    names = set()
    for record in records:
        plates = [plate["output"] for plate in record.get("plates", ())]
        names.update(record.get("outputs") or plates or [record["output"]])
    return names


def by_command(cli, verb, kind, dry_run):
    flag = "--dry-run" if dry_run else "--verify"
    return named_in(cli(verb.command, KINDS[kind][0], "-o", output_for(verb, kind), flag, "--json").records)


def by_manifest(cli, verb, kind, dry_run):
    rows = [["input", "output", *verb.cells]]
    rows += [[source, "out/", *map(str, verb.cells.values())] for source in KINDS[kind][1]]
    manifest = save("jobs.csv", "".join(",".join(row) + "\n" for row in rows))
    records = cli("batch", manifest, "-j1 --json", "--dry-run" if dry_run else "--verify").records
    manifest.unlink()
    return named_in(records)


def by_function(cli, verb, kind, dry_run):
    typed, sources = KINDS[kind]
    takes_it_as_typed = verb.takes_many and (kind != "list" or verb.command.startswith("arrange"))
    options = {"dry_run": True} if dry_run else {"verify": True}
    results = [
        verb.call(source, output_for(verb, kind), **options)
        for source in ([typed] if takes_it_as_typed else sources)
    ]
    has_names = dry_run and not verb.command.startswith("rotate")  # which returns only the matrix
    return named_in(result.as_json() for result in results) if has_names else None


def by_jobs(cli, verb, kind, dry_run):
    jobs = [meshrot.Job(source, "out/", verb.job) for source in KINDS[kind][1]]
    results = meshrot.run_batch(jobs, workers=2, dry_run=dry_run, verify=not dry_run)
    assert all(results)
    return {result.target for result in results}


@pytest.fixture
def inputs(here, request):
    """Two models, one of them with a material. To align, both have the reference's shape."""
    shape = WEDGE if request.node.callspec.params.get("name") == "align" else kit(2)
    save("in/a.stl", binary(moved(shape, turn("z", 30)))), painted("in/b.obj", texture="skin.png")
    (
        save("reference.stl", binary(moved(WEDGE, turn("x", 40)))),
        save("list.csv", "input\nin/a.stl\nin/b.obj\n"),
    )
    with zipfile.ZipFile("in.zip", "w") as archive:
        for name in os.listdir("in"):
            archive.write(f"in/{name}", name)
    return tree(here)


def pipe_in(monkeypatch):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(Path("in/a.stl").read_bytes())))


@pytest.mark.parametrize(
    ("name", "kind"), [(name, kind) for name in VERBS for kind in KINDS if doors(VERBS[name], kind)]
)
def test_a_verb_that_writes(cli, here, inputs, monkeypatch, tmp_path_factory, name, kind):
    outputs = []
    for door in doors(VERBS[name], kind):
        pipe_in(monkeypatch)
        planned = door(cli, VERBS[name], kind, dry_run=True)
        assert (tree(here), os.path.exists("out")) == (inputs, False), door

        pipe_in(monkeypatch)
        reported = door(cli, VERBS[name], kind, dry_run=False)
        outputs.append(tree("out"))
        models = {Path("out", path) for path in outputs[-1] if not path.endswith((".mtl", ".png"))}
        for names in (planned, reported):
            assert names is None or set(map(Path, names)) == models, door
        os.rename("out", tmp_path_factory.mktemp("done") / "out")
        assert tree(here) == inputs, door
    assert outputs[0] and all(other == outputs[0] for other in outputs[1:])


@pytest.mark.parametrize("kind", [kind for kind in KINDS if kind != "list"])
def test_the_verbs_that_only_read(cli, here, inputs, monkeypatch, kind):
    typed, sources = KINDS[kind]
    pipe_in(monkeypatch)
    volumes = [record["volume"] for record in cli("info --json", typed).records]
    pipe_in(monkeypatch)
    assert [meshrot.info(source).volume for source in sources] == volumes
    pipe_in(monkeypatch)
    results = meshrot.run_batch(map(meshrot.Job, sources), workers=1)
    assert [result.details["volume"] for result in results] == volumes

    pipe_in(monkeypatch)
    cli("preview --scale 2 -o a/view.mlp", typed)
    pipe_in(monkeypatch)
    meshrot.preview_file(typed, "b/view.mlp", scale=2)
    assert tree("a") == tree("b") != {}
    assert {
        path: content for path, content in tree(here).items() if Path(path).parts[0] not in ("a", "b")
    } == inputs
