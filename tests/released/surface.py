"""Print the public surface of whichever meshrot is importable: `python surface.py > N/surface.json`."""

import dataclasses
import inspect
import json
import tempfile
import warnings
from pathlib import Path

import click
import numpy as np
import trimesh

import meshrot
from meshrot.cli.app import app


def surface():
    names = {}
    for name in meshrot.__all__:
        thing = getattr(meshrot, name)
        if isinstance(thing, type) and issubclass(thing, BaseException):
            names[name] = {"bases": [base.__name__ for base in thing.__mro__]}
            continue
        fields = (
            [field.name for field in dataclasses.fields(thing)] if dataclasses.is_dataclass(thing) else []
        )
        names[name] = {
            "fields": [field for field in fields if not field.startswith("_")],
            "parameters": [
                f"{p.kind.name} {p.name}" + ("" if p.default is p.empty else f"={p.default!r}")
                for p in inspect.signature(thing).parameters.values()
                if not p.name.startswith("_")
            ],
        }
    context = click.Context(app)
    flags = {
        name: [flag for p in app.get_command(context, name).params for flag in p.opts if flag.startswith("-")]
        for name in app.list_commands(context)
    }
    return {"names": names, "flags": flags}


def returned():
    """For each class that a function returns, however deep in its result, the types of its attributes."""
    classes = {}
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings():
        warnings.simplefilter("ignore", meshrot.MeshrotWarning)
        for result in _results(Path(folder)):
            _describe(result, classes)
    return {
        name: {attribute: sorted(types) for attribute, types in sorted(attributes.items())}
        for name, attributes in sorted(classes.items())
    }


def _results(folder):
    part, two = Path(__file__).parent / "1/part.stl", folder / "two.3mf"
    boxes = [trimesh.creation.box((10, 20, 30)).apply_translation((40 * n, 0, 0)) for n in range(2)]
    meshrot.save(trimesh.Scene(boxes), two)
    cup = trimesh.creation.revolve([(0, 0), (15, 0), (15, 20), (13, 20), (13, 2), (0, 2)], sections=12)
    return [
        meshrot.info(part),
        meshrot.verify(part, part),
        meshrot.verify(part, part, surface=True),
        meshrot.recover(part, part),
        meshrot.align(part, part),
        meshrot.align_file(part, folder / "aligned.stl", onto=part, verify=True),
        meshrot.convert_file(part, folder / "part.obj", scale=2, verify=True),
        meshrot.convert_file(two, folder / "parts", split=True),
        meshrot.orient(cup, process="resin", down=(0, 0, -1)),
        meshrot.orient_file(part, folder / "oriented.stl", top=2, verify=True),
        meshrot.orient_file(two, folder / "oriented.3mf"),
        meshrot.arrange(part, folder / "plates", printer="mk4", verify=True, workers=1),
        meshrot.arrange(part, folder / "none", bed=5, workers=1),
        meshrot.preview_file(part, folder / "view.mlp"),
        meshrot.run_batch([meshrot.Job(part, folder / "job.stl", np.eye(4))], workers=1),
    ]


def _describe(value, classes):
    if type(value).__module__.startswith("meshrot"):
        attributes = classes.setdefault(type(value).__name__, {})
        for name in dir(value):
            if not name.startswith("_"):
                member = getattr(value, name)
                attributes.setdefault(name, set()).add(_type_of(member))
                _describe(member, classes)
    elif isinstance(value, list | tuple):
        for member in value:
            _describe(member, classes)


def _type_of(value):
    if callable(value):
        return "method"
    return type(value.item() if isinstance(value, np.generic) else value).__name__


if __name__ == "__main__":
    print(json.dumps(surface() | {"results": returned()}, indent=1))
