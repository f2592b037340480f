#!/usr/bin/env python3
"""Fit the rates of the support and time forecasts to PrusaSlicer, and check them on models left out.

JUDGE is judge_pose.py, which slices a pose. Each MODEL is sliced in POSES poses: the cheapest by forecast,
well apart, and a few at random. Slices take seconds each, so they are kept in CACHE and reused.
"""

from __future__ import annotations

import argparse
import importlib
import json
import sys
import tempfile
from dataclasses import asdict, dataclass
from functools import cache
from pathlib import Path

import numpy as np
from scipy.optimize import least_squares

import meshrot
from meshrot.arrays import Floats
from meshrot.options.table import Orienting
from meshrot.orientation.filament.forecast import (
    RATES,
    FilamentRates,
    Rates,
    TimeRates,
    print_minutes,
    workload,
)
from meshrot.orientation.filament.poses import Poses
from meshrot.orientation.filament.process import FilamentCost
from meshrot.orientation.search.build_volume import DOWN
from meshrot.orientation.search.constraints import Constraints
from meshrot.orientation.search.ranking import Ranking
from meshrot.orientation.shape.solid import prepare
from meshrot.rotation.axis_angle import rotation_between
from meshrot.rotation.sampling import spread_directions
from meshrot.verbs.posing import pose_options

SLIGHT_MM = 200.0  # errors are shares of the filament plus this, so that a pose with none does not rule
APART_COS = np.cos(np.radians(18.0))
RANDOM_EVERY = 4


@dataclass(frozen=True)
class Slice:
    """The slicer's verdict on the model named `model` after the 3x3 `turn`."""

    model: str
    turn: list[list[float]]
    support_mm: float
    minutes: float
    tilt_deg: float


class Slicer:
    """Slices poses, and remembers the results in a file of JSON lines."""

    def __init__(self, judge: Path, store: Path) -> None:
        sys.path.insert(0, str(judge.parent))
        self._judge, self._store = importlib.import_module(judge.stem).judge, store
        lines = store.read_text().splitlines() if store.exists() else []
        self.slices = [Slice(**json.loads(line)) for line in lines]

    def of(self, model: Path) -> list[Slice]:
        return [known for known in self.slices if known.model == model.name]

    def slice(self, model: Path, turn: Floats) -> Slice:
        for known in self.of(model):
            if np.allclose(known.turn, turn, atol=1e-4):
                return known
        with tempfile.TemporaryDirectory() as scratch:
            posed = Path(scratch, "posed.stl")
            triangles = meshrot.load(model).vectors.astype(np.float64) @ turn.T
            meshrot.save(triangles - triangles.min(axis=(0, 1)), posed)
            verdict = self._judge(posed)
        if verdict is None:
            raise SystemExit(f"the slicer refused a pose of {model}")
        self.slices.append(
            Slice(model.name, turn.tolist(), verdict.support_mm, verdict.minutes, verdict.tilt_deg)
        )
        with self._store.open("a") as store:
            print(json.dumps(asdict(self.slices[-1])), file=store)
        return self.slices[-1]


@cache
def prepared(model: Path) -> Constraints:
    return Constraints(prepare(meshrot.load(model).vectors.astype(np.float64)), pose_options(Orienting()))


def gather(slicer: Slicer, model: Path, count: int) -> None:
    """Slice `model` until `count` poses of it are known."""
    if len(slicer.of(model)) >= count:
        return
    forecaster, directions = Poses(prepared(model)).forecaster, spread_directions(300)
    cheapest = directions[np.argsort([forecaster(down).filament for down in directions])]
    rng = np.random.default_rng(0)
    while (done := len(slicer.of(model))) < count:
        known = np.array([DOWN @ one.turn for one in slicer.of(model)]).reshape(-1, 3)
        fresh = cheapest[(cheapest @ known.T).max(axis=1, initial=-1) < APART_COS]
        down = fresh[0] if (done + 1) % RANDOM_EVERY else rng.choice(fresh)
        slicer.slice(model, rotation_between(down, DOWN)[:3, :3])


