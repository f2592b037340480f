#!/usr/bin/env python3
"""Convert a sphere of 1.3 million facets between formats, beside trimesh and PyMeshLab.

Times whole processes, reads our outputs back with trimesh (but 3MF), and prints a table. Needs Linux, GNU
time, and the `dev` and `oracles` extras.
"""

from __future__ import annotations

import argparse
import json
import sys
import tempfile
from pathlib import Path

import numpy as np
import trimesh
from benchmark import MESHROT, Bench
from benchmark_formats import spheres, verdict

LEAST_RATIO, MOST_MEGABYTES_FROM_STL = 2, 250
ROUTES = ("stl-ply", "stl-obj", "stl-glb", "stl-3mf", "ply-stl", "obj-stl", "glb-stl", "obj-glb")
PEERS = {
    "trimesh": "import trimesh; trimesh.load_mesh(SOURCE).export(TARGET)",
    "PyMeshLab": "import pymeshlab; m = pymeshlab.MeshSet()\n"
    "m.load_new_mesh(SOURCE); m.save_current_mesh(TARGET)",
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("routes", nargs="*", default=ROUTES, help="such as stl-ply")
    parser.add_argument("--runs", type=int, default=3, help="the median of so many is shown")
    options, sphere = parser.parse_args(), trimesh.Trimesh(*spheres(1), process=False)
    print(
        f"| {len(sphere.faces):,} facets | meshrot | Faster other tool | Ratio | Targets |\n"
        + "| --- " * 5
        + "|"
    )
    with tempfile.TemporaryDirectory() as folder:
        bench = Bench(Path(folder), options.runs, None)
        for route in options.routes:
            source, target = (
                bench.folder / f"{n}.{s}" for n, s in zip(("in", "out"), route.split("-"), strict=True)
            )
            sphere.export(source)
            given = f"SOURCE, TARGET = {json.dumps([str(source), str(target)])}\n"
            commands = {"meshrot": [MESHROT, "convert", source, "-o", target]}
            # PyMeshLab writes no GLB, and trimesh needs further libraries for 3MF.
            unable = {".glb": "PyMeshLab", ".3mf": "trimesh"}.get(target.suffix)
            commands |= {
                name: [sys.executable, "-c", given + code] for name, code in PEERS.items() if name != unable
            }

            def check(name: str, target: Path = target) -> None:
                if name == "meshrot" and target.suffix != ".3mf":
                    found = trimesh.load_mesh(target, process=False).triangles
                    np.testing.assert_allclose(found, sphere.triangles, atol=1e-5)

            timings = bench.time(commands, check)
            ours = timings.pop("meshrot")
            name = min(timings, key=lambda name: timings[name].seconds)
            ratio = timings[name].seconds / ours.seconds
            met = ratio >= LEAST_RATIO and (
                source.suffix != ".stl" or ours.megabytes < MOST_MEGABYTES_FROM_STL
            )
            label = route.upper().replace("-", " to ")
            print(
                f"| {label} | {ours} | {name}: {timings[name]} | {ratio:.1f}x | {verdict(met)} |", flush=True
            )


if __name__ == "__main__":
    main()
