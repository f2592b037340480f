"""Messages for Python callers. The layers below name an option by its flag; here it becomes a keyword."""

from __future__ import annotations

import functools
import re
import warnings
from collections.abc import Callable, Collection, Iterable, Iterator
from contextlib import contextmanager
from typing import ParamSpec, TypeVar

from meshrot.errors import MeshrotError, MeshrotWarning
from meshrot.options.table import OPTIONS

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")

# A flag stands as a word of its own, which keeps a file named "a--force.stl" out of this.
_FLAG = r"(?<![^\s(])--[a-z]+(?:-[a-z]+)*(?![\w/\\-]|\.\w)"
_SPELLINGS = {o.flag: o.keyword or f"{o.name}={'' if o.kind.metavar else True}" for o in OPTIONS.values()}
# What only some functions take is pointed out in one that does.
_ELSEWHERE = ("--salvage", "--tolerance", "--asset-root")


def in_keywords(message: str, accepted: Collection[str] | None = None) -> str:
    """A message with Python's spelling of each flag. `accepted` are the keywords of the function called."""

    def respell(flag: re.Match[str]) -> str:
        is_elsewhere = (
            accepted is not None and flag[0] in _ELSEWHERE and flag[0][2:].replace("-", "_") not in accepted
        )
        return "convert_file's " * is_elsewhere + _SPELLINGS.get(flag[0], flag[0])

    if "--" not in message:
        return message
    message = re.sub(r"--max-\w+ or (?=MESHROT_)", "the environment variable ", message)
    message = re.sub(
        r"--translate (\S+) (\S+) (\S+) in rotate\b", r"translate=(\1, \2, \3) in rotate_file", message
    )
    message = re.sub(r"--units (\w+) (?=--up)", r"--units \1, ", message)
    message = re.sub(r"(?<![^\s(])--(units|up) (um|mm|cm|m|in|ft|[xyz])\b(?= *(,|;|$))", r'\1="\2"', message)
    return re.sub(r"(?<=\w=) (?=[-\d]|FILE\b)", "", re.sub(_FLAG, respell, message))


@contextmanager
def python_errors(accepted: Collection[str] | None = None) -> Iterator[None]:
    """Respell the flags in any `MeshrotError` that leaves the block."""
    try:
        yield
    except MeshrotError as error:
        error.args = (in_keywords(str(error), accepted),)
        if notes := getattr(error, "__notes__", None):
            notes[:] = [in_keywords(note, accepted) for note in notes]
        raise


def python_call(function: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    """Decorate a public function, so that its errors name keywords."""
    code = function.__code__
    accepted = code.co_varnames[: code.co_argcount + code.co_kwonlyargcount]

    @functools.wraps(function)
    def call(*arguments: Arguments.args, **keywords: Arguments.kwargs) -> Result:
        with python_errors(accepted):
            return function(*arguments, **keywords)

    return call


def emit_warnings(messages: Iterable[str]) -> None:
    """Raise a `MeshrotWarning` for each message, as from the caller's own line."""
    for message in messages:
        warnings.warn(in_keywords(message), MeshrotWarning, stacklevel=_callers_level())


def _callers_level() -> int:
    import inspect

    level, frame = 0, inspect.currentframe()
    while frame and frame.f_globals.get("__name__", "").partition(".")[0] in ("meshrot", "contextlib"):
        level, frame = level + 1, frame.f_back
    return level
