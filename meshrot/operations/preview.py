"""Writing a preview: of a transform alone, or of what a run has done."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

from meshrot.arrays import Floats
from meshrot.errors import plural
from meshrot.files.limits import Reading
from meshrot.files.target import staged
from meshrot.formats.opening import open_model
from meshrot.mesh.motion import Motion
from meshrot.notebook import Shown, shown
from meshrot.operations.results import FileResult
from meshrot.operations.task import Action, Settings
from meshrot.preview.output import check_preview, write_preview
from meshrot.preview.subject import Subject, View, make_subject


@dataclass(frozen=True, eq=False, repr=False)
class Previewed(Shown):
    """A written preview."""

    sources: tuple[str, ...]
    target: str
    matrices: tuple[Floats, ...]  # one for each source
    warnings: tuple[str, ...]

    def __repr__(self) -> str:
        return f"<Previewed {self.target}: {plural(len(self.sources), 'model')}>"


def preview(
    sources: Sequence[str], target: str, motion: Motion | None, view: View, reading: Reading, force: bool
) -> Previewed:
    """Write a preview of model files, in the form that the suffix of `target` asks for."""
    check_preview(target, len(sources), force)
    subjects, warnings, motion = [], [], motion and motion.written_as("")
    for path in sources:
        with open_model(path, reading) as reader:
            subjects.append(make_subject(reader, path, reader.triangles(), motion))
        warnings += reader.warnings
    write_preview(target, subjects, force, view)
    names, matrices = tuple(f"{path}" for path in sources), tuple(subject.matrix for subject in subjects)
    return shown(Previewed(names, target, matrices, tuple(warnings)), lambda _: _picture(subjects, view))


def _picture(subjects: list[Subject], view: View) -> bytes:
    from meshrot.preview.picture.still import picture

    return picture(subjects, view.steps)


def write_pictures(target: str, done: list[tuple[FileResult, Action]], settings: Settings) -> None:
    """Write the preview that `Settings.preview` named. For print poses, a page is the review page."""
    drawn = [result.pictures for result, _ in done if result.pictures]
    if subjects := [pictures.subject for pictures in drawn if pictures.subject]:
        write_preview(target, subjects, settings.writing.force)
    elif drawn:
        from meshrot.operations.review.page import open_review

        with staged(target, settings.writing.force) as file, open_review(file, target, settings) as add:
            for result, action in done:
                add(result, action)
