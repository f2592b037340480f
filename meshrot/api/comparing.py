"""`verify` and `recover`."""

from __future__ import annotations

from typing import Literal, overload

import numpy as np
from numpy.typing import ArrayLike

from meshrot.api.calling import reading_model
from meshrot.api.keywords import python_call
from meshrot.compare.outcome import Verification
from meshrot.compare.recover import Recovery, recover_between
from meshrot.compare.surface import Deviation, compare_surfaces, surface_of
from meshrot.compare.verify import compare
from meshrot.mesh.load import Model
from meshrot.options.table import OPTIONS
from meshrot.rotation.matrix import check_transform
from meshrot.rotation.transform import inverse


@overload
def verify(
    original: Model,
    result: Model,
    matrix: ArrayLike | None = None,
    *,
    tolerance: float | None = None,
    surface: Literal[False] = False,
) -> Verification: ...
@overload
def verify(
    original: Model,
    result: Model,
    matrix: ArrayLike | None = None,
    *,
    tolerance: float | None = None,
    surface: Literal[True],
) -> Deviation: ...
@python_call
def verify(
    original: Model,
    result: Model,
    matrix: ArrayLike | None = None,
    *,
    tolerance: float | None = None,
    surface: bool = False,
) -> Verification | Deviation:
    """Check that `result` is `original` after `matrix` (unmoved, if there is none).

    Each is a path, a numpy-stl `Mesh`, a `Trimesh` or triangles (n, 3, 3). Both must have the same vertices
    and the same triangles with the same winding, in any order. `tolerance` is a distance; by default it
    follows from how finely the two are stored and how large their coordinates are, and is at most 0.1% of the
    model's diagonal. With `surface`, only the shapes are compared, however each is meshed.
    """
    tolerance = OPTIONS["tolerance"].checked(tolerance)
    transform = np.eye(4) if matrix is None else check_transform(matrix)
    with reading_model(original, "the original") as before, reading_model(result, "the result") as after:
        if surface:
            return compare_surfaces(surface_of(before, transform), surface_of(after, np.eye(4)), tolerance)
        return compare(before, after, transform, tolerance, [("the inverse transform", inverse(transform))])


@python_call
def recover(original: Model, result: Model, *, tolerance: float | None = None) -> Recovery:
    """The rotation, translation, mirror and uniform scale that turn `original` into `result`.

    The arguments are those of `verify`, and a transform is returned only if `verify` accepts it. Facets may
    be in any order, but must be the same triangles. A fit without a mirror is preferred to one with.
    """
    tolerance = OPTIONS["tolerance"].checked(tolerance)
    with reading_model(original, "the original") as before, reading_model(result, "the result") as after:
        return recover_between(before, after, tolerance)
