"""--help, --version and paths without Click's search for translations, which costs every run 2 ms."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING

import click

if TYPE_CHECKING:
    from click.shell_completion import CompletionItem


def printing_option(names: list[str], help: str, text: Callable[[click.Context], str]) -> click.Option:
    """An option that prints a text and ends the run."""

    def show(context: click.Context, _option: click.Parameter, given: bool) -> None:
        if given and not context.resilient_parsing:
            click.echo(text(context))
            context.exit()

    return click.Option(names, is_flag=True, is_eager=True, expose_value=False, help=help, callback=show)


_HELP = printing_option(["-h", "--help"], "Show this message and exit.", click.Context.get_help)


class PlainHelp(click.Command):
    """A command with that --help."""

    def get_help_option(self, ctx: click.Context) -> click.Option:
        return _HELP


class PlainPath(click.types.StringParamType):
    """A path. It checks nothing itself, but lets a shell complete names."""

    name = "path"

    def shell_complete(
        self, ctx: click.Context, param: click.Parameter, incomplete: str
    ) -> list[CompletionItem]:
        from click.shell_completion import CompletionItem

        return [CompletionItem(incomplete, type="file")]
