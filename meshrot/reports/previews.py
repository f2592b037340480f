"""The preview of what a run has done."""

from __future__ import annotations

from meshrot.options.settings import Settings
from meshrot.reports.files import open_report
from meshrot.run.guard import Guard
from meshrot.run.results import FileResult
from meshrot.run.task import Verb
from meshrot.verbs.preview import write_preview


def write_pictures(
    target: str, done: list[tuple[FileResult, Verb]], guard: Guard, replace: bool, settings: Settings
) -> None:
    """Write the preview that `Settings.preview` named. For print poses, a page is the review page."""
    drawn = [result.pictures for result, _ in done if result.pictures]
    subjects = [pictures.subject for pictures in drawn if pictures.subject]
    if subjects:
        write_preview(target, subjects, guard, replace)
    elif drawn:
        with open_report(target, replace, settings) as add:
            for result, verb in done:
                add(result, verb)
