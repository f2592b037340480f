"""A new OFF file."""

from __future__ import annotations

from typing import Any

from numpy.typing import NDArray

from meshrot.formats.body import Feature
from meshrot.formats.converting import colours_of_faces, flattened, losses, number_type, one_line_name
from meshrot.formats.reader import Output, Reader, Saved
from meshrot.formats.spelling import format_rows


def write(reader: Reader, output: Output) -> Saved:
    """Write any model as one OFF mesh, or as COFF if its vertices have colours."""
    bodies = reader.bodies()
    body, kept = flattened(reader, bodies, output.matrix)
    numbers = number_type(reader, [body])
    # Few programs expect polygons of two corners, so lines are written only where they are all there is.
    polygons = body.lines if body.lines is not None and not len(body.faces) else body.faces
    if polygons is body.lines:
        kept.add(Feature.LINES)
    tints = colours_of_faces(body) if len(body.faces) else None
    vertices: list[NDArray[Any]] = [body.vertices.astype(numbers)]
    if body.colours:
        vertices.append(body.colours.values)
    faces: list[NDArray[Any]] = [polygons] if tints is None else [polygons, tints]
    keyword = b"COFF" if body.colours else b"OFF"
    output.file.write(b"%b\n%d %d 0\n" % (keyword, len(body.vertices), len(polygons)))
    for start, tables in ((b"", vertices), (b"%d " % polygons.shape[1], faces)):
        columns = [b"%b"] * sum(table.shape[1] for table in tables)
        output.file.writelines(format_rows(start + b" ".join(columns) + b"\n", *tables))
    if body.name:  # last, where it troubles no program that does not know comments
        output.file.write(f"# object {one_line_name(body.name)}\n".encode())
    dropped = losses(reader, bodies, kept)
    return Saved(len(body.faces), dropped, numbers, local=True, faceless=len(body.vertices) > 0)
