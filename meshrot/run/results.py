"""What came of one file. Each verb's module adds its own facts to `FileResult`."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import asdict, dataclass, field, replace
from typing import TYPE_CHECKING, Any, Literal, NamedTuple, Self, TypeAlias, TypeVar

from meshrot.errors import CheckFailedError, LeftAloneError, MeshrotError, WorkersLostError, plural
from meshrot.files.source import display_name
from meshrot.notebook import Shown

if TYPE_CHECKING:
    from meshrot.compare.outcome import Verification
    from meshrot.preview.page.cards import Card
    from meshrot.preview.subject import Subject


Status: TypeAlias = Literal["ok", "skipped", "planned", "failed"]
Result = TypeVar("Result", bound="FileResult")


class Pictures(NamedTuple):
    """A result's share of the preview and of the review page."""

    subject: Subject | None = None
    card: Card | None = None


@dataclass(kw_only=True, eq=False, repr=False)
class FileResult(Shown):
    """The facts that every verb reports; true unless it failed."""

    source: str
    target: str | None
    status: Status = "ok"
    format: str | None = None  # of the output, or of a file that was only measured
    facets: int | None = None
    verification: Verification | None = None
    warnings: list[str] = field(default_factory=list)
    pictures: Pictures | None = field(default=None, repr=False)
    files: tuple[Self, ...] = ()  # each model's own result, where Python was given a folder or the like

    def __bool__(self) -> bool:
        return self.status != "failed"

    def __repr__(self) -> str:
        facts = [
            self.status,
            *(f"{label.lower()} {text}" for label, text, *more in rows_of(self) if not more),
        ]
        if self.warnings:
            facts.append(plural(len(self.warnings), "warning"))
        route = " -> ".join(filter(None, (self.source, self.target)))
        return f"<{type(self).__name__} {route}: {', '.join(facts)}>"

    def as_json(self) -> dict[str, Any]:
        """The object that `--json` prints and a JSON report holds."""
        record = {"input": self.source, "output": self.target, "status": self.status, **self._own_fields()}
        if self.format is not None:
            record["format"] = self.format
        if self.facets is not None:
            record["facets"] = self.facets
        if self.files:
            record["files"] = [file.as_json() for file in self.files]
        if self.verification is not None:
            record["verification"] = {"match": True, **asdict(self.verification)}
        return record | {
            "warnings": self.warnings,
            "error": self.error if isinstance(self, Failure) else None,
        }

    def _own_fields(self) -> dict[str, Any]:
        return {}

    def _own_rows(self) -> list[Sequence[str]]:
        return []

    def _with_facts_of_all(self) -> Self:
        """This result, with its verb's own facts made those of all its `files`."""
        return self


def whole_of(source: str, target: str | None, files: Sequence[Result]) -> Result:
    """One result for the models of a folder, a pattern or a ZIP."""
    formats = {file.format for file in files}
    whole = replace(
        files[0],
        source=source,
        target=target,
        status=status_of(file.status for file in files),
        format=formats.pop() if len(formats) == 1 else None,
        facets=sum(file.facets or 0 for file in files),
        verification=None,
        warnings=[warning for file in files for warning in file.warnings],
        pictures=None,
        files=tuple(files),
    )
    return whole._with_facts_of_all()


def status_of(each: Iterable[str]) -> Status:
    """The status of several files as a whole."""
    found = set(each)
    in_order: tuple[Status, ...] = ("failed", "planned", "ok")
    return next((status for status in in_order if status in found), "skipped")


def rows_of(result: FileResult) -> list[Sequence[str]]:
    """A result's facts as a page's table shows them: each a label and its values."""
    facets = [] if result.facets is None else [("Facets", f"{result.facets:,}")]
    checked = result.verification
    within = [] if checked is None else [("Verified within", f"{checked.max_deviation:.2g}")]
    return [*facets, *within, *result._own_rows()]


class AlreadyDone(FileResult):
    """A file that an unfinished in-place run had already written."""


@dataclass(kw_only=True, eq=False, repr=False)
class Failure(FileResult):
    """A file that could not be done."""

    error: str
    check_failed: bool = False  # the input was usable, but a check came out negative
    abandoned: str | None = None  # what was lost, if the workers were at fault and not this file
    left_alone: bool = False  # whether an unfinished in-place run with other options had done it


def failure(source: str, target: str | None, error: BaseException) -> Failure:
    """The result of work that raised, with a message that names the input."""
    name = display_name(source)
    if isinstance(error, MeshrotError):
        message = str(error)
    elif isinstance(error, MemoryError):
        message = "ran out of memory"
    else:
        message = f"unexpected {type(error).__name__}: {error}"
    return Failure(
        source=source,
        target=target,
        status="failed",
        error=message if message.startswith(f"{name}: ") else f"{name}: " + message,
        check_failed=isinstance(error, CheckFailedError),
        abandoned=message if isinstance(error, WorkersLostError) else None,
        left_alone=isinstance(error, LeftAloneError),
    )
