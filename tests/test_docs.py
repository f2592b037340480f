"""The manual's examples and tables are run as they are written."""

import os
import re
import shutil
import subprocess
import sys
from collections import Counter
from pathlib import Path

import numpy as np
import pytest
import stl
import trimesh
from scipy.spatial.transform import Rotation

import meshrot
from tests.support import ROOT, SAMPLES, WEDGE, binary, moved, save

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
EXAMPLE = re.compile(r"^```(sh|python)\n(.*?)^```", re.MULTILINE | re.DOTALL)
DEGREES = {"a": 10, "b": 20, "c": 30}


def shell(program, script, **variables):
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    environment = {**os.environ, "PATH": path, "MESHROT_MESHLAB": "true", **variables}
    command = [program("bash"), "-eo", "pipefail", "-c", script]
    return subprocess.run(command, env=environment, capture_output=True, text=True)


@pytest.mark.parametrize("page", [p for p in PAGES if EXAMPLE.search(p.read_text())], ids=lambda p: p.name)
def test_examples_run(here, program, page):
    shutil.copytree(SAMPLES, "sample_models")
    for language, code in EXAMPLE.findall(page.read_text()):
        done = shell(program, code if language == "sh" else f"python {save('example.py', code)}")
        assert done.returncode == 0, (code, done.stderr)


def test_the_first_command_of_the_readme(cli):
    shutil.copytree(SAMPLES, "sample_models")
    arguments = re.search(r"scripts/run.py meshrot (.*)", PAGES[0].read_text())[1]
    assert "verified" in cli(arguments).out


@pytest.mark.parametrize("page", PAGES, ids=lambda p: p.name)
def test_links_lead_somewhere(page):
    for name, anchor in re.findall(r"\]\((?!http)([^)#]+)#?([^)]*)\)", page.read_text()):
        assert (page.parent / name).exists()
        assert not anchor or f"# {anchor.replace('-', ' ')}\n" in (page.parent / name).read_text().lower()


def test_every_public_name_exists_and_is_in_the_reference():
    reference = (ROOT / "docs/python.md").read_text()
    for name in meshrot.__all__:
        assert getattr(meshrot, name).__doc__
        assert f"`{name}" in reference


def test_shell_completion(program):
    words = {"COMP_WORDS": "meshrot rotate --fra", "COMP_CWORD": "2", "_MESHROT_COMPLETE": "bash_complete"}
    assert shell(program, "meshrot", **words).stdout == "plain,--frame\n"
    words["COMP_WORDS"] = "meshrot rotate par"
    assert shell(program, "meshrot", **words).stdout == "file,par\n"


@pytest.mark.parametrize("frame", ["global", "local"])
@pytest.mark.parametrize("tool", ["SciPy", "trimesh", "numpy-stl", "OpenSCAD", "ADMesh"])
def test_the_table_of_other_tools(here, program, tool, frame):
    row = re.search(rf"^\| {tool} \|(.*)\|(.*)\|$", (ROOT / "docs/conventions.md").read_text(), re.MULTILINE)
    snippets = re.findall("`(.*?)`", row[1 + (frame == "local")])
    names = {letter.upper(): np.radians(angle) for letter, angle in DEGREES.items()}
    result = save("in.stl", binary())
    if tool == "SciPy":
        result = (
            eval(snippets[0], {"Rotation": Rotation, **names}).apply(WEDGE.reshape(-1, 3)).reshape(-1, 3, 3)
        )
    elif tool == "trimesh":
        result = moved(
            WEDGE, eval(snippets[0], {"euler_matrix": trimesh.transformations.euler_matrix, **names})
        )
    elif tool == "numpy-stl":
        result = stl.Mesh.from_file(result)
        exec(snippets[0], {"m": result, **names})
    elif tool == "OpenSCAD":
        values = "".join(f"{letter} = {angle};" for letter, angle in DEGREES.items())
        save("turn.scad", f'{values} {snippets[0]} import("in.stl");')
        subprocess.run([program("openscad"), "-o", result := "out.stl", "turn.scad"], check=True)
    else:
        for snippet in snippets:
            options = re.sub("=([abc])", lambda found: f"={DEGREES[found[1]]}", snippet).split()
            subprocess.run([program("admesh"), "-c", *options, "-b", "in.stl", "in.stl"], check=True)
    assert meshrot.verify(
        WEDGE, result, meshrot.euler_matrix(list(DEGREES.values()), "xyz", frame), tolerance=1e-3
    )


def test_each_class_has_a_name_of_its_own():
    sources = (path.read_text() for path in (ROOT / "meshrot").rglob("*.py"))
    names = Counter(name for source in sources for name in re.findall(r"^class (\w+)", source, re.MULTILINE))
    assert [name for name, count in names.items() if count > 1] == []
