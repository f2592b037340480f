"""Every option, declared once: its kind, default, check and help.

The flag, the manifest's column, Python's spelling in messages and a review page's saved choices all come
from here. Python's signatures are written out in `api/`, and a test holds them to these declarations.
"""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeAlias

from meshrot.files.typed import Point
from meshrot.formats.table import WRITTEN_SUFFIXES
from meshrot.messages import flag_of
from meshrot.options import kinds
from meshrot.orientation import GOALS, PROCESSES

Values: TypeAlias = Mapping[str, Any]  # by the options' names


class Unsaid(float):
    """A default that gives way to a printer's own value, as the same number from the user does not."""


OVERHANG_ANGLE = Unsaid(45.0)


class Option(NamedTuple):
    """An option. Its name is its Python keyword and its manifest column."""

    name: str
    kind: kinds.Kind
    default: Any
    help: str
    flags: tuple[str, ...] = ()  # where its name does not give the flag
    keyword: str = ""  # where its name does not give Python's spelling

    @property
    def flag(self) -> str:
        """How the command spells it."""
        return flag_of(self.name)

    def checked(self, value: Any) -> Any:
        """The value in its one form, or else an error that says what is wrong with it."""
        is_unset = (value is None and self.default is None) or isinstance(value, Unsaid)
        return value if is_unset else self.kind.check(value, self.name.replace("_", " "))

    def read(self, text: str, marks: str = "") -> Any:
        """The checked value of a flag's or a cell's text."""
        return self.checked(self.kind.read(text, marks))


def _flag(name: str, help: str, keyword: str = "") -> Option:
    return Option(name, kinds.FLAG, False, help, keyword=keyword)


FRAMING = (
    Option(
        "units", kinds.UNIT_CHANGE, None, "The input's unit: um, mm, cm, m, in or ft. TO is mm; m for glTF."
    ),
    Option("up", kinds.UP_CHANGE, None, "The input's up axis, such as y. TO is z; y for glTF."),
)
SIZING = (
    *FRAMING,
    Option("scale", kinds.SCALE, 1.0, "A factor, such as 2 or 50%, or one for each of the model's axes."),
    Option("size", kinds.SIZE, None, "Scale evenly: 80 (the longest side), z=40, or to fit 100x80x50."),
    Option("mirror", kinds.AXES, "", "Negate this coordinate, before any turn."),
)
PLACING = (
    Option("aim", kinds.AIM, None, "Turn the first direction onto the second."),
    Option("pivot", kinds.PIVOT, "origin", "Scale and turn about origin, center, centroid or X Y Z."),
    *SIZING,
    Option("center", kinds.SWITCH, False, "Put the middle of the bounding box at the origin."),
    Option("translate", kinds.POINT, (0, 0, 0), "Move, after the turn and --center."),
    Option("drop", kinds.SWITCH, False, "Finally, rest the lowest point on z = 0."),
)
POSING = (
    Option("down", kinds.DIRECTION, None, "The direction that must face the bed."),
    Option("bed", kinds.BED, None, "Fit this volume (mm), and centre. 256 is a cube; WxD has any height."),
    Option("process", kinds.choice(*PROCESSES), "filament", "The kind of printer."),
    Option("goal", kinds.choice(*GOALS), "balanced", "What to favour."),
    Option(
        "overhang_angle",
        kinds.SLOPE,
        OVERHANG_ANGLE,
        "The steepest overhang that prints unsupported, from vertical.",
    ),
    Option("show", kinds.DIRECTION, None, "Keep the bed and support off the side that faces this way."),
    Option("load", kinds.DIRECTION, None, "This direction bears tension: lay it within the layers."),
    Option("square", kinds.SWITCH, False, "Also spin the part so that its sides follow the bed's axes."),
)
PRINTING_ON = (
    Option(
        "printer",
        kinds.PRINTER,
        None,
        "A name from 'meshrot printers', or a slicer's .ini, .json or project.",
    ),
    Option("margin", kinds.GAP, None, "Keep this far from the bed's edge, for a skirt."),
    Option("brim", kinds.GAP, None, "Leave room for a brim of this width."),
)
RANKING = (
    Option("top", kinds.WHOLE, 1, "List the best N poses."),
    Option("pick", kinds.WHOLE, 1, "Take the N-th best pose."),
)
SPLITTING = (
    Option("split", kinds.SWITCH, False, "Treat the separate bodies of a file as separate parts."),
    Option("split_objects", kinds.SWITCH, False, "The same, and part named solids even where they touch."),
)
GROUPING = (*SPLITTING, Option("as_one", kinds.SWITCH, False, "Keep the items of a 3MF build together."))
CONVERTING = (*SIZING, Option("merge", kinds.SWITCH, False, "Make one file of all the inputs."), *SPLITTING)
ORIENTING = (*POSING, *PRINTING_ON, *GROUPING, *RANKING, *SIZING)
ALIGNING = (
    Option("onto", kinds.PATH, None, "The model to lay them on. Without it, they are levelled and squared."),
    *PLACING,
)
ARRANGING = (
    Option("gap", kinds.GAP, 3.0, "The least distance between parts."),
    Option("copies", kinds.WHOLE, 1, "Lay out N of everything."),
    Option("group_by", kinds.choice("folder"), None, "Parts of different folders never share a plate."),
    _flag("counts_from_names", "Take clip_x4.stl four times."),
    _flag("keep_pose", "Do not orient: leave each part the way up that it is."),
)
READING = (
    _flag("salvage", "Keep the whole facets of a file that is cut short."),
    Option("max_line", kinds.BYTES, None, "Longest line (default 16M)."),
    Option("max_unpacked", kinds.BYTES, None, "Largest unpacked size of .gz, ZIP and 3MF (default 2G)."),
    Option(
        "fineness",
        kinds.LENGTH,
        None,
        "How closely the facets of a STEP file follow its surfaces (default 0.01).",
    ),
    Option(
        "asset_root", kinds.FOLDER, None, "Also follow a model's references to textures within this folder."
    ),
)
WRITING = (
    _flag("verify", "Read each output back and check it before it takes its name."),
    Option(
        "tolerance", kinds.DISTANCE, None, "How far a vertex may be off. Default: from the files' precision."
    ),
    _flag("binary", "Write binary STL.", 'format="binary"'),
    _flag("ascii", "Write ASCII STL.", 'format="ascii"'),
    _flag("recompute_normals", "Derive all STL normals from the facets."),
    _flag("force", "Replace existing output files."),
    _flag("in_place", "Replace the inputs. An unfinished run resumes."),
    _flag("skip_existing", "Leave finished outputs alone, to resume a batch."),
    _flag("dry_run", "Show what would be done, and write no model."),
)
RUNNING = (
    Option("workers", kinds.WHOLE, None, "Processes (default: one a core).", ("-j", "--jobs")),
    Option(
        "scheduler", kinds.TEXT._replace(metavar="ADDRESS"), None, "Run on the Dask cluster at this address."
    ),
    Option("report", kinds.PATH, None, "Write a .csv, .json or .html report."),
)
VIEWING = (
    _flag("steps", "Show the model after each turn."),
    _flag("axes", "Add the global axes and the model's own. Pages and pictures always have them."),
    _flag("spread", "Set a project's layers side by side."),
)
_OTHERS = (
    _flag("surface", "Compare the shapes, however they are meshed."),
    Option(
        "to", kinds.TEXT._replace(metavar="FORMAT"), None, ", ".join(s[1:] for s in WRITTEN_SUFFIXES) + "."
    ),
    Option("preview", kinds.PATH, None, "Also show the result: .html, .png, .gif or MeshLab .mlp."),
    Option("encoding", kinds.TEXT, None, "The code page of a list that is not Unicode, such as cp1251."),
)
OPTIONS = {
    o.name: o
    for o in (
        *PLACING,
        *ORIENTING,
        *CONVERTING,
        *ALIGNING,
        *ARRANGING,
        *READING,
        *WRITING,
        *RUNNING,
        *VIEWING,
        *_OTHERS,
    )
}


