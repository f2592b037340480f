"""Running a case through its door, in a fresh folder, and all that can be seen of it."""

import contextlib
import dataclasses
import functools
import inspect
import io
import os
import sys
import warnings
from pathlib import Path
from typing import NamedTuple
from unittest import mock

import numpy as np

import meshrot
from meshrot.cli.app import run
from meshrot.manifest.table import COLUMNS
from meshrot.options import kinds
from meshrot.preview import launch
from meshrot.run import checking, dispatch, runner
from tests.pairs.cases import OPTIONS, VERBS, files_for, flags_of, read_by_others
from tests.support import save


class Seen(NamedTuple):
    """What a case did."""

    code: int
    files: dict  # those that are new or changed, with their content
    out: bytes
    messages: str
    result: object  # what a function returned, as plain data
    calls: tuple  # the effects that leave no trace: checks, workers and opened previews


class Folder:
    """The working folder, which is always at the same path, since pages and projects hold theirs."""

    def __init__(self):
        self._files, self._stamps = {}, {}

    def fill(self, files):
        """Make it hold just these files. Those that are still as they were put there stay."""
        now = self._look()
        kept = {
            name
            for name in files
            if now.get(name) == self._stamps.get(name) and self._files.get(name) == files[name]
        }
        for name in now.keys() - kept:
            os.unlink(name)
        for top, _, _ in os.walk(".", topdown=False):
            if top != "." and not os.listdir(top):
                os.rmdir(top)
        for name in files.keys() - kept:
            save(name, files[name])
        self._files, self._stamps = files, self._look()

    def changes(self):
        """The files that were written since it was filled. One that is gone has the content None."""
        now = self._look()
        changed = {name: Path(name).read_bytes() for name in now if now[name] != self._stamps.get(name)}
        return changed | dict.fromkeys(self._stamps.keys() - now.keys())

    def _look(self):
        paths = (os.path.join(top, name)[2:] for top, _, names in os.walk(".") for name in names)
        found = {path.replace(os.sep, "/"): os.stat(path) for path in paths}
        return {name: (status.st_ino, status.st_ctime_ns) for name, status in found.items()}


def _words(typed):
    words = []
    for name, value in typed.items():
        option = OPTIONS.get(name) or flags_of("align")[name]
        flag = option.short_flag or option.flag
        words += [flag] if option.kind is kinds.SWITCH else [flag, value]
    return words


def _keywords(typed):
    """Python's spelling of the same."""
    keywords = {}
    for name, value in typed.items():
        option = OPTIONS.get(name) or flags_of("align")[name]
        if name in ("binary", "ascii"):
            keywords["format"] = name
        elif name == "radians":
            keywords["degrees"] = False
        elif name == "angles":
            keywords[name] = [float(word) for word in value.split()]
        else:
            keywords[name] = option.kind.read(value, "")
    return keywords


def _cells(typed):
    cells = {name: value for name, value in typed.items() if name in COLUMNS}
    angles = typed.get("angles", "").split()
    return cells | {f"angle{number}": angle for number, angle in enumerate(angles, 1)}


@functools.cache
def _parameters(function):
    return set(inspect.signature(function).parameters)


def _takes(function, keywords):
    return set(keywords) <= _parameters(function)


def can_ask(case):
    """Whether the door has a way to say it at all. The command can be asked anything, and may refuse."""
    verb, typed = VERBS[case.verb], case.typed()
    is_spelt = not {"binary", "ascii"} <= case.options
    if case.input == "list" and case.verb != "arrange":
        return False  # for the others, a list is the door "manifest"
    if case.verb in ("info", "verify", "recover") and case.output != "none":
        return False
    if case.door == "command":
        return case.input != "mesh"
    if case.door == "python":
        takes_meshes = case.verb not in ("rotate", "orient", "align")
        has_target = case.output != "none" or "target" not in _parameters(verb.function)
        return (
            is_spelt
            and has_target
            and _takes(verb.function, _keywords(typed))
            and (takes_meshes or case.input != "mesh")
        )
    if case.input in ("stdin", "mesh") or case.output == "stdout":
        return False
    if case.door == "manifest":
        flags = set(typed) - set(_cells(typed)) - {"angles"}
        return verb.writes and case.verb != "arrange" and flags <= set(flags_of("batch"))
    own = set(_keywords(typed)) - _parameters(meshrot.run_batch)
    if case.verb == "orient":
        return is_spelt and case.output != "none" and _takes(meshrot.OrientOptions, own)
    if case.verb == "rotate":
        return is_spelt and case.output != "none" and own == {"angles"}
    return case.verb == "info" and not own and set(typed) <= set(flags_of("info"))


