"""Writing a preview: of a transform alone, or of what a run has done."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

from meshrot.arrays import Floats
from meshrot.files.limits import Reading
from meshrot.files.target import staged
from meshrot.formats.opening import open_model
from meshrot.mesh.motion import Motion
from meshrot.operations.results import FileResult
from meshrot.operations.task import Action, Settings
from meshrot.preview.output import check_preview, write_preview
from meshrot.preview.subject import View, make_subject


@dataclass(frozen=True, eq=False)
class Previewed:
    """A written preview."""

    sources: tuple[str, ...]
    target: str
    matrices: tuple[Floats, ...]  # one for each source
    warnings: tuple[str, ...]


def preview(
    sources: Sequence[str], target: str, motion: Motion | None, view: View, reading: Reading, force: bool
) -> Previewed:
    """Write a preview of model files, in the form that the suffix of `target` asks for."""
    check_preview(target, len(sources), force)
    subjects, warnings = [], []
    for path in sources:
        with open_model(path, reading) as reader:
            subjects.append(make_subject(reader, path, reader.triangles(), motion))
        warnings += reader.warnings
    write_preview(target, subjects, force, view)
    return Previewed(tuple(sources), target, tuple(subject.matrix for subject in subjects), tuple(warnings))


def write_pictures(target: str, done: list[tuple[FileResult, Action]], settings: Settings) -> None:
    """Write the preview that `Settings.preview` named. For print poses, a page is the review page."""
    drawn = [result.pictures for result, _ in done if result.pictures]
    if subjects := [pictures.subject for pictures in drawn if pictures.subject]:
        write_preview(target, subjects, settings.writing.force)
    elif drawn:
        from meshrot.operations.review.page import open_review

        with staged(target, settings.writing.force) as file, open_review(file, settings) as add:
            for result, action in done:
                add(result, action)