def checked(given: Values, options: Iterable[Option] = OPTIONS.values()) -> dict[str, Any]:
    """The value of each of the options: the one that was given, checked, or else its default."""
    return {o.name: o.checked(given.get(o.name, o.default)) for o in options}


@dataclass(frozen=True, kw_only=True)
class OrientOptions:
    """The arguments of `orient`, for a `Job`.

    `as_one` keeps the items of a 3MF build together, and `split` takes a file's separate bodies apart.
    """

    goal: str = OPTIONS["goal"].default
    overhang_angle: float = OPTIONS["overhang_angle"].default
    down: Point | None = OPTIONS["down"].default
    bed: Point | float | str | None = OPTIONS["bed"].default
    top: int = OPTIONS["top"].default
    pick: int = OPTIONS["pick"].default
    as_one: bool = OPTIONS["as_one"].default
    process: str = OPTIONS["process"].default
    show: Point | None = OPTIONS["show"].default
    load: Point | None = OPTIONS["load"].default
    square: bool = OPTIONS["square"].default
    split: bool = OPTIONS["split"].default
    split_objects: bool = OPTIONS["split_objects"].default
    units: str | None = OPTIONS["units"].default
    up: str | None = OPTIONS["up"].default
    scale: float | Point = OPTIONS["scale"].default
    size: Point | float | str | None = OPTIONS["size"].default
    mirror: str = OPTIONS["mirror"].default
    printer: str | os.PathLike[str] | None = OPTIONS["printer"].default
    margin: float | None = OPTIONS["margin"].default
    brim: float | None = OPTIONS["brim"].default

    @property
    def has_printer(self) -> bool:
        """Whether more is said of the printer than the size of its bed."""
        return any(value is not None for value in (self.printer, self.margin, self.brim))
