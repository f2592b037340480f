"""What previews and the review page need of an oriented file."""

from __future__ import annotations

import numpy as np

from meshrot.arrays import Floats
from meshrot.formats.project import moves
from meshrot.formats.reader import Reader
from meshrot.options.settings import Settings
from meshrot.orientation.options import PoseOptions
from meshrot.preview import is_page
from meshrot.preview.subject import make_subject, posed_subject
from meshrot.run.results import Pictures
from meshrot.run.task import Task
from meshrot.verbs.orient.layout import Layout


def pictures_of_layout(
    reader: Reader, task: Task, settings: Settings, options: PoseOptions, before: Floats, layout: Layout
) -> Pictures:
    """The pictures of an oriented file, whose triangles were `before`."""
    subject = make_subject(reader, task.source.name, before, None)._replace(
        # The parts of a project may each have moved in their own way, which no one matrix can show.
        result=None if layout.whole else layout.model.triangles(),
        caption=layout.whole.reason if layout.whole else "Each item has its own pose.",
        replaced=task.is_in_place(settings),
    )
    if any(frame is not None and moves(frame) for frame in layout.frames):
        subject = subject._replace(path=None)  # the file does not hold what is drawn
    matrix = layout.whole.matrix if layout.whole else np.eye(4)
    subject = posed_subject(subject, matrix, layout.before, layout.after, options.overhang_angle)
    if not settings.page:
        return Pictures(subject)
    from meshrot.verbs.cards import file_card

    parts = (
        [(subject.name, before, layout.whole)]
        if layout.whole
        else [
            (f"{item.number}. {item.name or 'item'}", layout.triangles[item.number](), item.orientation)
            for item in layout.items
            if item.moves_with is None
        ]
    )
    card = file_card(task.source.name, parts, options, subject)
    is_previewed = settings.preview is not None and not is_page(settings.preview)
    return Pictures(subject if is_previewed else None, card)
