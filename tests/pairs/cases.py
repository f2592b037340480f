"""What a case is made of. Options and formats come from their declarations, so a new one needs no edit."""

import contextlib
import functools
import gzip
import io
import tempfile
import zipfile
from pathlib import Path
from typing import NamedTuple

import click
import numpy as np
import trimesh

import meshrot
from meshrot.cli.app import app
from meshrot.cli.lists import Flag
from meshrot.formats.table import FORMATS
from meshrot.options.shared import SHARES
from tests import threemf
from tests.support import DATA, WEDGE, binary, moved, save, text, turn


class Verb(NamedTuple):
    """A command, and what it cannot do without."""

    command: str
    function: object
    bases: tuple[dict, ...] = ({},)  # the first is the usual one; an option may need another to show
    writes: bool = True


ANGLES = {"angles": "10 20 30"}
VERBS = {
    "rotate": Verb("rotate", meshrot.rotate_file, (ANGLES, {"scale": "2"})),
    "orient": Verb("orient", meshrot.orient_file, ({"down": "1 0 0"}, {}, {"bed": "900"})),
    "align": Verb("align", meshrot.align_file, ({"onto": "reference.stl"}, {}, ANGLES, {"scale": "2"})),
    "convert": Verb("convert", meshrot.convert_file, ({"scale": "2"},)),
    "split": Verb("convert", meshrot.convert_file, ({"split": "yes"},)),
    "merge": Verb("convert", meshrot.convert_file, ({"merge": "yes"},)),
    "arrange": Verb("arrange", meshrot.arrange, ({"bed": "2000", "keep_pose": "yes"}, {"bed": "2000"}, {})),
    "info": Verb("info", meshrot.info, writes=False),
    "preview": Verb("preview", meshrot.preview_file, (ANGLES, {"scale": "2"}), writes=False),
    "verify": Verb("verify", meshrot.verify, ({}, ANGLES, {"scale": "2"}), writes=False),
    "recover": Verb("recover", meshrot.recover, writes=False),
}
DOORS = ("command", "python", "manifest", "jobs")
INPUTS = ("file", "folder", "pattern", "zip", "member", "stdin", "list", "mesh")
OUTPUTS = ("folder", "file", "none", "stdout")
# Each format under its first suffix. ASCII STL has none of its own.
SUFFIXES = {name: format.suffixes[-1] if format.suffixes else ".stl" for name, format in FORMATS.items()}
SUFFIXES["gzip"] = ".stl.gz"
FACTORS = {"verb": tuple(VERBS), "door": DOORS, "input": INPUTS, "output": OUTPUTS, "format": tuple(SUFFIXES)}

SHARED = {option.name: option for share in SHARES for option in share.options if option.example}
CONDITIONAL = {option.name for share in SHARES if share.is_conditional for option in share.options}
FACTS = "facts.json"
STEMS = ("a_x2", "sub/b")


@functools.cache
def flags_of(command):
    """A command's options, by their names."""
    parameters = app.get_command(click.Context(app), command).params
    return {flag.name: flag.declared for flag in parameters if isinstance(flag, Flag)}


def own_options(verb):
    """Those that are not shared, and for which the declaration has an example."""
    declared = flags_of(VERBS[verb].command)
    return {name: option for name, option in declared.items() if name not in SHARED and option.example}


OPTIONS = {name: option for verb in VERBS for name, option in own_options(verb).items()} | SHARED


class Case(NamedTuple):
    """One way to ask for one thing."""

    verb: str = "rotate"
    door: str = "command"
    input: str = "file"
    output: str = "folder"
    format: str = "binary"
    options: frozenset = frozenset()  # their names
    base: int = 0
    to: str = "obj"  # the value of that option, and the suffix of an output that is a file
    keeps_facts: bool = False  # whether it writes a JSON report

    def without(self, *names):
        return self._replace(options=self.options - set(names))

    def adding(self, *names):
        return self._replace(options=self.options | set(names))

    def typed(self):
        """Each option as text."""
        examples = {name: self.to if name == "to" else OPTIONS[name].example for name in sorted(self.options)}
        return VERBS[self.verb].bases[self.base] | examples | ({"report": FACTS} if self.keeps_facts else {})

    def models(self):
        """The files that hold what the input stands for."""
        stems = STEMS if self.input in ("folder", "pattern", "zip", "list") else STEMS[:1]
        return [f"in/{stem}{SUFFIXES[self.format]}" for stem in stems]

    def argument(self, root="in"):
        """What is typed for the input. `verify` and `recover` take a second like it."""
        name = STEMS[0] + SUFFIXES[self.format]
        return {
            "file": f"{root}/{name}",
            "folder": root,
            "pattern": f"{root}/**/[ab]*",
            "zip": f"{root}.zip",
            "member": f"{root}.zip/{name}",
            "stdin": "-" if root == "in" else f"{root}/{name}",
            "list": "list.csv",
            "mesh": f"{root}/{name}",
        }[self.input]

    def target(self):
        """What is typed for the output, if anything."""
        if self.verb == "preview":
            return {"file": "out/view.mlp", "folder": "out/", "none": None, "stdout": "-"}[self.output]
        return {"file": f"out/all.{self.to}", "folder": "out/", "none": None, "stdout": "-"}[self.output]

    def pipes_out(self):
        """Whether the model goes to standard output."""
        is_implied = (self.input, self.output) == ("stdin", "none") and self.verb != "arrange"
        return self.output == "stdout" or is_implied

    def __repr__(self):
        words = " ".join(f"--{name} {value}" for name, value in self.typed().items())
        return f"<{self.verb} by {self.door}: {self.input} of {self.format} to {self.output}; {words}>"


