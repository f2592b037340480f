"""A run with its report and its preview. The command and Python both go through here."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import TypeVar

from meshrot.files.target import staged
from meshrot.options.table import RunOptions
from meshrot.reports.opening import opened_afterwards
from meshrot.run.plan import Plan
from meshrot.run.results import FileResult
from meshrot.run.runner import Run, previews_poses, start_run
from meshrot.run.task import Task

Kept = TypeVar("Kept")


@contextmanager
def open_run(
    plan: Plan, options: RunOptions, warn: Callable[[Sequence[str]], None], describes_skipped: bool = False
) -> Iterator[Run]:
    """`start_run`, once the names of the report and the preview have been checked."""
    with opened_afterwards(options, warn) as options:
        if options.report:
            from meshrot.reports.files import check_report_name

            check_report_name(options.report)
        if options.preview:
            from meshrot.preview.output import check_preview

            check_preview(options.preview, len(plan.tasks))
        with start_run(plan, options, describes_skipped) as run:
            yield run


def write_reports(run: Run, results: Iterable[FileResult]) -> list[str]:
    """Take all the results, and write any report and preview of them. Returns any warnings."""
    report, preview = run.options.report, run.options.preview
    done: Iterable[tuple[Task, FileResult]] = zip(run.plan.tasks, results, strict=True)
    kept: list[tuple[Task, FileResult]] = []
    if preview:
        done = keeping(done, kept)
    if report:
        _write_report(run, report, done)
    else:
        for _ in done:  # taking a result is what gets its task done
            pass
    return _write_preview(run, preview, kept) if preview else []


def keeping(stream: Iterable[Kept], kept: list[Kept]) -> Iterator[Kept]:
    """A stream, each of whose members joins `kept` as it passes."""
    for member in stream:
        kept.append(member)
        yield member


def _write_report(run: Run, path: str, done: Iterable[tuple[Task, FileResult]]) -> None:
    from meshrot.reports.batch import ReportedFiles
    from meshrot.reports.files import write_report

    with staged(path, run.may_replace(path)) as file:
        write_report(file, path, ReportedFiles(done, run.options))


def _write_preview(run: Run, path: str, done: list[tuple[Task, FileResult]]) -> list[str]:
    from meshrot.verbs.preview import write_preview

    drawn = [result.pictures for _, result in done if result.pictures]
    if not drawn:
        return [f"{path}: was not written, since this run did no model that it could show"]
    if previews_poses(run.plan, run.options):
        _write_report(run, path, done)
    else:
        subjects = [pictures.subject for pictures in drawn if pictures.subject]
        write_preview(path, subjects, run.guard, run.may_replace(path))
    return []
