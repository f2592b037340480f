"""The verb `orient`."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

from meshrot.arrays import Floats
from meshrot.formats.reader import Reader
from meshrot.formats.table import output_format
from meshrot.options.settings import Settings
from meshrot.options.table import OrientOptions, Values
from meshrot.orientation.results import Orientation
from meshrot.preview.output import is_page
from meshrot.run.task import Product, Task, Verb, Work
from meshrot.verbs.orient.layout import Layout, framed_triangles
from meshrot.verbs.orient.results import Oriented
from meshrot.verbs.posing import (
    POSES_SHOWN,
    orient_options,
    output_frame,
    pose_options,
    print_frame,
    printer_files,
    reframed,
)

_AS_IT_LIES = {"down": (0, 0, -1), "top": 1, "pick": 1, "show": None, "load": None}


class Orient(Verb):
    """Write the model in its print pose. The options are checked for each file, and fail only that."""

    tag, is_quick = "_oriented", False

    def __init__(self, options: OrientOptions) -> None:
        self.options = options

    def work(self, reader: Reader, task: Task, settings: Settings) -> Work:
        options = orient_options(vars(self.options))
        is_reviewed = settings.page or is_page(settings.preview or "")
        frame, asked = print_frame(reader, options, pose_options(options, POSES_SHOWN if is_reviewed else 1))
        format = output_format(task.target or "", reader.format, settings.writing.format)
        before = framed_triangles(reader, frame) if settings.is_pictured else None
        layout = None
        if options.split or options.split_objects or reader.project():
            from meshrot.verbs.orient.parts import orient_parts

            layout = orient_parts(reader, options, asked, frame, format)
        layout = layout or Layout.of_one(reader, frame, asked, options, before)
        onward = output_frame(options, format)

        def reported(found: Orientation, frame: Floats | None) -> Orientation:
            return reframed(replace(found, alternatives=found.alternatives[: options.top]), frame, onward)

        result = Oriented(
            source=task.source,
            target=task.target,
            orientation=layout.whole and reported(layout.whole, layout.frames[0]),
            before=layout.before,
            after=layout.after,
            items=tuple(
                replace(item, orientation=reported(item.orientation, layout.frames[item.number - 1]))
                for item in layout.items
            ),
        )
        if before is not None:
            from meshrot.verbs.orient.pictures import pictures_of_layout

            result.pictures = pictures_of_layout(reader, task, settings, asked, before, layout)
        if result.matrix is not None:
            return Work(result, [Product(task.target or "", reader, result.matrix)])
        return _moved_apart(reader, layout, onward, result)

    def settings_files(self) -> Sequence[str]:
        return printer_files(self.options)

    def fingerprint(self) -> str:
        """Options that are left at their defaults play no part, so that new ones can be added."""
        defaults = vars(OrientOptions()) | {"top": self.options.top}
        changed = (f"{name}={v}" for name, v in vars(self.options).items() if str(v) != str(defaults[name]))
        return f"orient {sorted(changed)}"

    def row(self, is_done: bool) -> Values:
        return self.row_for_choice() if is_done else {"action": "orient", **vars(self.options)}

    def row_for_choice(self) -> Values:
        """Without what helps to choose a direction, and could only contradict one that is given."""
        return {**self.row(False), **_AS_IT_LIES}


def _moved_apart(reader: Reader, layout: Layout, onward: Floats, result: Oriented) -> Work:
    """The work for a file whose items each move by the matrix that the result reports for them."""
    from meshrot.compare.pieces import Original, Piece

    reported = {item.number: item.orientation.matrix for item in result.items}
    original, pieces = Original(reader), []
    for number, (facets, frame) in enumerate(zip(layout.facets, layout.frames, strict=True), 1):
        unposed = onward if frame is None else onward @ frame
        pieces.append(Piece(original, facets, reported.get(number, unposed)))
    modifier_moves = [pieces[index].matrix for index in layout.modifiers]
    return Work(
        result, [Product(result.target or "", layout.model, onward, pieces, modifier_moves)], [original]
    )
