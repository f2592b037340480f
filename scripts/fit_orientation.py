#!/usr/bin/env python3
"""Fit the weights of the balanced print cost, and check them on designers they were not fitted to.

Each PARTS holds STL files in their designers' print poses, named FAMILY_NAME.stl or .stl.gz. The fit is
a conditional logit: it makes each designer's pose as likely as it can among the part's resting poses.
"""

from __future__ import annotations

import argparse
import zlib
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from scipy.optimize import minimize
from scipy.spatial.transform import Rotation

import meshrot
from meshrot.arrays import Bools, Floats
from meshrot.formats.facets import area_vectors
from meshrot.options.table import Orienting
from meshrot.orientation.filament.cost import WEIGHTS, Terms, terms
from meshrot.orientation.filament.process import FilamentCost
from meshrot.orientation.search.constraints import Constraints
from meshrot.orientation.shape.solid import prepare
from meshrot.verbs.posing import pose_options

FITTED = len(WEIGHTS) - 2  # the last two weights, time and wobble, are set by choice
RIDGE = 0.05
# The chance that a designer chose for a reason no geometry shows. It keeps such parts from steering the fit.
UNEXPLAINED = 0.003
CONTACT_MM = 0.05


@dataclass(frozen=True)
class Part:
    """The cost terms (k, 6) of a part's candidate poses, and which of them (k,) are its designer's."""

    name: str
    terms: Floats
    designed: Bools

    @property
    def family(self) -> str:
        return self.name.split("_")[0]


def signature(triangles: Floats, areas: Floats, down: Floats) -> Floats:
    """Height, mean surface height and contact area: the same for poses that symmetry makes equal."""
    depths = triangles @ down
    z = depths.max() - depths
    return np.array(
        [z.max(), np.average(z.mean(axis=1), weights=areas), areas @ (z.max(axis=1) < CONTACT_MM)]
    )


def measure_part(path: Path, seed: int) -> Part:
    """Turn a part at random, round it as an STL file would, and measure every candidate pose."""
    designed = meshrot.load(path).vectors.astype(np.float64)
    areas = np.linalg.norm(area_vectors(designed), axis=1)
    wanted = signature(designed, areas, np.array([0.0, 0.0, -1.0]))
    tolerance = [0.005 * wanted[0], 0.005 * wanted[0], 0.02 * wanted[2]]
    turn = Rotation.from_quat(np.random.default_rng([seed, zlib.crc32(path.name.encode())]).normal(size=4))
    triangles = (designed @ turn.as_matrix().T).astype(np.float32).astype(np.float64)

    solid, options = prepare(triangles), pose_options(Orienting())
    cost = FilamentCost(solid, options, Constraints(solid, options))
    downs = cost.bases
    poses = [cost.poses.survey(down) for down in downs]
    return Part(
        name=path.name,
        terms=np.array([terms(solid, pose.footing, pose.hanging, cost.quickest) for pose in poses]),
        designed=np.array(
            [(abs(signature(triangles, areas, down) - wanted) <= tolerance).all() for down in downs]
        ),
    )


def fit(parts: list[Part]) -> Floats:
    """The weights (6,) under which the designers' poses are most likely."""

    def loss(free: Floats) -> float:
        total = RIDGE * free @ free
        for part in parts:
            costs = part.terms @ np.append(free, WEIGHTS[FITTED:])
            odds = np.exp(costs.min() - costs)
            total -= np.log(odds[part.designed].sum() / odds.sum() + UNEXPLAINED)
        return float(total)

    return np.append(minimize(loss, np.ones(FITTED), bounds=[(0, None)] * FITTED).x, WEIGHTS[FITTED:])


def misses(parts: list[Part], weights: Floats) -> list[str]:
    """The parts whose cheapest pose is not their designer's."""
    return [part.name for part in parts if not part.designed[(part.terms @ weights).argmin()]]


def report(label: str, parts: list[Part], weights: Floats) -> int:
    """Print and return the number of hits."""
    hits = len(parts) - len(misses(parts, weights))
    named = " ".join(f"{name}={weight:.2f}" for name, weight in zip(Terms._fields, weights, strict=True))
    print(f"{label:<24} {hits:>3}/{len(parts):<3} {hits / len(parts):6.1%}  {named}")
    return hits


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("parts", type=Path, nargs="+", metavar="PARTS")
    parser.add_argument("--seed", type=int, default=0, help="of the random turns")
    parser.add_argument("--misses", action="store_true", help="list the parts that the shipped weights miss")
    args = parser.parse_args()
    parts = [measure_part(path, args.seed) for folder in args.parts for path in sorted(folder.glob("*.stl*"))]
    if not parts:
        parser.error(f"no STL files in {', '.join(map(str, args.parts))}")

    print(f"designer's pose among the candidates: {sum(part.designed.any() for part in parts)}/{len(parts)}")
    report("shipped weights", parts, np.array(WEIGHTS))
    report("fitted to all", parts, fit(parts))
    families = sorted({part.family for part in parts})
    if len(families) > 1:
        hits = 0
        for family in families:
            weights = fit([part for part in parts if part.family != family])
            hits += report(f"held out: {family}", [part for part in parts if part.family == family], weights)
        print(f"leave one family out: {hits}/{len(parts)} ({hits / len(parts):.1%})")
    if args.misses:
        print(*misses(parts, np.array(WEIGHTS)), sep="\n")


if __name__ == "__main__":
    main()
