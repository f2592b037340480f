"""The one path by which a model goes through a matrix and into a file."""

from __future__ import annotations

import os
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, nullcontext
from typing import TYPE_CHECKING, BinaryIO, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from meshrot.arrays import Floats
from meshrot.errors import CheckFailedError
from meshrot.formats.facets import BLOCK_FACETS, SINGLE, Facets, Reader, first_broken
from meshrot.formats.limits import Reading
from meshrot.formats.opening import STL_FORMATS, format_label, open_model, output_format, read_model
from meshrot.formats.source import copy_bytes, spool
from meshrot.formats.stl_binary import BinaryReader
from meshrot.formats.stl_writer import BinaryWriter, Encoded, TextWriter
from meshrot.formats.target import check_target, file_status, staged
from meshrot.mesh.load import FilePath, emit_warnings
from meshrot.mesh.mover import shared_mover
from meshrot.mesh.pipeline import run_in_order
from meshrot.rotation.euler import euler_matrix
from meshrot.rotation.matrix import check_transform

if TYPE_CHECKING:
    from meshrot.mesh.verify import Verification

_UNLIMITED = Reading(max_line=1 << 62, max_unpacked=1 << 62)


class Writing(NamedTuple):
    """Options for writing; see `transform_file`."""

    format: str | None = None
    force: bool = False
    in_place: bool = False
    verify: bool = False
    recompute_normals: bool = False
    tolerance: float | None = None
    adopt: bool = False  # see `staged`


class Written(NamedTuple):
    """What `write_model` did."""

    facets: int
    format: str
    verification: Verification | None


def transform_file(
    source: FilePath,
    target: FilePath,
    matrix: ArrayLike,
    *,
    format: str | None = None,
    force: bool = False,
    in_place: bool = False,
    verify: bool = False,
    recompute_normals: bool = False,
    salvage: bool = False,
) -> Floats:
    """Write `source` after a 3x3 or 4x4 `matrix` to `target`, and return the 4x4 matrix.

    STL streams in bounded memory. The target appears whole or not at all. It keeps the source's format
    unless its suffix or `format` ("binary" or "ascii") says otherwise. An existing file is replaced only with
    `force`, the source only with `in_place`. `verify` reads the output back and checks it first. `salvage`
    keeps the whole facets of a file that is cut short.
    """
    transform = check_transform(matrix)
    source, target = os.fspath(source), os.fspath(target)
    writing = Writing(format, force, in_place, verify, recompute_normals)
    replace = check_target(source, target, force, in_place)
    with open_model(source, Reading(salvage)) as reader:
        write_model(reader, target, transform, writing, replace)
    emit_warnings(reader.warnings)
    return transform


def rotate_file(
    source: FilePath,
    target: FilePath,
    angles: ArrayLike,
    order: str = "xyz",
    frame: str | None = None,
    degrees: bool = True,
    *,
    format: str | None = None,
    force: bool = False,
    in_place: bool = False,
    verify: bool = False,
    recompute_normals: bool = False,
    salvage: bool = False,
) -> Floats:
    """`transform_file` with the matrix that `euler_matrix` makes of three angles."""
    return transform_file(
        source,
        target,
        euler_matrix(angles, order, frame, degrees),
        format=format,
        force=force,
        in_place=in_place,
        verify=verify,
        recompute_normals=recompute_normals,
        salvage=salvage,
    )


def write_model(reader: Reader, target: str, matrix: Floats, writing: Writing, replace: bool) -> Written:
    """Write an open model after a checked matrix. `replace` is what `check_target` returned.

    Whatever the output cannot hold is added to the reader's warnings. The reader is closed on success.
    """
    format = output_format(target, reader.format, writing.format)
    verification = None
    with staged(target, replace, writing.adopt) as file:
        with _packed(file) if target.lower().endswith(".gz") else nullcontext(file) as content:
            if format in STL_FORMATS:
                facets, dropped = _write_stl(reader, content, matrix, format, writing.recompute_normals)
            else:
                from meshrot.mesh.convert import write_indexed

                facets, dropped = write_indexed(reader, content, matrix, format, target)
        if dropped and format not in STL_FORMATS and not writing.force and _is_source(reader, target):
            raise reader.error(
                f"rewriting it would drop {'; '.join(dropped)}; use --force, or another output"
            )
        if writing.verify:
            verification = _read_back(reader, file, target, matrix, format, writing.tolerance)
        reader.close()  # Windows cannot replace a file that is open
    if not facets:
        reader.warn("has no facets")
    if dropped:
        reader.warn(f"writing {format_label(format)} drops {'; '.join(dropped)}")
    return Written(facets, format, verification)


def _is_source(reader: Reader, target: str) -> bool:
    source, existing = file_status(reader.name), file_status(target)
    return source is not None and existing is not None and os.path.samestat(source, existing)


def _write_stl(
    reader: Reader, file: BinaryIO, matrix: Floats, format: str, recompute_normals: bool
) -> tuple[int, list[str]]:
    mover = shared_mover(matrix)
    if format == "binary" and isinstance(reader, BinaryReader) and reader.facets > BLOCK_FACETS:
        from meshrot.mesh.records import move_records

        if move_records(reader, short_cut := BinaryWriter(file, reader), mover, recompute_normals):
            return short_cut.facets, short_cut.finish()
    writer = BinaryWriter(file, reader) if format == "binary" else TextWriter(file, reader)
    # Text has room for every digit, so text keeps those that float32 would lose.
    keep_digits = format == reader.format == "ascii" and (mover.is_exact or reader.is_wide())
    dtype = np.float64 if keep_digits else np.float32

    def numbered() -> Iterator[tuple[int, Facets]]:
        start = 0
        for block in reader.blocks():
            yield start, block
            start += len(block.values)

    def encode(item: tuple[int, Facets]) -> tuple[Facets, Encoded]:
        start, block = item
        values = mover.facets(block.values, dtype, recompute_normals)
        if values is None:
            at = start + (first_broken(mover.points(block.values[:, 1:], np.float32)) or 0) + 1
            raise reader.error(f"facet {at} would overflow float32, whose largest number is 3.4e38")
        return block, writer.encode(Facets(values, block.attributes))

    run_in_order(reader, numbered(), encode, lambda done: writer.write(*done))
    return writer.facets, [*reader.extras(), *writer.finish()]


def _read_back(
    reader: Reader, file: BinaryIO, target: str, matrix: Floats, format: str, tolerance: float | None
) -> Verification:
    from meshrot.mesh.verify import compare

    file.flush()
    with ExitStack() as stack:
        written = read_model(file, target, _UNLIMITED, stack, format)
        # Whatever digits the source has, the output is at most one float32 rounding from them.
        outcome = compare(reader, written, matrix, tolerance, precision=SINGLE)
    if not outcome:
        details = "; ".join(line.strip() for line in str(outcome).splitlines()[1:])
        raise CheckFailedError(f"{target}: failed verification and was not written: {details}")
    return outcome


@contextmanager
def _packed(file: BinaryIO) -> Iterator[BinaryIO]:
    """A scratch file that is gzipped into `file` at the end, once its count has been filled in."""
    import gzip

    with spool() as content:
        yield content
        content.seek(0)
        # No name and no time, so that the same model always gives the same bytes.
        with gzip.GzipFile("", "wb", compresslevel=6, fileobj=file, mtime=0) as packed:
            copy_bytes(content, packed.write)