def features(slicer: Slicer, model: Path) -> Floats:
    """A row for each slice: four support sizes, three of workload, height, filament and minutes."""
    solid, poses = prepared(model).solid, Poses(prepared(model))
    rows = []
    for known in slicer.of(model):
        down = DOWN @ known.turn
        work = workload(solid.areas, down @ solid.normals, solid.volume)
        height = np.ptp(down @ solid.vertices)
        rows.append([*poses.forecast(down).sizes, *work, height, known.support_mm, known.minutes])
    return np.array(rows)


def filament_errors(rows: Floats, rates: Floats | FilamentRates) -> Floats:
    return np.log((rows[:, :4] @ rates + SLIGHT_MM) / (rows[:, 8] + SLIGHT_MM))


def time_errors(rows: Floats, rates: Floats | TimeRates) -> Floats:
    return np.log([print_minutes(row[4:7], row[7], row[8], TimeRates(*rates)) / row[9] for row in rows])


def fit(rows: Floats) -> Rates:
    """The rates with the least squared error, as a share."""
    filament, time = (
        least_squares(
            lambda rates, errors=errors: errors(rows, rates), start, bounds=(0, np.inf), x_scale="jac"
        )
        for errors, start in ((filament_errors, RATES.filament), (time_errors, RATES.time))
    )
    return Rates(FilamentRates(*filament.x), TimeRates(*time.x))


def chosen_turn(model: Path, rates: Rates, start: Floats) -> Floats:
    """The 3x3 turn of `model` that `orient` would make with `rates`, after the 3x3 turn `start`."""
    solid = prepare(
        (meshrot.load(model).vectors.astype(np.float64) @ start.T).astype(np.float32).astype(np.float64)
    )
    constraints = Constraints(solid, pose_options(Orienting()))
    cost = FilamentCost(solid, constraints.options, constraints)
    cost.poses = Poses(constraints, rates)
    return constraints.matrix(Ranking(cost, 1).poses[0].trial.down)[:3, :3] @ start


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("models", type=Path, nargs="+", metavar="MODEL")
    parser.add_argument("--judge", type=Path, required=True)
    parser.add_argument("--cache", type=Path, required=True)
    parser.add_argument("--poses", type=int, default=12)
    parser.add_argument("--seeds", type=int, nargs="*", default=[], help="orient and slice from these starts")
    parser.add_argument("--only", default="", help="with --seeds, only models whose path holds this")
    args = parser.parse_args()
    slicer = Slicer(args.judge, args.cache)
    for model in args.models:
        gather(slicer, model, args.poses)
    rows = {model: features(slicer, model) for model in args.models}
    without = {model: fit(np.vstack([rows[other] for other in rows if other != model])) for model in rows}

    print(f"fitted to {sum(map(len, rows.values()))} poses:")
    for rates in fit(np.vstack(list(rows.values()))):
        print(" ", *(f"{name}={rate:.3g}" for name, rate in rates._asdict().items()))
    for name, errors in (("filament", filament_errors), ("time", time_errors)):
        each = [errors(rows[model], getattr(without[model], name)) for model in rows]
        within = np.concatenate([some - some.mean() for some in each]).std()
        overall = np.sqrt(np.mean(np.concatenate(each) ** 2))
        print(f"{name}, each model left out: error {overall:.1%}, or {within:.1%} among one model's poses")

    scramble = importlib.import_module("score_orientation").scramble  # it lies beside the judge
    for seed in args.seeds:
        for label in ("shipped rates", "each model left out"):
            found = []
            for model in (model for model in rows if args.only in str(model)):
                rates = RATES if label == "shipped rates" else without[model]
                start = scramble(model.name.removesuffix(".gz"), seed)
                found.append(one := slicer.slice(model, chosen_turn(model, rates, start)))
                print(f"  {model.name:<24}{one.support_mm:6.0f} mm{one.minutes:5.0f} min{one.tilt_deg:4.0f}°")
            print(
                f"seed {seed}, {label}: {sum(one.support_mm for one in found):,.0f} mm, "
                f"{sum(one.minutes for one in found):.0f} min, "
                f"{sum(one.tilt_deg >= 10 for one in found)} of {len(found)} steady"
            )


if __name__ == "__main__":
    main()
