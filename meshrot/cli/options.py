"""Declared options as Click's flags, and the few that only the command has."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, TypeVar

import click

from meshrot.cli.lists import Typed
from meshrot.options import kinds
from meshrot.options.table import OPTIONS, READING, RUNNING, Option

Function = TypeVar("Function", bound=Callable[..., Any])
Options = dict[str, Any]

PATH = click.Path(readable=False)  # it checks nothing, but lets a shell complete names


def together(*decorators: Callable[[Function], Function]) -> Callable[[Function], Function]:
    """One decorator that adds several options, in this order."""

    def decorate(function: Function) -> Function:
        for decorator in reversed(decorators):
            function = decorator(function)
        return function

    return decorate


def flag(name: str, help: str) -> Callable[[Function], Function]:
    """An option that is on or off."""
    return click.option(name, is_flag=True, help=help)


def flags(*options: Option | str, **helps: str) -> Callable[[Function], Function]:
    """The flags of declared options, each given itself or by name. `helps` reword some for one command."""
    declared = (OPTIONS[option] if isinstance(option, str) else option for option in options)
    return together(*(_flag_of(option, helps.get(option.name, option.help)) for option in declared))


def _flag_of(option: Option, help: str) -> Callable[[Function], Function]:
    """An option that is not typed is None or False, and `given` leaves it out."""
    kind, names = option.kind, (*(option.flags or [option.flag]), option.name)
    if not kind.metavar:
        return click.option(*names, is_flag=True, help=help)
    if isinstance(default := option.default, float | str) and default not in ("", 1):
        help += f" Default: {default:g}." if isinstance(default, float) else f" Default: {default}."
    type = (
        PATH
        if kind in (kinds.PATH, kinds.FOLDER)
        else Typed(option.read, kind.words, kind.choices, kind.takes_one)
    )
    if kind is kinds.AXES:
        joined: dict[str, Any] = {"multiple": True, "callback": lambda _, __, axes: "".join(axes) or None}
        return click.option(*names, type=type, metavar=kind.metavar, help=help, **joined)
    return click.option(*names, type=type, metavar=kind.metavar, help=help)


def given(options: Options) -> Options:
    """The options that have a value."""
    return {name: value for name, value in options.items() if value is not None}


json_option = flag("--json", "Print one JSON object a line.")
batch_options = together(flags(*RUNNING, *READING), json_option)
inputs_argument = click.argument("inputs", nargs=-1, required=True, type=PATH, metavar="INPUT...")


def output_option(metavar: str, help: str, **settings: Any) -> Callable[[Function], Function]:
    """The -o of a command."""
    return click.option("-o", "--output", type=PATH, metavar=metavar, help=help, **settings)


def model_output(default: str) -> Callable[[Function], Function]:
    """The -o of a command that writes models."""
    return output_option(
        "OUTPUT", f"A file, a folder, or - for standard output. Default: {default} beside the input."
    )
