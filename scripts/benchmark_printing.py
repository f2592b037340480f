#!/usr/bin/env python3
"""Lay real parts out for three printers, slice every plate, and judge the G-code. Takes some minutes."""

import argparse
import sys
import tempfile
import time
import warnings
from pathlib import Path

import shapely

import meshrot
from meshrot.manifest.parts import read_parts
from meshrot.options.table import Arranging, Orienting, RunOptions
from meshrot.verbs.arrange.verb import PlateOrder, run_arrange

sys.path.insert(0, str(Path(__file__).parent / "judges"))
from slice_plates import judge

ROOT = Path(__file__).resolve().parents[1]
CASES = ("skirt", "round_brim", "supports")


def verdicts(settings: Path, plates) -> list:
    return [judge(settings, Path(plate.target)) for plate in plates]


def area(arranged, gap: float) -> float:
    """Of all the footprints, with half the gap round each."""
    outlines = [placement.outline for plate in arranged.layout for _, placement in plate]
    return shapely.area(shapely.buffer(outlines, gap / 2)).sum()


def least_uniform_gap(settings: Path, models: list[str], folder: Path) -> str:
    """The same poses with no room but one gap, from a wide one down until supports clash."""
    posed = [meshrot.orient_file(model, folder / "posed", overhang_angle=46).target for model in models]
    last = "every gap clashes"
    for gap in range(14, 0, -1):
        arranging = Arranging(gap=gap, keep_pose=True)
        order = PlateOrder(
            posed, str(folder / "uniform"), Orienting(bed=180), arranging, RunOptions(force=True)
        )
        arranged = run_arrange(order, read_parts)
        if any(verdict.clashes for verdict in verdicts(settings, arranged.result.plates)):
            return f"{last}; a gap of {gap} mm clashes, with {area(arranged, gap):,.0f} mm²"
        last = f"a uniform gap of {gap} mm takes {area(arranged, gap):,.0f} mm²"
    return last


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", default=CASES)
    parser.add_argument("--shared", type=Path, default=ROOT.parent / "shared")
    options = parser.parse_args()
    warnings.simplefilter("ignore", meshrot.MeshrotWarning)
    parts = sorted(map(str, options.shared.glob("parts/*.gz")))
    figures = sorted(
        str(path) for folder in ("figures", "organic") for path in options.shared.glob(f"{folder}/*.gz")
    )
    for case in options.cases:
        models = {"skirt": parts, "round_brim": parts[::5], "supports": figures}[case]
        settings = ROOT / "tests/data/printers" / f"{case}.ini"
        with tempfile.TemporaryDirectory() as folder:
            start = time.perf_counter()
            arranging = Arranging(keep_pose=case != "supports")
            order = PlateOrder(models, folder, Orienting(printer=settings), arranging, RunOptions())
            arranged = run_arrange(order, read_parts)
            seconds, plates = time.perf_counter() - start, arranged.result.plates
            bound = area(arranged, 3) / arranged.printer.usable.outline.buffer(1.5).area
            print(
                f"{case}: {len(plates)} plates in {seconds:.0f} s; "
                f"{area(arranged, 3):,.0f} mm², or {bound:.2f} beds"
            )
            print(
                f"  {sum(bool(v and v.printable) for v in verdicts(settings, plates))} printable", flush=True
            )
            if case == "supports":
                print(f"  {least_uniform_gap(settings, models, Path(folder))}")


if __name__ == "__main__":
    main()
