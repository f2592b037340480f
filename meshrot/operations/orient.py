"""Putting one file in its print pose: as a single part, or item by item."""

from __future__ import annotations

from dataclasses import asdict, dataclass, replace
from typing import Any

from meshrot.arrays import Floats
from meshrot.formats.facets import Reader
from meshrot.formats.table import output_format
from meshrot.mesh.load import load_triangles
from meshrot.operations.layout import ItemPose, Layout
from meshrot.operations.orient_options import OrientOptions
from meshrot.operations.output import Output
from meshrot.operations.posing import choose_pose, pose_fields
from meshrot.operations.results import FileResult
from meshrot.orientation import Orientation, Pose, PoseMeasures


@dataclass(kw_only=True, eq=False)
class Oriented(FileResult):
    """A file in its print pose.

    Where its parts were oriented separately, they are in `items`, `before` and `after` are totals, and the
    file has no `matrix`, `reason` or `alternatives` of its own.
    """

    orientation: Orientation | None
    before: PoseMeasures
    after: PoseMeasures
    items: tuple[ItemPose, ...] = ()

    @property
    def matrix(self) -> Floats | None:
        """The transform from the input to the output."""
        return self.orientation.matrix if self.orientation else None

    @property
    def reason(self) -> str | None:
        """Why this pose was chosen."""
        return self.orientation.reason if self.orientation else None

    @property
    def alternatives(self) -> tuple[Pose, ...]:
        """The best poses, best first."""
        return self.orientation.alternatives if self.orientation else ()

    def _own_fields(self) -> dict[str, Any]:
        if self.orientation:
            return {"matrix": self.orientation.matrix.tolist(), **pose_fields(self.orientation)}
        items = [item.as_json() for item in self.items]
        return {"before": asdict(self.before), "after": asdict(self.after), "items": items}


def orient(reader: Reader, options: OrientOptions, output: Output) -> Oriented:
    """Choose an open model's pose and write it so."""
    settings, drawn = output.settings, None
    shown = None
    if settings.preview or settings.page:
        from meshrot.operations import pictures

        shown = load_triangles(reader, "orient")
    listed = 1 if shown is None else pictures.poses_to_list(settings)
    layout = None
    if options.split or reader.project():
        from meshrot.operations.orient_items import orient_items

        format = output_format(output.target, reader.format, settings.writing.format)
        layout = orient_items(reader, options, format, listed, pictured=shown is not None)
    if layout is None:
        found = choose_pose(
            load_triangles(reader, "orient") if shown is None else shown, options, listed=listed
        )
        for warning in found.warnings:
            reader.warn(warning)
        layout = Layout.of_one(reader, found)
    if shown is not None:
        drawn = pictures.of_layout(reader, output.task, settings, options, shown, layout, output.in_place)
    return Oriented(
        **vars(output.write(layout.model, layout.matrix, drawn)),
        orientation=layout.whole and _shortened(layout.whole, options.top),
        before=layout.before,
        after=layout.after,
        items=tuple(
            replace(item, orientation=_shortened(item.orientation, options.top)) for item in layout.items
        ),
    )


def _shortened(found: Orientation, top: int) -> Orientation:
    """Without the further alternatives that only the pictures wanted."""
    return replace(found, alternatives=found.alternatives[:top])
