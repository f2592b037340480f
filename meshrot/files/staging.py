"""Writing a set of files so that all of them appear, or none."""

from __future__ import annotations

import os
from collections.abc import Callable, Sequence
from typing import NamedTuple

from meshrot.errors import file_error
from meshrot.files.streams import names_in
from meshrot.files.target import HIDDEN, Draft, is_same_file, remove_temporary, same_content, temporary_name

# The name of a resumable set's hidden folder says how far the swap has come. Releases have left such folders.
_WRITING, _WHOLE, _MOVING = ".tmp", ".whole", ".moving"
_NOT_RESUMABLE = ".set"


class _Rename(NamedTuple):
    start: str
    end: str
    label: str  # for messages


class Staging:
    """Finished files that wait in a hidden folder. A worker can send it to its parent.

    A set may be resumable if it takes the place of a whole earlier one, in a folder that the run has locked.
    After a kill, `finish_swap` then completes it.
    """

    def __init__(self, folder: str, is_resumable: bool = False) -> None:
        self._folder, self._is_resumable = folder, is_resumable
        self._hidden: str | None = None
        self._waiting: dict[str, _Rename] = {}  # by target

    def add(self, draft: Draft) -> None:
        """Keep a finished file until the swap. A pipe or a device cannot wait, and gets it at once."""
        if draft.is_stream:
            draft.put_in_place()
            return
        folder, name = os.path.split(draft.path)
        if self._holds(draft.path):
            waiting = os.path.join(self._hidden_folder(), name)
        else:  # it may be on another disk, which no rename can reach
            waiting = temporary_name(folder or ".")
        self._waiting[draft.target] = _Rename(waiting, draft.path, draft.target)
        draft.set_aside(waiting)

    def targets(self) -> list[str]:
        """Those of the files that are waiting."""
        return list(self._waiting)

    def leave_out_unchanged(self) -> None:
        """Drop the files that are at their targets already, byte for byte."""
        for target in filter(os.path.isfile, self.targets()):
            with open(self._waiting[target].start, "rb") as file:
                is_unchanged = same_content(file, target)
            if is_unchanged:
                remove_temporary(self._waiting.pop(target).start)

    def swap(self, replaced: Sequence[str], earlier: Sequence[str] = ()) -> None:
        """Take old files away, and put the new in place. If one step fails, those before it are undone.

        `earlier` are the files that `finish_swap` would know as the earlier set. The other `replaced` files
        go first, so that no kill leaves one beside the wrong set. The file that was added first goes in last,
        and it alone may replace one that is not listed.
        """
        if not self._waiting:
            return
        writing = whole = moving = self._hidden or ""
        if self._is_resumable and self._hidden:
            whole, moving = (writing.removesuffix(_WRITING) + stage for stage in (_WHOLE, _MOVING))
        first = [_setting_aside(path) for path in replaced]
        old = [_setting_aside(path, whole) for path in earlier]
        new = [
            rename._replace(start=os.path.join(moving, os.path.basename(rename.start)))
            if os.path.dirname(rename.start) == self._hidden
            else rename
            for rename in reversed(self._waiting.values())
        ]
        steps = [
            *first,
            _Rename(writing, whole, self._folder),
            *old,
            _Rename(whole, moving, self._folder),
            *new,
        ]
        _rename_all([step for step in steps if step.start != step.end])
        for rename in first:
            remove_temporary(rename.end)
        self._hidden = moving or None
        self._waiting = {}

    def discard(self) -> None:
        """Remove whatever is still hidden."""
        for rename in self._waiting.values():
            remove_temporary(rename.start)
        if self._hidden:
            remove_temporary(self._hidden)
        self._hidden, self._waiting = None, {}

    def _holds(self, path: str) -> bool:
        return is_same_file(os.path.dirname(path) or ".", self._folder)

    def _hidden_folder(self) -> str:
        if self._hidden is None:
            self._hidden = temporary_name(self._folder, _WRITING if self._is_resumable else _NOT_RESUMABLE)
            os.mkdir(self._hidden)  # not `mkdtemp`, whose owner-only access the files inherit on Windows
        return self._hidden


def _setting_aside(path: str, folder: str = "") -> _Rename:
    """The step that hides an old file: in `folder`, or else where it lies."""
    real = os.path.realpath(path) if os.path.islink(path) else path
    return _Rename(real, temporary_name(folder or os.path.dirname(real) or "."), path)


def _rename_all(steps: list[_Rename]) -> None:
    begun: list[_Rename] = []
    try:
        for step in steps:
            begun.append(step)
            rename = os.replace if step is steps[-1] else os.rename
            rename(step.start, step.end)
    except OSError as error:
        _undo(begun[:-1])
        raise file_error(begun[-1].label, "write", error) from None
    except BaseException:  # such as Ctrl-C, which may come just before a rename or just after it
        done = begun[:-1] if begun and os.path.lexists(begun[-1].start) else begun
        if len(done) < len(steps):
            _undo(done)
        raise


def _undo(steps: list[_Rename]) -> None:
    for step in reversed(steps):
        try:
            os.rename(step.end, step.start)
        except OSError as error:
            raise file_error(step.start, f"be brought back from {step.end}", error) from None


def finish_swap(folder: str, earlier: Callable[[], list[str]]) -> bool:
    """Complete the resumable set that a killed run has left in a folder, or clear it if it was not whole.

    `earlier` lists the files of the set before it. Returns whether a set was put in place.
    """
    try:
        for hidden in _left_in(folder, _WRITING):
            remove_temporary(hidden)
        for hidden in _left_in(folder, _WHOLE):
            for path in earlier():
                os.unlink(path)
            os.rename(hidden, hidden.removesuffix(_WHOLE) + _MOVING)
        moving = _left_in(folder, _MOVING)
        for hidden in moving:
            for name in os.listdir(hidden):
                if not name.startswith(HIDDEN) and not os.path.lexists(os.path.join(folder, name)):
                    os.rename(os.path.join(hidden, name), os.path.join(folder, name))
            remove_temporary(hidden)
    except OSError as error:
        raise file_error(folder, "write", error) from None
    return bool(moving)


def _left_in(folder: str, stage: str) -> list[str]:
    names = [name for name in names_in(folder, HIDDEN) if name.endswith(stage)]
    paths = [os.path.join(folder, name) for name in names]
    return [path for path in paths if os.path.isdir(path) and not os.path.islink(path)]
