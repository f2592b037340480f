"""Measure `meshrot orient --process resin` in PrusaSlicer's layers. See docs/contributing/figures.md.

Each model is turned at random, oriented by the command in a process of its own, and sliced by the judge in
scripts/judges. The same is done to the model as published, tilted 45 degrees about X. The rows
marked "own" are meshrot's own measures of the tilted and of the oriented model.
"""

import argparse
import hashlib
import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

import meshrot
from meshrot.rotation.euler import axis_matrix

COLUMNS = ("islands", "cups mm3", "peak mm2", "growth mm2", "height mm", "support ml", "CPU s")
TILT = axis_matrix("x", 45)[:3, :3]
LARGEST_MM = 150  # across, so that the judge's display holds every pose
EVERY = 8  # of the wide parts


def tuned_models(shared):
    names = (
        "klicky_1mm-spacer klicky_dockmount-variable klicky_klickyng-tiny-m-mount-front "
        "klicky_probe-pressfit-holder prusa-i3_extruder-idler-mmu2s prusa-i3_x-end-idler "
        "voron0_a-fs-hotend-mount-dragonfly-bms-7-fins voron0_a-minisb-midbody-x1 "
        "voron0_front-bottom-right-hinge-x1 voron0_rear-bottom-left-clip-x1"
    )
    parts = [shared / "parts" / f"{name}.stl.gz" for name in names.split()]
    return sorted((shared / "figures").glob("*.stl.gz")) + parts


def unseen_models(shared):
    """The free-form models, and every eighth of the wide parts that the judge has room for."""
    from score_orientation import read_triangles

    def fits(path):
        return np.linalg.norm(np.ptp(read_triangles(path), axis=(0, 1))) <= LARGEST_MM

    wide = list(filter(fits, sorted((shared / "parts_wide").glob("*.stl.gz"))))
    return sorted((shared / "organic").glob("*.stl.gz")) + wide[::EVERY]


def orient(source, target, goal):
    """Run the command, and return its CPU seconds."""
    words = ["orient", source, "-o", target, "--process", "resin", "--goal", goal, "--force"]
    before = os.times()
    subprocess.run([sys.executable, "-m", "meshrot", *words], capture_output=True, check=True)
    after = os.times()
    return after.children_user + after.children_system - before.children_user - before.children_system


def verdict(model, support, cache):
    """The judge's figures, which are kept under a digest of the file because slicing is slow."""
    from judge_resin import judge

    kept = cache / f"{hashlib.sha256(model.read_bytes()).hexdigest()}{'-support' * support}.json"
    if not kept.exists():
        kept.write_text(json.dumps(judge(model, support)))
    return np.array(json.loads(kept.read_text()) or [None] * 6, float)


def own_figures(model):
    """What meshrot reports of a file as it lies, in the judge's columns."""
    own = meshrot.orient(model, process="resin", down=(0, 0, -1)).after
    return np.array([own.islands, own.cup_volume, own.peak_area, own.peak_growth, own.height, np.nan, np.nan])


def measure(path, args, scratch):
    """Rows of figures for one model, by the name of the pose. Supports are sliced for one seed only."""
    from score_orientation import read_triangles, scramble, stl_bytes

    triangles, source, target = read_triangles(path), scratch / "in.stl", scratch / "out.stl"
    source.write_bytes(stl_bytes(triangles @ TILT.T))
    rows = {"tilted 45": np.append(verdict(source, args.support, args.cache), np.nan)}
    rows["own, 45"] = own_figures(source)
    for seed in args.seeds:
        source.write_bytes(stl_bytes(triangles @ scramble(path.name.removesuffix(".gz"), seed).T))
        seconds = orient(source, target, args.goal)
        support = args.support and seed == args.seeds[0]
        rows[f"seed {seed}"] = np.append(verdict(target, support, args.cache), seconds)
    rows["own, best"] = own_figures(target)
    return rows


def show(name, pose, figures):
    cells = (
        "" if np.isnan(value) else f"{value:.{0 if value >= 100 or value % 1 == 0 else 1}f}"
        for value in figures
    )
    print(f"{name[:44]:44} {pose:9}", *(f"{cell:>10}" for cell in cells), flush=True)


def main():
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--shared", type=Path, default=Path(__file__).resolve().parents[2] / "shared")
    parser.add_argument("--unseen", action="store_true", help="models that the weights were not chosen on")
    parser.add_argument(
        "--support", action="store_true", help="also the slicer's supports: ten times as slow"
    )
    parser.add_argument("--goal", default="balanced")
    parser.add_argument("--seeds", type=int, nargs="+", default=[0, 1])
    parser.add_argument("--cache", type=Path, help="a folder that keeps the slicer's results between runs")
    args = parser.parse_args()
    sys.path.insert(0, str(Path(__file__).parent / "judges"))

    print(" " * 54, *(f"{column:>10}" for column in COLUMNS))
    judged = []
    with tempfile.TemporaryDirectory() as scratch:
        args.cache = args.cache or Path(scratch)
        args.cache.mkdir(parents=True, exist_ok=True)
        for path in (unseen_models if args.unseen else tuned_models)(args.shared):
            rows = measure(path, args, Path(scratch))
            for pose, figures in rows.items():
                show(path.name.removesuffix(".stl.gz"), pose, figures)
            if not any(np.isnan(figures[0]) for figures in rows.values()):
                judged.append(rows)
    for pose in judged[0]:
        table = np.array([rows[pose] for rows in judged])
        total = np.append(table[:, :-1].sum(axis=0), table[:, -1].max())
        show(f"all {len(judged)} that were sliced; slowest", pose, total)


if __name__ == "__main__":
    main()
