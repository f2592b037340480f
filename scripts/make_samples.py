#!/usr/bin/env python3
"""Build the models in sample_models/. Needs the `dev` extra."""

from __future__ import annotations

import sys
import tempfile
from pathlib import Path

import numpy as np
import trimesh
from numpy.typing import ArrayLike
from trimesh import Trimesh, boolean, creation

import meshrot

Point = tuple[float, float, float]


def box(low: Point, high: Point) -> Trimesh:
    return creation.box(bounds=[low, high])


def rod(start: Point, end: Point, radius: float, sides: int = 40) -> Trimesh:
    return creation.cylinder(radius, segment=[start, end], sections=sides)


def hull(*point_sets: ArrayLike) -> Trimesh:
    return trimesh.convex.convex_hull(np.concatenate(point_sets))


def spindle(profile: list[tuple[float, float]], at: Point, sides: int) -> Trimesh:
    """A body of revolution about an axis along X, from (radius, x) pairs."""
    body = meshrot.apply(meshrot.axis_matrix("y", 90), creation.revolve(profile, sections=sides))
    return body.apply_translation(at)


def aerofoil(leading: Point, chord: float, thickness: float, up: Point = (0, 0, 1)) -> np.ndarray:
    """A teardrop section that trails towards -X."""
    around = np.linspace(0, 2 * np.pi, 20, endpoint=False)
    along, across = (1 - np.cos(around)) / 2, np.sin(around) * (1 + 0.45 * np.cos(around)) / 2
    return np.add(leading, np.outer(along, (-chord, 0, 0)) + np.outer(across * thickness, up))


def airplane() -> Trimesh:
    """Nose +X, up +Z. Only the left wing has a winglet and only the right a pod, so no symmetry is left."""
    nose = [(6 * np.cos(t), 32 + 16 * np.sin(t)) for t in np.linspace(0, np.pi / 2, 9)[:-1]]
    fuselage = spindle(
        [(0, -50), (1.6, -49.5), (3.4, -38), (5.2, -25), (6, -12), *nose, (0, 48)], (0, 0, 0), 32
    )
    canopy = creation.uv_sphere(1, count=(8, 8)).apply_scale((9, 3.6, 3.6)).apply_translation((30, 0, 4.2))
    fin = hull(aerofoil((-31, 0, 1), 17, 2.2, (0, 1, 0)), aerofoil((-44, 0, 21), 7, 1.2, (0, 1, 0)))
    winglet = hull(
        aerofoil((-9.5, 46.5, 1.4), 6, 1.2, (0, 1, 0)), aerofoil((-14, 48.5, 9), 3.5, 0.8, (0, 1, 0))
    )
    pod = spindle([(0, -8), (1.4, -5), (1.9, 0), (1.4, 5), (0, 8)], (-11, -47, 1.4), 16)
    parts = [fuselage, canopy, fin, winglet, pod]
    for side in (1, -1):
        parts.append(hull(aerofoil((16, -0.5 * side, -2), 25, 3.6), aerofoil((-9, 47 * side, 1.5), 7, 1.4)))
        parts.append(hull(aerofoil((-36, -0.3 * side, 0.6), 12, 1.8), aerofoil((-45, 18 * side, 1.6), 5, 1)))
        parts.append(
            spindle([(0, -8), (1.8, -6), (3, 0), (3, 5), (2.4, 6), (0, 5)], (8, 18 * side, -3.9), 20)
        )
    return boolean.union(parts)


def bracket() -> Trimesh:
    """An angle bracket, hanging from its wall plate."""
    rib = hull([(x, y, z) for y in (13, 17) for x, z in ((2, 12), (2, 42), (30, 42))])
    body = boolean.union([box((0, 0, 0), (4, 30, 44)), box((0, 0, 40), (52, 30, 44)), rib])
    holes = [rod((-1, y, 10), (5, y, 10), 2.5) for y in (6.5, 23.5)] + [rod((42, 15, 39), (42, 15, 45), 4)]
    return boolean.difference([body, *holes])


def knob() -> Trimesh:
    """A fluted knob, standing on its stem."""
    body = boolean.union([rod((0, 0, 0), (0, 0, 16), 6), rod((0, 0, 14), (0, 0, 22), 18, 72)])
    rim = [(20.5 * np.cos(t), 20.5 * np.sin(t)) for t in np.linspace(0, 2 * np.pi, 7, endpoint=False)]
    flutes = [rod((x, y, 13), (x, y, 23), 5, 24) for x, y in rim]
    return boolean.difference([body, rod((0, 0, -1), (0, 0, 12), 3.1, 6), *flutes])


def table() -> Trimesh:
    """A small table, standing on its legs."""
    legs = [box((x, y, 0), (x + 4, y + 4, 23)) for x in (2, 44) for y in (2, 24)]
    return boolean.union([box((0, 0, 22), (50, 30, 25)), *legs])


def main(folder: Path) -> None:
    with tempfile.TemporaryDirectory() as scratch:
        for make, format in ((airplane, "binary"), (bracket, "binary"), (knob, "binary"), (table, "ascii")):
            name, plain = make.__name__, Path(scratch, "plain.stl")
            plain.write_bytes(name.encode().ljust(80, b"\0") + make().export(file_type="stl")[80:])
            meshrot.transform_file(plain, folder / f"{name}.stl", np.eye(4), format=format, force=True)


if __name__ == "__main__":
    main(Path(sys.argv[1]) if len(sys.argv) > 1 else Path(__file__).parents[1] / "sample_models")
