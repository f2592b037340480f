"""Options that take several numbers, which may be typed as several words or as one."""

from __future__ import annotations

import os
import re
from collections.abc import Callable, Sequence
from typing import Any

import click

from meshrot.cli.help import HelpfulCommand
from meshrot.errors import MeshrotError
from meshrot.files import typed

_TYPED_AXES = "meshrot.axes"


class Typed(click.ParamType):  # type: ignore[type-arg]  # not generic in Click 8.2
    """A value that one of `files.typed`'s functions reads. `words` is how many words it may take up."""

    name = "value"

    def __init__(
        self,
        parse: Callable[[str], Any],
        words: int = 1,
        choices: Sequence[str] = (),
        takes_one: bool = False,
    ) -> None:
        self._parse, self.words, self._choices, self.takes_one = parse, words, choices, takes_one

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        try:
            return self._parse(value) if isinstance(value, str) else value
        except MeshrotError as error:
            self.fail(str(error), param, ctx)

    def shell_complete(self, ctx: click.Context, param: click.Parameter, incomplete: str) -> list[Any]:
        return click.Choice(self._choices).shell_complete(ctx, param, incomplete)


def numbers(count: int, parse: Callable[[str], Any] = typed.number) -> Typed:
    """The type of an option that takes `count` numbers."""

    def read(text: str) -> tuple[Any, ...]:
        if len(typed.words_of(text, count)) != count:
            raise MeshrotError(f"needs {count} arguments, parted by spaces or by commas, not {text!r}")
        return typed.several(text, count, parse)

    return Typed(read, count)


def is_number(word: str) -> bool:
    """Whether a word starts like a number or a list of them, and has nothing of a file's name."""
    if typed.is_bare(word) or word.startswith("--"):
        return not word.startswith("--")
    bare = re.sub(
        r"(?i)deg(rees?)?|rad(ians?)?|pi|mm|(?<=[\d.])[ed](?=[-+]?\d)|°|π|[\udc80-\udcff]", "1", word
    )
    return re.fullmatch(r"[-+\u2212\u2013\d.,;*/%()\[\]_ ]*\d[-+\u2212\d.,;*/%()\[\]_ ]*", bare) is not None


class Command(HelpfulCommand):
    """A command that joins the words of a list, and remembers the order of -x, -y and -z."""

    def parse_words(self, ctx: click.Context, args: list[str]) -> list[str]:
        args = self._joined(args)
        if any(word.startswith(("-x", "-y", "-z")) for word in args):  # Click would group them by name
            names = (option.name or "" for option in self.make_parser(ctx).parse_args(list(args))[2])
            ctx.meta[_TYPED_AXES] = "".join(name for name in names if name in ("x", "y", "z"))
        return super().parse_words(ctx, args)

    def _joined(self, args: list[str]) -> list[str]:
        options = {
            name: p for p in self.params if isinstance(p, click.Option) and not p.is_flag for name in p.opts
        }
        joined, rest = [], list(reversed(args))
        while rest and rest[-1] != "--":
            name, equals, first = (word := rest.pop()).partition("=")
            if name not in options or not (equals or rest) or (equals and not name.startswith("--")):
                joined.append(word)
                continue
            value, count = first if equals else rest.pop(), getattr(options[name].type, "words", 1)
            if getattr(options[name].type, "takes_one", False):
                more = [word for word in rest[:-count:-1] if is_number(word) and not os.path.lexists(word)]
                if len(more) == count - 1 and is_number(value):
                    value = "; ".join([value, *(rest.pop() for _ in more)])
            elif count > 1 and is_number(value):
                while rest and len(typed.words_of(value, count)) < count and is_number(rest[-1]):
                    value += " " + rest.pop()
            joined += [max(options[name].opts, key=len), value]  # Click finds a long name far sooner
        return joined + rest[::-1]


def typed_axes() -> str:
    """The letters of -x, -y and -z, as they were typed."""
    return str(click.get_current_context().meta.get(_TYPED_AXES, ""))
