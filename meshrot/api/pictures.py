"""What a notebook shows for each kind of result."""

from __future__ import annotations

import os
from contextlib import AbstractContextManager, nullcontext
from typing import TYPE_CHECKING

from meshrot.run.sources import only_model

if TYPE_CHECKING:
    from meshrot.verbs.arrange.plates import Arranged

import numpy as np

from meshrot.files.target import is_same_file
from meshrot.formats.opening import open_model
from meshrot.formats.reader import Reader
from meshrot.mesh.load import Model, whole_mesh
from meshrot.orientation.results import Orientation
from meshrot.run.results import FileResult
from meshrot.verbs.orient.results import Oriented


def file_picture(result: FileResult) -> bytes | None:
    """The file that was written, or else measured, as it is now."""
    if result.files or (result.status == "planned" and result.target):
        return None
    return model_picture(result.target or result.source)


def model_picture(model: Model) -> bytes:
    """A model as it lies."""
    from meshrot.preview.picture.still import picture
    from meshrot.preview.subject import make_subject

    with _quietly(model) as reader:
        return picture([make_subject(reader, reader.name, reader.triangles(), None)], False)


def pose_picture(model: Model, overhang_angle: float, found: Orientation) -> bytes:
    """A model before and after it takes its print pose."""
    from meshrot.preview.picture.still import picture
    from meshrot.preview.subject import make_subject, posed_subject

    with _quietly(model) as reader:
        subject = make_subject(reader, reader.name, reader.triangles(), None)._replace(caption=found.reason)
    # The matrix may also scale, which "before" must share for the two to be drawn at one zoom.
    size = np.cbrt(abs(np.linalg.det(found.matrix)))
    subject, matrix = (
        subject._replace(triangles=subject.triangles * size),
        found.matrix / [size, size, size, 1],
    )
    return picture([posed_subject(subject, matrix, found.before, found.after, overhang_angle)], False)


def oriented_picture(overhang_angle: float, result: Oriented) -> bytes | None:
    """Before and after, while the input is still there to compare."""
    if result.orientation is None or is_same_file(result.source, result.target or ""):
        return file_picture(result)
    return pose_picture(result.source, overhang_angle, result.orientation)


def _quietly(model: Model) -> AbstractContextManager[Reader]:
    """Its warnings have been given already."""
    if isinstance(model, str | os.PathLike):
        return open_model(only_model(os.fspath(model)))
    return nullcontext(whole_mesh(model))


def plates_picture(arranged: Arranged) -> bytes:
    """All the plates."""
    from meshrot.verbs.arrange.pictures import picture

    return picture(arranged)
