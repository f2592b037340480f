"""The work of `arrange` on one file: from the model to its footprints."""

from __future__ import annotations

import os
from collections import defaultdict
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np

from meshrot.arrays import Floats
from meshrot.errors import MeshrotError, few_names
from meshrot.formats.body import Body
from meshrot.formats.project import moves
from meshrot.formats.reader import Reader
from meshrot.formats.table import split_suffix
from meshrot.operations.arrange.results import LeftOut
from meshrot.operations.options import OrientOptions, Values
from meshrot.operations.orient.action import Orient
from meshrot.operations.posing import POSES_SHOWN, output_frame, pose_options, print_frame, printer_for
from meshrot.operations.results import FileResult, Pictures
from meshrot.operations.task import Action, Settings, Task
from meshrot.orientation.options import PoseOptions
from meshrot.orientation.results import Orientation
from meshrot.parts.bodies import bodies_for_plates
from meshrot.parts.copies import Copies
from meshrot.parts.grouping import find_parts
from meshrot.parts.part import LeftAlone, Part
from meshrot.plates.fitting import attempts_for, fitted
from meshrot.plates.footprint import Footprint
from meshrot.plates.posing import Poser
from meshrot.printers.printer import Room
from meshrot.rotation.matrix import embed
from meshrot.rotation.transform import inverse


@dataclass(frozen=True, eq=False)
class PosedPart:
    """A part and its copies, ready to be nested."""

    source: str
    label: str  # for messages
    body: Body  # where the first copy stands in the model
    to_first: list[Floats]  # for each copy, the 4x4 matrix that takes it from the file onto the first
    footprint: Footprint
    orientation: Orientation | None  # None if the pose was kept
    room: Room


@dataclass(kw_only=True, eq=False)
class PosedFile(FileResult):
    """A file's parts. On its card, if it has one, those that fit come first and in this order."""

    parts: list[PosedPart] = field(default_factory=list)
    left_out: list[LeftOut] = field(default_factory=list)


@dataclass(frozen=True)
class PoseParts(Action):
    """Find the parts of a file that is wanted so many times, and give each its pose and footprint."""

    options: OrientOptions  # checked, and with the bed
    keep_pose: bool  # they are then only lowered onto the bed
    copies: int
    gap: float
    group: str = ""  # of the parts that may share a plate with these

    writes, is_quick = False, False

    def __post_init__(self) -> None:
        if moves(output_frame(self.options, "3mf")):
            raise MeshrotError("plates are in millimetres with Z up, so --units and --up take no other TO")

    def plan(self, reader: Reader, task: Task, settings: Settings) -> tuple[PosedFile, Reader, Floats]:
        asked = pose_options(self.options, POSES_SHOWN if settings.page else 1)
        frame, asked = print_frame(reader, self.options, asked, self.keep_pose)
        poser = Poser(Copies(spun=not asked.is_directed, to_the_eye=True), asked.square)
        copies: dict[Part, list[Floats]] = defaultdict(list)
        for part in _printed_parts(reader, self.options, frame):
            first, from_first = poser.copies.first_of(part)
            copies[first].append(inverse(from_first) @ part.survey.frames[part.leaders[0]])
        stem = "part" if task.source == "-" else split_suffix(os.path.basename(task.source))[0]
        stem += " mirrored" * (len(self.options.mirror) % 2)
        result, printer = (
            PosedFile(source=task.source, target=None),
            printer_for(self.options).with_gap(self.gap),
        )
        attempts = [replace(asked, bed=None).as_it_lies()] if self.keep_pose else attempts_for(asked, printer)

        def pose(part: Part, options: PoseOptions) -> tuple[Orientation | None, Footprint]:
            is_measured = not self.keep_pose or printer.room.only_if_needed
            found = poser.pose(part, options) if is_measured else None
            turn = np.eye(4) if self.keep_pose or found is None else embed(found.matrix[:3, :3])
            room = printer.room.for_part(found is not None and found.needs_support)
            return None if self.keep_pose else found, poser.footprint(part, turn, room, at_origin=True)

        fitting, others = [], []
        for (part, to_first), body in zip(
            copies.items(), bodies_for_plates(reader, list(copies), stem), strict=True
        ):
            label = reader.name + f": {body.name}" * (len(copies) > 1)
            try:
                found, alone = fitted(attempts, partial(pose, part), printer)
            except MeshrotError as error:
                result.left_out.append(
                    LeftOut(f"{task.source}", body.name, self.copies * len(to_first), f"{label}: {error}")
                )
                others.append((body.name, part))
            else:
                result.parts.append(
                    PosedPart(f"{task.source}", label, body, to_first, alone.footprint, found, printer.room)
                )
                fitting.append((body.name, part))
        if settings.page:
            from meshrot.operations.review.cards import file_card

            asked = asked.as_it_lies() if self.keep_pose else asked
            shown = [
                (n, p.triangles(), found)
                for n, p in fitting + others
                if (found := _any_pose(poser, p, asked))
            ]
            if shown and [name for name, _, _ in shown[: len(fitting)]] == [name for name, _ in fitting]:
                result.pictures = Pictures(card=file_card(task.source, shown, asked))
        return result, reader, np.eye(4)

    def row(self, is_done: bool) -> Values:
        return {**Orient(self.options).row(self.keep_pose), "group": self.group}

    def row_for_choice(self) -> Values:
        return {**Orient(self.options).row_for_choice(), "group": self.group}


def _printed_parts(reader: Reader, options: OrientOptions, frame: Floats | None) -> list[Part]:
    """A project's parts, the separate bodies with `split`, or else the whole model."""
    as_one = options.as_one or not (options.split or options.split_objects or reader.project())
    survey, parts = find_parts(
        reader, as_one, options.split, split_objects=options.split_objects, frame=frame
    )
    wanted = [part for part in parts if not part.left_alone]
    off = [i for part in parts if part.left_alone is LeftAlone.SWITCHED_OFF for i in part.leaders]
    if not wanted:
        raise reader.error("all its items are switched off") if off else reader.needs_faces("arrange")
    for part in wanted:
        off += [index for index in part.followers if survey.project.items[index].switched_off]
        part.followers = [index for index in part.followers if index not in off]
    for why, indices in {
        "switched off": sorted(off),
        "meeting no part": [part.leaders[0] for part in parts if part.left_alone is LeftAlone.STRAY],
        "a plate holds no blockers or modifiers": [
            i for p in wanted for i in p.followers if i not in p.printed
        ],
    }.items():
        if indices:
            names = few_names(survey.project.items[index].name or f"item {index + 1}" for index in indices)
            reader.warn(f"left out ({why}): {names}")
    return wanted


def _any_pose(poser: Poser, part: Part, options: PoseOptions) -> Orientation | None:
    """A pose to show, on the bed if it fits. None for a part with no surface."""
    for attempt in (options, replace(options, bed=None)):
        with suppress(MeshrotError):
            return poser.pose(part, attempt)
    return None
