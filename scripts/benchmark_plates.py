"""Measure `meshrot arrange`: plates, fill, the exact least gap, time and memory.

    python scripts/benchmark_plates.py [--shared FOLDER] [--no-gap] [CASE...]

The gap is measured on the files as written, between the parts' facets, with none of meshrot's code.
"""

from __future__ import annotations

import argparse
import gzip
import json
import os
import subprocess
import sys
import tempfile
import time
import zipfile
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import shapely
from stl import Mesh

ROOT = Path(__file__).resolve().parents[1]
GAP_MM = 3
PRINTER = ["--bed", "250x210x220", "--gap", str(GAP_MM)]
CASES = ("parts", "parts_wide", "oriented", "ten_sets", "ten_times", "copies")


def arguments(case: str, shared: Path, scratch: Path) -> list[str | Path]:
    if case == "oriented":
        return [shared / "parts"]
    if case == "ten_sets":
        return [shared / "parts", "--keep-pose", "--copies", "10"]
    if case == "ten_times":
        return [in_ten_sizes(shared / "parts", scratch / "sizes"), "--keep-pose"]
    if case == "copies":
        return [ROOT / "sample_models" / "knob.stl", "--copies", "500"]
    return [shared / case, "--keep-pose"]


def in_ten_sizes(parts: Path, folder: Path) -> Path:
    """Each part at 91% to 100%, so that no two are alike and no plate can be repeated."""
    folder.mkdir()
    for path in sorted(parts.glob("*.stl.gz")):
        data = gzip.decompress(path.read_bytes())
        for percent in range(91, 101):
            records = np.frombuffer(data, Mesh.dtype, offset=84).copy()
            records["vectors"] *= percent / 100
            (folder / f"{percent}_{path.stem}").write_bytes(data[:84] + records.tobytes())
    return folder


def shadows(plate: str) -> Iterator[np.ndarray]:
    """Each item's facets seen from above, (n, 3, 2)."""
    model = ElementTree.fromstring(zipfile.ZipFile(plate).read("3D/3dmodel.model"))
    meshes = {}
    for mesh in model.iterfind(".//{*}object"):
        points = np.array([[v.get(a) for a in "xyz"] for v in mesh.iterfind(".//{*}vertex")], float)
        faces = np.array([[t.get(f"v{k}") for k in "123"] for t in mesh.iterfind(".//{*}triangle")], int)
        meshes[mesh.get("id")] = points[faces]
    for item in model.iterfind(".//{*}item"):
        matrix = np.array(item.get("transform", "1 0 0 0 1 0 0 0 1 0 0 0").split(), float).reshape(4, 3)
        yield (meshes[item.get("objectid")] @ matrix[:3] + matrix[3])[..., :2]


def least_gap(plate: str) -> float:
    """The least distance between facets of two items, or a little more than the gap if it is more."""
    least, earlier = GAP_MM + 0.01, []
    for triangles in shadows(plate):
        facets = shapely.convex_hull(shapely.linestrings(triangles))
        tree = shapely.STRtree(facets)
        for other in earlier:
            near = other.geometries[other.query(shapely.box(*shapely.total_bounds(facets)).buffer(least))]
            distances = tree.query_nearest(near, least, return_distance=True, all_matches=False)[1]
            if (least := distances.min(initial=least)) == 0:
                return 0.0
        earlier.append(tree)
    return least


def least_gap_of(plates: list[str]) -> float:
    """Measured in other processes, since this one's size would count towards the next run's peak."""
    with ProcessPoolExecutor() as pool:
        return min(pool.map(least_gap, plates))


def measure(case: str, shared: Path, gap: bool) -> str:
    with tempfile.TemporaryDirectory() as scratch:
        report = Path(scratch, "report.json")
        command = [sys.executable, "-m", "meshrot", "arrange", *arguments(case, shared, Path(scratch))]
        command += [*PRINTER, "-o", Path(scratch, "plates"), "--report", report]
        start = time.perf_counter()
        process = subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
        usage = os.wait4(process.pid, 0)[2]
        wall = time.perf_counter() - start
        result = json.loads(report.read_text())
        plates = result["plates"]
        checked = plates if len(plates) <= 16 else plates[:: len(plates) // 4]
        cells = [
            case,
            sum(len(plate["parts"]) for plate in plates),
            sum(out["count"] for out in result["left_out"]),
            len(plates),
            f"{np.mean([plate['fill'] for plate in plates[:-1] or plates]):.0%}",
            f"{plates[-1]['fill']:.0%}",
            f"{least_gap_of([plate['output'] for plate in checked]):.5f}" if gap else "",
            f"{wall:.0f}",
            f"{usage.ru_utime + usage.ru_stime:.0f}",
            f"{usage.ru_maxrss / (1 << 20 if sys.platform == 'darwin' else 1 << 10):.0f}",
        ]
    return " | ".join(map(str, cells))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("cases", nargs="*", metavar="CASE", help=", ".join(CASES))
    parser.add_argument("--shared", type=Path, default=ROOT.parent / "shared")
    parser.add_argument("--no-gap", action="store_true", help="skip measuring the gap, which is slow")
    options = parser.parse_args()
    if unknown := set(options.cases) - set(CASES):
        parser.error(f"no such case: {', '.join(sorted(unknown))}")
    print("case | parts | left out | plates | fill | last plate | least gap mm | wall s | CPU s | peak MB")
    for case in options.cases or CASES:
        print(measure(case, options.shared, not options.no_gap), flush=True)


if __name__ == "__main__":
    main()