def _by_command(case):
    verb, target = VERBS[case.verb], case.target()
    second = [case.argument("twin")] if case.verb in ("verify", "recover") else []
    return run(
        [verb.command, case.argument(), *second, *(["-o", target] if target else []), *_words(case.typed())]
    ), None


def _by_manifest(case):
    typed = case.typed()
    cells = {"input": case.argument(), "output": case.target() or "", "action": VERBS[case.verb].command}
    cells |= _cells(typed)
    Path("jobs.csv").write_text(f"{','.join(cells)}\n{','.join(cells.values())}\n")
    flags = {name: value for name, value in typed.items() if name not in cells and name != "angles"}
    try:
        return run(["batch", "jobs.csv", *_words(flags)]), None
    finally:
        os.unlink("jobs.csv")


def _by_python(case):
    first = case.argument()
    if case.input == "mesh":
        first = read_by_others(Path(first).read_bytes(), first)
    second = case.argument("twin") if case.verb in ("verify", "recover") else case.target()
    result = VERBS[case.verb].function(first, *filter(None, [second]), **_keywords(case.typed()))
    if isinstance(result, np.ndarray):
        return 0, result.tolist()
    return int(not result), result.as_json() if hasattr(result, "as_json") else repr(vars(result))


def _by_jobs(case):
    keywords = _keywords(case.typed())
    of_run = {name: keywords.pop(name) for name in list(keywords) if _takes(meshrot.run_batch, [name])}
    action = None
    if case.verb == "rotate":
        action = meshrot.euler_matrix(keywords["angles"])
    elif case.verb == "orient":
        action = meshrot.OrientOptions(**keywords)
    (result,) = meshrot.run_batch([meshrot.Job(case.argument(), case.target(), action)], **of_run)
    print(result.error or "", *result.warnings, sep="\n", file=sys.stderr)
    return int(not result), [
        (file.status, file.target, file.details, repr(file.matrix)) for file in result.files or [result]
    ]


_DOORS = {"command": _by_command, "manifest": _by_manifest, "python": _by_python, "jobs": _by_jobs}


@contextlib.contextmanager
def _watching(calls):
    """Note what leaves no trace. A run has no workers unless it asks for them, which saves time."""

    def noting(owner, name, note):
        real = getattr(owner, name)

        def noted(*arguments, **keywords):
            calls.append(note(*arguments))
            return real(*arguments, **keywords)

        return mock.patch.object(owner, name, noted)

    with (
        mock.patch.object(dispatch, "available_cores", lambda: 1),
        mock.patch.object(
            launch, "open_preview", lambda path: calls.append(("opened", os.path.getsize(path) > 0))
        ),
        noting(checking, "_verified", lambda *_: "checked"),
        noting(runner.Run, "results", lambda _, workers, *rest: ("workers", workers)),
    ):
        yield


def see(case, folder, earlier=()):
    """Run a case in a fresh folder, which also holds any `earlier` outputs."""
    files = files_for(case.format)
    folder.fill(files | dict(earlier))
    stdin, stdout, stderr = (
        io.TextIOWrapper(io.BytesIO(piped), "utf-8") for piped in (files[case.models()[0]], b"", b"")
    )
    calls, result = [], None
    with (
        mock.patch.multiple(sys, stdin=stdin, stdout=stdout, stderr=stderr),
        warnings.catch_warnings(record=True) as caught,
        _watching(calls),
    ):
        warnings.simplefilter("always", meshrot.MeshrotWarning)
        try:
            code, result = _DOORS[case.door](case)
        except meshrot.MeshrotError as error:
            code = 2
            print("error:", error, *getattr(error, "__notes__", ()), file=stderr)
        print(*(warning.message for warning in caught), sep="\n", file=stderr)
    stdout.flush(), stderr.flush()
    messages = stderr.buffer.getvalue().decode().strip()
    return Seen(code, folder.changes(), stdout.buffer.getvalue(), messages, result, tuple(calls))


def remembering(function, answers):
    """A slow engine that has tests of its own, which answers each question only once."""

    def remembered(*arguments, **keywords):
        key = function.__name__, _by_value((arguments, keywords))
        if key not in answers:
            answers[key] = function(*arguments, **keywords)
        return answers[key]

    return remembered


def _by_value(thing):
    if isinstance(thing, np.ndarray):
        return thing.tobytes().hex()
    if isinstance(thing, tuple | list):
        return repr([_by_value(member) for member in thing])
    if isinstance(thing, dict) or dataclasses.is_dataclass(thing):
        return _by_value(sorted((thing if isinstance(thing, dict) else vars(thing)).items()))
    return repr(thing)
