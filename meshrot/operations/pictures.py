"""What previews and the HTML report need of a file, prepared by the worker that has it open."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import asdict
from typing import TYPE_CHECKING, BinaryIO, NamedTuple

from meshrot.arrays import Floats
from meshrot.formats.facets import Reader
from meshrot.mesh.motion import Motion
from meshrot.operations.results import FileResult
from meshrot.operations.task import Action, OrientOptions, Settings, Task
from meshrot.preview.subject import Subject, make_subject, single_step

if TYPE_CHECKING:
    from meshrot.operations.orient_items import Layout


class Pictures(NamedTuple):
    """A result's share of the preview and of the report."""

    subject: Subject | None
    thumbnails: tuple[bytes, ...]


def poses_to_list(settings: Settings) -> int:
    """How many of a part's best poses the pictures show."""
    return 1


def of_motion(
    reader: Reader, task: Task, settings: Settings, motion: Motion | None, in_place: bool
) -> Pictures | None:
    """The pictures of a file that is rotated, or with no motion, converted or measured."""
    if not len(triangles := reader.triangles()):
        return None
    return _finished(make_subject(reader, task.source, triangles, motion), settings, in_place)


def of_layout(
    reader: Reader,
    task: Task,
    settings: Settings,
    options: OrientOptions,
    before: Floats,
    layout: Layout,
    in_place: bool,
) -> Pictures:
    """The pictures of an oriented file, whose triangles were `before`."""
    subject = make_subject(reader, task.source, before, None)._replace(
        steps=(single_step("oriented", layout.matrix),),
        # The items of a build may each have moved in their own way, which no one matrix can show.
        result=None if layout.whole else layout.model.triangles(),
        overhang_angle=options.overhang_angle,
        measures=(asdict(layout.before), asdict(layout.after)),
        caption=layout.whole.reason if layout.whole else "Each item has its own pose.",
    )
    return _finished(subject, settings, in_place)


@contextmanager
def open_review(file: BinaryIO, settings: Settings) -> Iterator[Callable[[FileResult, Action | None], None]]:
    """A function that adds a result to the HTML report, which is written when the block ends."""
    from meshrot.preview.page.report import open_page

    with open_page(file) as page:
        yield lambda result, _action: page.add(
            result.as_json(), result.pictures.thumbnails if result.pictures else ()
        )


def write_pictures(target: str, done: list[tuple[FileResult, Action | None]], settings: Settings) -> None:
    """Write the preview that `Settings.preview` named."""
    from meshrot.preview.output import write_preview

    drawn = [result.pictures for result, _ in done if result.pictures]
    if subjects := [pictures.subject for pictures in drawn if pictures.subject]:
        write_preview(target, subjects, settings.writing.force)


def _finished(subject: Subject, settings: Settings, in_place: bool) -> Pictures:
    if in_place:
        subject = subject._replace(path=None)  # the file will no longer hold the original
    if not settings.page:
        return Pictures(subject, ())
    from meshrot.preview.picture.still import thumbnails

    return Pictures(subject if settings.preview else None, thumbnails(subject))
