"""The one path by which a model goes through a matrix and into a file."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext
from typing import BinaryIO, NamedTuple

import numpy as np

from meshrot.arrays import Floats
from meshrot.files.source import copy_bytes, spool
from meshrot.files.target import file_status, staged
from meshrot.formats.facets import BLOCK_FACETS, Facets, Reader, first_broken
from meshrot.formats.opening import STL_FORMATS, format_label, output_format
from meshrot.formats.stl.binary import BinaryReader
from meshrot.formats.stl.writer import BinaryWriter, Encoded, TextWriter
from meshrot.mesh.mover import shared_mover
from meshrot.mesh.pipeline import run_in_order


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


def write_model(
    reader: Reader,
    target: str,
    matrix: Floats,
    writing: Writing,
    replace: bool,
    inspect: Callable[[BinaryIO, str], None] | None = None,
) -> Written:
    """Write an open model after a checked matrix. `replace` is what `check_target` returned.

    Whatever the output cannot hold is added to the reader's warnings. The reader is closed on success.
    `inspect` gets the finished file and its format before it takes its name, and may raise to prevent that.
    """
    format = output_format(target, reader.format, writing.format)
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
        if inspect:
            file.flush()
            inspect(file, format)
        reader.close()  # Windows cannot replace a file that is open
    if not facets:
        reader.warn("has no facets")
    if dropped:
        reader.warn(f"writing {format_label(format)} drops {'; '.join(dropped)}")
    return Written(facets, format)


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
