"""What is to be done to one file."""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

if TYPE_CHECKING:
    from meshrot.operations.task import Action


class Work(NamedTuple):
    """A planned job: its paths are text, its target is a file, and its action has been checked."""

    source: str
    target: str | None = None
    action: Action | None = None
