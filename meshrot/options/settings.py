"""The options that all the files of a run share."""

from __future__ import annotations

from typing import NamedTuple

from meshrot.errors import excluding
from meshrot.files.limits import STRICT, Reading
from meshrot.mesh.transform import Writing
from meshrot.options.table import READING, WRITING, Values, checked


class Settings(NamedTuple):
    """What all the files of a run share."""

    writing: Writing = Writing()
    reading: Reading = STRICT
    skip_existing: bool = False
    dry_run: bool = False
    preview: str | None = None  # the preview for which each result must carry its geometry
    page: bool = False  # whether each result must carry its part of an HTML report

    @property
    def is_pictured(self) -> bool:
        """Whether results carry anything to draw."""
        return bool(self.preview or self.page)


def settings_from(given: Values) -> Settings:
    """The settings that a command's options or a function's keywords ask for."""
    values = checked(given, (*READING, *WRITING))
    if values["binary"] and values["ascii"]:
        raise excluding("binary", "ascii")
    values["format"] = "binary" if values["binary"] else "ascii" if values["ascii"] else given.get("format")
    writing, reading = ({n: values[n] for n in kind._fields if n in values} for kind in (Writing, Reading))
    return Settings(Writing(**writing), Reading(**reading), values["skip_existing"], values["dry_run"])
