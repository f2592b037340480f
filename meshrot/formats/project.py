"""A file whose items move one by one, as a slicer shows it: plates, items, and what is tied to a pose."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from enum import Enum
from typing import NamedTuple

import numpy as np

from meshrot.arrays import Floats
from meshrot.errors import few_names
from meshrot.formats.body import Body
from meshrot.formats.indexed import place_faces, place_points


class Role(Enum):
    """What an item is for."""

    PART = "part"
    SUPPORT = "support"  # printed, to hold up a part
    MODIFIER = "modifier"  # not printed: it blocks support, or changes settings where it meets a part


@dataclass(frozen=True, eq=False)
class Item:
    """One thing on a plate."""

    name: str  # as the slicer shows it
    shape: Callable[[], Body]  # in mm before `placement`; instances of one object get the very same body
    placement: Floats  # 4x4, in mm
    role: Role = Role.PART
    switched_off: bool = False
    upright_only: bool = False  # it is stored as slices too, so it may only slide and spin
    splittable: bool = True
    filament: str = ""  # which of the slicer's filaments it is printed in, if the file says
    listed_on: int | None = None  # the number of the plate that the file lists it under
    tied: tuple[str, ...] = ()  # what was set up for this way up
    full_shape: Callable[[], Body] | None = None  # where `shape` leaves out the colours and the sections

    def with_appearance(self) -> Body:
        """The shape, with all that a new file could keep of it."""
        return (self.full_shape or self.shape)()

    def triangles(self) -> Floats:
        """Its corners where it stands, (n, 3, 3) in mm."""
        body = self.shape()
        return place_points(body.vertices, self.placement)[place_faces(body.faces, self.placement)]


class StoredPlate(NamedTuple):
    """A plate as a project lists it."""

    number: int  # from 1
    name: str = ""
    locked: bool = False

    @property
    def label(self) -> str:
        """What messages call it."""
        return f"plate {self.number} ({self.name})" if self.name else f"plate {self.number}"


class PrintSettings(NamedTuple):
    """What a slicer has stored about the printer and the print."""

    values: Mapping[str, list[str]] = {}  # each as a list of words
    source: str = ""  # where they are kept
    application: str = ""  # the program that wrote them
    content: bytes = b""  # as they are stored

    def is_on(self, name: str) -> bool:
        """Whether a switch is set."""
        return self.values.get(name) in (["1"], ["True"])


class Plating(NamedTuple):
    """How a new file is to open in a slicer."""

    settings: PrintSettings = PrintSettings()  # with any, it is a project
    plates: Sequence[
        tuple[str, int]
    ] = ()  # where it holds several: each one's name, and its number of copies


@dataclass(frozen=True)
class Tie:
    """Something that was set up for the items as they stand, on one plate or on all."""

    what: str
    plate: int | None = None
    any_move: bool = False  # whether sliding an item outdates it, and not only tilting one


@dataclass(frozen=True, eq=False)
class Project:
    """The items of a file, in its order."""

    items: tuple[Item, ...]
    plates: tuple[StoredPlate, ...] = ()
    settings: PrintSettings = field(default_factory=PrintSettings)
    ties: tuple[Tie, ...] = ()
    from_slicer: bool = False  # whether someone has laid it out for printing

    def outdated(self, matrices: Sequence[Floats]) -> str | None:
        """A warning that names what no longer suits the items once each is moved by its matrix."""
        moved = [(item, matrix) for item, matrix in zip(self.items, matrices, strict=True) if moves(matrix)]
        tilted = [item for item, matrix in moved if not keeps_upright(matrix)]
        owners: dict[str, list[str]] = {}
        for item in tilted:
            for what in item.tied:
                owners.setdefault(what, []).append(item.name)
        for tie in self.ties:
            items = [item for item, _ in moved] if tie.any_move else tilted
            if any(tie.plate is None or item.listed_on in (None, tie.plate) for item in items):
                owners.setdefault(tie.what, []).append(f"plate {tie.plate}" if tie.plate else "")
        named = [f"{what} ({few_names(names)})" if any(names) else what for what, names in owners.items()]
        return f"left as made for the old pose: {'; '.join(named)}" if named else None


def moves(matrix: Floats) -> bool:
    """Whether a 4x4 matrix changes anything."""
    return not np.array_equal(matrix, np.eye(4))


def keeps_upright(matrix: Floats) -> bool:
    """Whether a 4x4 matrix keeps level what is level, the same way up and as tall."""
    return bool(np.abs(np.append(matrix[2, :3] - (0, 0, 1), matrix[:2, 2])).max() < 1e-9)


def piece_name(name: str, number: int) -> str:
    """What to call one of the pieces, from 1, that an item is split into."""
    return f"{name or 'part'} {number}"