# Two bodies with no symmetry, in no good pose and away from the origin.
SHAPE = np.concatenate([WEDGE, moved(WEDGE * 1.25, turn("xyz", (50, 20, 10), (40, 0, 0)))])
SHAPE = moved(SHAPE, turn("xyz", (20, 35, 30), (5, 6, 7))).astype(np.float32).astype(np.float64)


@functools.cache
def read_by_others(content, name):
    """The triangles of a file as trimesh or lib3mf finds them, in the file's own numbers."""
    if name.endswith(".gz"):
        content, name = gzip.decompress(content), name.removesuffix(".gz")
    if name.endswith(".3mf"):
        import lib3mf

        with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
            return threemf.read_with_lib3mf(lib3mf, save("model.3mf", content))[0].astype(np.float64)
    kind = name.rpartition(".")[2].lower().replace("stp", "step")
    scene = trimesh.load_scene(io.BytesIO(content), file_type=kind, process=False, skip_materials=True)
    triangles = np.array(scene.to_mesh().triangles)
    return triangles * 1000 if kind == "step" else triangles  # which it gives in metres


def _model(format):
    """The content of an input, written by something other than meshrot."""
    if format in ("binary", "ascii", "gzip"):
        content = text(SHAPE, number="%.9g").encode() if format == "ascii" else binary(SHAPE)
        return gzip.compress(content, mtime=0) if format == "gzip" else content
    if format == "step":
        return (DATA / "readers/sign.step").read_bytes()
    if format == "3mf":
        meshes = "".join(threemf.mesh(number, half) for number, half in enumerate(np.split(SHAPE, 2), 1))
        return Path(threemf.package(threemf.model(meshes, threemf.item(1) + threemf.item(2)))).read_bytes()
    halves = [trimesh.Trimesh(**trimesh.triangles.to_kwargs(half)) for half in np.split(SHAPE, 2)]
    whole = trimesh.Scene(halves) if format in ("glb", "gltf") else trimesh.util.concatenate(halves)
    if format == "gltf":
        return trimesh.exchange.gltf.export_gltf(whole, embed_buffers=True)["model.gltf"]
    content = whole.export(file_type=format)
    return content.encode() if isinstance(content, str) else content


@functools.cache
def files_for(format):
    """All that lies in the working folder before a case."""
    content, suffix = _model(format), SUFFIXES[format]
    models = {stem + suffix: content for stem in STEMS}
    if format == "obj":  # one has a material and a texture, which must go wherever it goes
        models[STEMS[1] + suffix] = b"mtllib m.mtl\nusemtl paint\n" + content
        models |= {"sub/m.mtl": b"newmtl paint\nKd 1 0 0\nmap_Kd skin.png\n", "sub/skin.png": b"a picture"}
    archive = io.BytesIO()
    with zipfile.ZipFile(archive, "w") as packed:
        for name, member in models.items():
            packed.writestr(zipfile.ZipInfo(name), member)
    files = {f"{root}/{name}": member for root in ("in", "twin") for name, member in models.items()}
    reference = moved(read_by_others(content, suffix), turn("xyz", (40, 5, 0), (1, 2, 3)))
    rows = "".join(f"in/{stem}{suffix}\n" for stem in STEMS)
    return files | {
        "in.zip": archive.getvalue(),
        "twin.zip": archive.getvalue(),
        "reference.stl": binary(reference),
        "list.csv": f"input\n{rows}".encode(),
    }
