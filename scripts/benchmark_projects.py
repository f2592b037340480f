"""Time `meshrot orient` on projects of 2,000 items, whole process: python scripts/benchmark_projects.py"""

from __future__ import annotations

import os
import subprocess
import sys
import tempfile
import time
import zipfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import trimesh
from scipy.spatial.transform import Rotation

COUNT, COLUMNS = 2000, 45
BED = "; bed_shape = 0x0,200x0,200x200,0x200\n"


def block(number: int, size: tuple[float, float, float]) -> str:
    box = trimesh.creation.box(size)
    vertices = "".join(f'<vertex x="{x}" y="{y}" z="{z + size[2] / 2}"/>' for x, y, z in box.vertices)
    faces = "".join(f'<triangle v1="{a}" v2="{b}" v3="{c}"/>' for a, b, c in box.faces)
    mesh = f"<vertices>{vertices}</vertices><triangles>{faces}</triangles>"
    return f'<object id="{number}"><mesh>{mesh}</mesh></object>'


def items(pitch: float, objects: int = 1, tilted: bool = False) -> str:
    turns = Rotation.random(COUNT, random_state=0) if tilted else Rotation.identity(COUNT)
    rows = []
    for index, turn in enumerate(turns.as_matrix()):
        numbers = [*turn.ravel(), 3 + pitch * (index % COLUMNS), 3 + pitch * (index // COLUMNS), 0]
        rows.append(f'<item objectid="{index % objects + 1}" transform="{" ".join(map(str, numbers))}"/>')
    return "".join(rows)


def projects() -> Iterator[tuple[str, str, str, bool]]:
    """Each project's name, objects and items, and whether it stores a bed. Every item stands on an edge."""
    one, sides = block(1, (1, 3, 4)), np.random.default_rng(0).random((COUNT, 2))
    yield "copies on one spot", one, items(0), False
    yield "copies in rows too close to lie down in", one, items(4.2), False
    yield "the same on a bed too small for all", one, items(4.2), True
    yield "copies, each tilted its own way", one, items(9, tilted=True), False
    different = "".join(block(n + 1, (1, 2 + a, 3 + b)) for n, (a, b) in enumerate(sides))
    yield "all different", different, items(5, COUNT), False


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "in.3mf")
        for name, objects, build, has_bed in projects():
            with zipfile.ZipFile(path, "w") as archive:
                archive.writestr(
                    "3D/3dmodel.model",
                    '<model xmlns="http://schemas.microsoft.com/3dmanufacturing/core/2015/02">'
                    f"<resources>{objects}</resources><build>{build}</build></model>",
                )
                if has_bed:
                    archive.writestr("Metadata/Slic3r_PE.config", BED)
            command = [
                sys.executable,
                "-m",
                "meshrot",
                "orient",
                path,
                "--force",
                "-o",
                path.with_stem("out"),
            ]
            start, used = time.perf_counter(), sum(os.times()[2:4])
            subprocess.run(command, check=True, capture_output=True)
            print(f"{name}: {time.perf_counter() - start:.1f} s, {sum(os.times()[2:4]) - used:.1f} s of CPU")


if __name__ == "__main__":
    main()
