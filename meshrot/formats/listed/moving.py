"""Changing the positions, normals and winding in a file's pieces, and summing up all that must not change."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from meshrot.arrays import Bools, Reals
from meshrot.formats.facets import LARGEST
from meshrot.formats.listed.cells import FLOAT, Type
from meshrot.formats.listed.piece import ListedPiece, Vectors
from meshrot.formats.reader import Output, Reader, Saved
from meshrot.messages import option


def move_pieces(
    reader: Reader,
    pieces: Iterable[ListedPiece],
    output: Output,
    write: Callable[[bytes | memoryview], object],
) -> Saved:
    """Write the pieces after a matrix. A vector that does not change, or is not finite, keeps its bytes."""
    facets, numbers, sample = 0, FLOAT, None
    for piece in pieces:
        mover = output.mover_at(piece.vertices) if output.mover_at else output.mover
        if piece.positions and len(piece.vertices):
            moved = mover.points(piece.vertices)
            changed = _changed(piece.vertices, moved)
            _check_fit(reader, piece.positions, moved if changed.all() else moved[changed])
            piece.positions.write(piece.cells, moved, changed)
            numbers = min(piece.positions.types, key=_float_bytes)
            if sample is None:
                sample = moved[:: len(moved) // 4 + 1]
        if piece.normals:
            normals = piece.normals.read(piece.cells)
            turned = mover.normals(normals)
            changed = _changed(normals, turned) & (np.abs(turned) <= LARGEST).all(axis=1)
            piece.normals.write(piece.cells, turned, changed)
        for runs in piece.wound if mover.mirrors else ():
            piece.cells.copy(runs.column(piece.cells), runs.column(piece.cells, reverse=True).places)
        facets += int(np.maximum(piece.counts - 2, 0).sum())
        write(piece.cells.content())
    return Saved(facets, numbers=numbers, sample=sample, faceless=sample is not None and not facets)


def _float_bytes(type: Type) -> int:
    return type.itemsize if type.kind == "f" else 0


def _changed(old: Reals, new: Reals) -> Bools:
    differs = old != new
    changed: Bools = differs[:, 0] | differs[:, 1] | differs[:, 2]
    return changed if np.isfinite(old).all() else changed & np.isfinite(old).all(axis=1)


def _check_fit(reader: Reader, positions: Vectors, moved: Reals) -> None:
    reader.check_range(moved)
    for values, type in zip(moved.T, positions.types, strict=True):
        if type.kind != "f" and len(values):
            low, high = np.iinfo(type).min, np.iinfo(type).max
            if np.rint(values.min()) < low or np.rint(values.max()) > high:
                raise reader.error(
                    f"its coordinates are whole numbers from {low:,} to {high:,}, and the result would leave "
                    "that range; write another format, such as OBJ, or bring it within with "
                    + option("translate")
                )


def invariant_digests(pieces: Iterable[ListedPiece], mirrored: bool, reverse: bool) -> dict[str, bytes]:
    """A digest of each kind of thing that a move leaves alone.

    If the move is `mirrored`, the polygons are summed up by themselves, and `reverse` winds them as it does.
    """
    import hashlib

    digests: dict[str, Any] = defaultdict(hashlib.sha256)
    for piece in pieces:
        cells = piece.cells
        moving = [
            column for v in (piece.positions, piece.normals, *piece.carried) if v for column, _ in v.columns()
        ]
        for number, runs in enumerate(piece.wound if mirrored else ()):
            moving.append(runs.column(cells))
            # A piece's lists are told apart by their order, since two files' pieces end in different places.
            name = f"list {number + 1} of the polygons" if number else "the polygons"
            digests[name].update(cells.only(runs.column(cells, reverse)))
        digests["what is neither a position nor a normal"].update(cells.without(moving))
    return {name: digest.digest() for name, digest in digests.items()}
