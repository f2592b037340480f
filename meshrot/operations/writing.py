"""Writing a model, with the checks that come before the output takes its name."""

from __future__ import annotations

import dataclasses
from collections.abc import Callable
from contextlib import ExitStack
from typing import TYPE_CHECKING, BinaryIO

import numpy as np

from meshrot.arrays import Floats
from meshrot.errors import CheckFailedError
from meshrot.files.limits import UNLIMITED
from meshrot.formats.facets import SINGLE, Precision
from meshrot.formats.opening import open_model, read_model
from meshrot.formats.reader import Reader, Saved
from meshrot.mesh.transform import Writing, write_model
from meshrot.operations.results import FileResult

if TYPE_CHECKING:
    from meshrot.compare.outcome import Verification
    from meshrot.formats.body import Body

_WHOLE = Precision(0.5, 0.0)
_ARITHMETIC = Precision(0.0, 1e-11)  # float64, after a chain of nested transforms


def write_checked(
    reader: Reader,
    target: str,
    matrix: Floats,
    writing: Writing,
    replace: bool,
    before_commit: Callable[[BinaryIO], None] | None = None,
    result: FileResult | None = None,
) -> FileResult:
    """`write_model`, verified if `writing` asks for that. `before_commit` sees the finished file last."""
    result = FileResult(source=reader.name, target=target) if result is None else result

    def inspect(file: BinaryIO, format: str, saved: Saved) -> None:
        result.format, result.facets = format, saved.facets
        if writing.verify:
            result.verification = _read_back(reader, file, target, matrix, format, saved, writing.tolerance)
        if before_commit:
            before_commit(file)

    write_model(reader, target, matrix, writing, replace, inspect, None if reader.plating else _parts_of)
    return result


def _parts_of(bodies: list[Body]) -> list[list[int]]:
    from meshrot.formats.in_memory import BodiesReader
    from meshrot.parts.grouping import find_parts

    return [part.members for part in find_parts(BodiesReader(bodies, ""), as_one=False, split=False)[1]]


def check_existing(reader: Reader, target: str, matrix: Floats, writing: Writing) -> Verification:
    """The check of `--verify`, on the file that is at `target` already."""
    with open_model(target, UNLIMITED) as written:
        rounding = _WHOLE if written.precision() == _WHOLE else SINGLE
        try:
            return _verified(reader, written, matrix, rounding, writing.tolerance)
        except CheckFailedError as error:
            raise CheckFailedError(f"{target}: failed verification: {error}") from None


def _read_back(
    reader: Reader,
    file: BinaryIO,
    target: str,
    matrix: Floats,
    format: str,
    saved: Saved,
    tolerance: float | None,
) -> Verification:
    # Whatever digits the source has, the output is one rounding to its own number type from them.
    numbers = np.dtype(saved.numbers)
    rounding = _WHOLE if numbers.kind != "f" else SINGLE if numbers.itemsize == 4 else _ARITHMETIC
    with ExitStack() as stack:
        written = read_model(file, target, UNLIMITED, stack, format)
        written.folder = reader.folder  # the files that it refers to have not been copied yet
        try:
            outcome = _verified(reader, written, matrix, rounding, tolerance)
        except CheckFailedError as error:
            raise CheckFailedError(f"{target}: failed verification and was not written: {error}") from None
    return (
        dataclasses.replace(outcome, original_facets=saved.facets, result_facets=saved.facets)
        if reader.compression
        else outcome
    )


def _verified(
    reader: Reader, written: Reader, matrix: Floats, rounding: Precision, tolerance: float | None
) -> Verification:
    from meshrot.compare.outcome import Verification
    from meshrot.compare.tolerance import Tolerance
    from meshrot.compare.untouched import damage
    from meshrot.compare.verify import compare

    alike = reader.is_kept_in(written)
    limit = Tolerance(matrix, rounding, rounding, tolerance)
    if reader.compression and alike:
        reader.warn(
            f"its {reader.compression}-compressed meshes were not decoded: "
            "the check covers the place of every node, and that no other byte has changed"
        )
        outcome = Verification(
            tolerance=tolerance or 0.0,
            max_deviation=0.0,
            rms_deviation=0.0,
            worst_point=None,
            original_facets=0,
            result_facets=0,
        )
    else:
        outcome = compare(reader, written, matrix, tolerance, precision=rounding)
    if not outcome:
        raise CheckFailedError("; ".join(line.strip() for line in str(outcome).splitlines()[1:]))
    if alike and (faults := damage(reader, written, matrix, limit)):
        raise CheckFailedError(f"it has {' and '.join(faults)}")
    return outcome
