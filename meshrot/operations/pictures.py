"""What previews and the HTML report need of a file, prepared by the worker that has it open."""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

from meshrot.arrays import Floats
from meshrot.files.source import display_name
from meshrot.formats.facets import Reader
from meshrot.mesh.motion import Motion
from meshrot.operations.orient_options import OrientOptions
from meshrot.operations.task import Settings, Task
from meshrot.preview.output import is_page
from meshrot.preview.subject import Subject, make_subject, posed_subject

if TYPE_CHECKING:
    from meshrot.operations.layout import Layout
    from meshrot.preview.page.cards import Card


class Pictures(NamedTuple):
    """A result's share of the preview and of the review page."""

    subject: Subject | None = None
    card: Card | None = None


def poses_to_list(settings: Settings) -> int:
    """How many of a part's best poses the pictures show."""
    if not _is_reviewed(settings):
        return 1
    from meshrot.operations.cards import POSES_SHOWN

    return POSES_SHOWN


def of_motion(
    reader: Reader, task: Task, settings: Settings, motion: Motion | None, in_place: bool
) -> Pictures | None:
    """The pictures of a file that is rotated, or with no motion, converted or measured."""
    if reader.compression or not (len(triangles := reader.triangles()) or reader.loose().kind):
        if settings.preview:
            reader.warn("has no geometry that can be drawn, so the preview leaves it out")
        return None
    subject = make_subject(reader, task.source, triangles, motion)._replace(replaced=in_place)
    if not settings.page:
        return Pictures(subject)
    from meshrot.preview.page.cards import Card
    from meshrot.preview.picture.still import thumbnails

    card = Card(name=display_name(task.source), thumbnails=thumbnails(subject))
    return Pictures(subject if settings.preview else None, card)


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
        # The items of a build may each have moved in their own way, which no one matrix can show.
        result=None if layout.whole else layout.model.triangles(),
        caption=layout.whole.reason if layout.whole else "Each item has its own pose.",
        replaced=in_place,
    )
    subject = posed_subject(subject, layout.matrix, layout.before, layout.after, options.overhang_angle)
    card = _card(subject, layout, options) if _is_reviewed(settings) else None
    return Pictures(subject if settings.preview and not is_page(settings.preview) else None, card)


def _is_reviewed(settings: Settings) -> bool:
    return settings.page or is_page(settings.preview or "")


def _card(subject: Subject, layout: Layout, options: OrientOptions) -> Card:
    from meshrot.operations import cards

    if layout.whole:
        part = cards.posed_part(subject.name, subject.triangles, layout.whole, options)
        return cards.file_card(subject.source, [part], options, subject=subject)
    shown = [
        (f"{item.number}. {item.name or 'item'}", triangles, item.orientation)
        for item, triangles in zip(layout.items, layout.item_triangles, strict=True)
        if item.moves_with is None
    ]
    parts = [cards.posed_part(*one, options, among=len(shown)) for one in shown]
    return cards.file_card(subject.source, parts, options, subject=subject)
