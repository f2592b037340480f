"""Declared options as Click's flags. A command is handed their groups, not the single values."""

from __future__ import annotations

import functools
from collections.abc import Callable, Iterable, Sequence
from typing import TypeAlias

import click

from meshrot.cli.lists import Flag
from meshrot.options.group import Group, Option
from meshrot.options.shared import run_options_of
from meshrot.options.table import RunOptions

Callback: TypeAlias = Callable[..., int]
Decorator: TypeAlias = Callable[[Callback], Callback]

PATH = click.Path(readable=False)  # it checks nothing, but lets a shell complete names


def flags(
    keyword: str, group: type[Group], only: Iterable[Option[object]] | None = None, **helps: str
) -> Decorator:
    """The flags of a group, or `only` some. The command gets the group as its argument `keyword`.

    `helps` reword some flags for this command.
    """
    options = list(group.options.values() if only is None else only)

    def decorate(command: Callback) -> Callback:
        @functools.wraps(command)
        def with_group(**arguments: object) -> int:
            values = {option.name: arguments.pop(option.name) for option in options}
            typed = {
                name: value for name, value in values.items() if value is not None and value is not False
            }
            return command(**arguments, **{keyword: group.of_checked(typed)})

        for option in reversed(options):
            help = helps.get(option.name, option.help)
            click.option(*_names(option), cls=Flag, declared=option, help=help)(with_group)
        return with_group

    return decorate


def _names(option: Option[object]) -> list[str]:
    if option.short_flag == f"-{option.name}":
        return [option.short_flag]
    return [*filter(None, [option.short_flag]), option.flag, option.name]


def run_flags(command: str, more: Sequence[Option[object]] = (), **helps: str) -> Decorator:
    """The flags that a command shares with others, and any `more`. It gets them as `options`."""
    return flags("options", RunOptions, [*more, *run_options_of(command)], **helps)


def all_but(group: type[Group], *left_out: Option[object]) -> list[Option[object]]:
    """The other options of a group."""
    return [option for option in group.options.values() if option not in left_out]


inputs_argument = click.argument("inputs", nargs=-1, required=True, type=PATH, metavar="INPUT...")


def output_option(metavar: str, help: str, default: str | None = None) -> Decorator:
    """The -o of a command."""
    return click.option(
        "-o", "--output", type=PATH, metavar=metavar, help=help, default=default, show_default=bool(default)
    )


def model_output(default: str) -> Decorator:
    """The -o of a command that writes models."""
    return output_option(
        "OUTPUT", f"A file, a folder, or - for standard output. Default: {default} beside the input."
    )
