"""The one path by which a model goes through a matrix and into a file."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext
from typing import TYPE_CHECKING, BinaryIO, NamedTuple

from meshrot.arrays import Floats
from meshrot.errors import plural, quoted
from meshrot.files.companions import Companion, leaves_folder, tidy_reference, write_companions
from meshrot.files.source import copy_bytes, spool
from meshrot.files.target import is_same_file, staged
from meshrot.formats.reader import Output, Reader, Saved
from meshrot.formats.table import FORMATS, format_label, output_format
from meshrot.mesh.rounding import check_rounding

if TYPE_CHECKING:
    from meshrot.formats.body import Body


class Writing(NamedTuple):
    """Options for writing; see `transform_file`."""

    format: str | None = None
    force: bool = False
    in_place: bool = False
    verify: bool = False
    recompute_normals: bool = False
    tolerance: float | None = None
    adopt: bool = False  # see `staged`


def write_model(
    reader: Reader,
    target: str,
    matrix: Floats,
    writing: Writing,
    replace: bool,
    inspect: Callable[[BinaryIO, str, Saved], None] | None = None,
    parts_of: Callable[[list[Body]], list[list[int]]] | None = None,
) -> None:
    """Write an open model after a checked matrix. `replace` is what `check_target` returned.

    Whatever the output cannot hold is added to the reader's warnings. The reader is closed on success.
    `inspect` gets the finished file, its format and its writer's account before it takes its name, and may
    raise to prevent that. For `parts_of`, see `Output`.
    """
    format = output_format(target, reader.format, writing.format)
    moving = reader.moves_to(format)
    with staged(target, replace, writing.adopt) as file:
        with _packed(file) if target.lower().endswith(".gz") else nullcontext(file) as content:
            output = Output(content, target, format, matrix, writing.recompute_normals, parts_of)
            saved = reader.move(output) if moving else FORMATS[format].write(reader, output)
        check_rounding(reader, matrix, saved, writing.tolerance, writing.verify)
        dropped = "; ".join(saved.dropped)
        if dropped and not (writing.force or writing.format) and is_same_file(reader.name, target):
            raise reader.error(f"rewriting it would drop {dropped}; use --force, or another output")
        copies = _copies(reader, target, format) if moving else []
        if inspect:
            file.flush()
            inspect(file, format, saved)
        if saved.companions or copies:
            _write_beside(reader, target, [*saved.companions, *copies], writing.force)
        reader.close()  # Windows cannot replace a file that is open
    if not (saved.facets or saved.faceless):
        reader.warn("has no facets")
    if dropped:
        reader.warn(f"writing {format_label(format)} drops {dropped}")


def _copies(reader: Reader, target: str, format: str) -> list[Companion]:
    """The files that the moved model refers to, unless it stays among them."""
    if target != "-" and reader.folder.holds(target):
        return []
    found = {reference: reader.find(reference) for reference in reader.references(format)}
    for reference in [reference for reference, path in found.items() if path and leaves_folder(reference)]:
        del found[reference]
        reader.warn(
            f"its {quoted(reference, 200)} is not copied, since that would lie outside the output's folder"
        )
    return [Companion(tidy_reference(reference), path) for reference, path in found.items() if path]


def _write_beside(reader: Reader, target: str, companions: list[Companion], force: bool) -> None:
    if target == "-" or (os.path.exists(target) and not os.path.isfile(target)):
        files = plural(len(companions), "file")
        reader.warn(f"the output is a stream, so it goes without the {files} that it refers to")
        return
    copied = {companion.name for companion in companions if isinstance(companion.content, str)}
    for name in write_companions(companions, target, force, [reader.name, *reader.found]):
        if name in copied:  # it may have been another model's, even one of this batch
            reader.warn(
                f"its {quoted(name, 200)} has replaced a different file of that name beside the output"
            )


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
