"""Orienting one file: a single body, or each item of a 3MF build on its own."""

from __future__ import annotations

from dataclasses import asdict
from typing import TYPE_CHECKING, Any, cast

import numpy as np

from meshrot.arrays import Floats
from meshrot.batch.jobs import JobResult, OrientOptions
from meshrot.errors import CheckFailedError
from meshrot.formats.facets import Reader
from meshrot.mesh.load import load_triangles
from meshrot.mesh.mover import Mover
from meshrot.orientation import DoesNotFitError, Orientation, orient
from meshrot.orientation.plate import separate
from meshrot.rotation import euler_angles, translation_matrix

if TYPE_CHECKING:
    from meshrot.formats.threemf.reader import ThreeMfReader


def orient_model(reader: Reader, options: OrientOptions, result: JobResult) -> Floats:
    """Choose the pose, describe it in `result`, and return the matrix that is still to be applied."""
    if reader.format == "3mf" and not options.as_one:
        build = cast("ThreeMfReader", reader)
        items = list(build.items())
        if sum(len(triangles) > 0 for _, triangles in items) > 1:
            _orient_items(build, items, options, result)
            return np.eye(4)
    found = _orient(load_triangles(reader), options)
    for warning in found.warnings:
        reader.warn(warning)
    result.matrix = found.matrix
    result.details.update(_fields(found))
    return found.matrix


def _orient(triangles: Floats, options: OrientOptions, label: str = "") -> Orientation:
    arguments = asdict(options)
    del arguments["as_one"]
    try:
        return orient(triangles, **arguments)
    except DoesNotFitError as error:
        raise CheckFailedError(f"{label}{error}") from None


def _fields(found: Orientation) -> dict[str, Any]:
    alternatives = [
        {
            "rank": rank,
            "matrix": pose.matrix.tolist(),
            "angles": euler_angles(pose.matrix).tolist(),
            "cost": pose.cost,
            **asdict(pose.measures),
        }
        for rank, pose in enumerate(found.alternatives, 1)
    ]
    return {
        "angles": euler_angles(found.matrix).tolist(),
        "order": "xyz",
        "frame": "global",
        "before": asdict(found.before),
        "after": asdict(found.after),
        "reason": found.reason,
        "alternatives": alternatives,
    }


def _orient_items(
    build: ThreeMfReader, items: list[tuple[str, Floats]], options: OrientOptions, result: JobResult
) -> None:
    matrices, boxes, records = [np.eye(4)] * len(items), [], []
    for number, (name, triangles) in enumerate(items, 1):
        if len(triangles):
            label = f"item {number} ({name}): " if name else f"item {number}: "
            found = _orient(triangles, options, label)
            for warning in found.warnings:
                build.warn(label + warning)
            flat = Mover(found.matrix).points(triangles).reshape(-1, 3)[:, :2]
            boxes.append([flat.min(axis=0), flat.max(axis=0)])
            matrices[number - 1] = found.matrix
            records.append({"item": number, "name": name, **_fields(found)})
    for record, move in zip(records, separate(np.array(boxes), options.bed), strict=True):
        index = record["item"] - 1
        matrices[index] = translation_matrix([*move, 0]) @ matrices[index]
        record["matrix"] = matrices[index].tolist()
    build.move_items(matrices)
    for moment in ("before", "after"):
        each = [record[moment] for record in records]
        totals = {key: sum(one[key] for one in each) for key in each[0]}
        totals.update(height=max(one["height"] for one in each), stands=all(one["stands"] for one in each))
        result.details[moment] = totals
    result.details["items"] = records
