"""Writing a model, with the checks that come before the output takes its name."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import ExitStack
from typing import TYPE_CHECKING, BinaryIO, NamedTuple

from meshrot.arrays import Floats
from meshrot.errors import CheckFailedError
from meshrot.files.limits import Reading
from meshrot.formats.facets import SINGLE, Reader
from meshrot.formats.opening import open_model, read_model
from meshrot.formats.output import Saved
from meshrot.mesh.transform import Writing, write_model

if TYPE_CHECKING:
    from meshrot.compare.verify import Verification

_UNLIMITED = Reading(max_line=1 << 62, max_unpacked=1 << 62)


class Checked(NamedTuple):
    """What `write_checked` did."""

    facets: int
    format: str
    verification: Verification | None


def write_checked(
    reader: Reader,
    target: str,
    matrix: Floats,
    writing: Writing,
    replace: bool,
    before_commit: Callable[[BinaryIO], None] | None = None,
) -> Checked:
    """`write_model`, verified if `writing` asks for that. `before_commit` sees the finished file last."""
    verification = None

    def inspect(file: BinaryIO, format: str, saved: Saved) -> None:
        nonlocal verification
        if writing.verify:
            verification = _read_back(reader, file, target, matrix, format, writing.tolerance)
        if before_commit:
            before_commit(file)

    written = write_model(reader, target, matrix, writing, replace, inspect)
    return Checked(written.facets, written.format, verification)


def check_existing(reader: Reader, target: str, matrix: Floats, writing: Writing) -> Verification:
    """The check of `--verify`, on the file that is at `target` already."""
    with open_model(target, _UNLIMITED) as written:
        return _verified(reader, written, matrix, writing.tolerance, f"{target}: failed verification")


def _read_back(
    reader: Reader, file: BinaryIO, target: str, matrix: Floats, format: str, tolerance: float | None
) -> Verification:
    with ExitStack() as stack:
        written = read_model(file, target, _UNLIMITED, stack, format)
        written.folder = reader.folder  # the files that it refers to have not been copied yet
        return _verified(
            reader, written, matrix, tolerance, f"{target}: failed verification and was not written"
        )


def _verified(
    reader: Reader, written: Reader, matrix: Floats, tolerance: float | None, failure: str
) -> Verification:
    from meshrot.compare.verify import compare

    # Whatever digits the source has, the output is at most one float32 rounding from them.
    outcome = compare(reader, written, matrix, tolerance, precision=SINGLE)
    if not outcome:
        details = "; ".join(line.strip() for line in str(outcome).splitlines()[1:])
        raise CheckFailedError(f"{failure}: {details}")
    return outcome
