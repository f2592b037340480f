"""Print the public surface of whichever meshrot is importable: `python surface.py > N/surface.json`."""

import dataclasses
import inspect
import json

import click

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


if __name__ == "__main__":
    print(json.dumps(surface(), indent=1))
