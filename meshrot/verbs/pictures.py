"""What previews and the HTML report need of a file, prepared by the worker that has it open."""

from __future__ import annotations

from meshrot.formats.reader import Reader
from meshrot.mesh.motion import Motion
from meshrot.options.settings import Settings
from meshrot.run.results import Pictures
from meshrot.run.task import Task


def pictures_of_motion(
    reader: Reader, task: Task, settings: Settings, motion: Motion | None
) -> Pictures | None:
    """Any that are asked for, of a file that is rotated, or with no motion, converted or measured."""
    if not settings.is_pictured:
        return None
    from meshrot.preview.subject import make_subject

    triangles = None if reader.compression else reader.triangles()
    if triangles is None or not (len(triangles) or reader.loose().kind):
        if settings.preview:
            reader.warn("has no geometry that can be drawn, so the preview leaves it out")
        return None
    subject = make_subject(reader, task.source.name, triangles, motion)._replace(
        replaced=task.is_in_place(settings)
    )
    if not settings.page:
        return Pictures(subject)
    from meshrot.preview.page.cards import Card
    from meshrot.preview.picture.still import thumbnails

    card = Card(name=task.source.label, thumbnails=thumbnails(subject))
    return Pictures(subject if settings.preview else None, card)
