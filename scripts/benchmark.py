#!/usr/bin/env python3
"""Time meshrot beside its peers, check every output, and print tables for docs/contributing/figures.md.

Needs Linux, GNU time, ADMesh, the `dev` and `benchmark` extras, and 6 GB of scratch space.
"""

from __future__ import annotations

import argparse
import compileall
import json
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import stl
from PIL import Image
from scipy.spatial.transform import Rotation

import meshrot

ANGLES = (10, 20, 30)
TURN = ["--angles", *map(str, ANGLES)]
MATRIX = np.eye(4)
MATRIX[:3, :3] = Rotation.from_euler("xyz", ANGLES, degrees=True).as_matrix()
MESHROT = str(Path(sys.executable).with_name("meshrot"))
FACET = "facet normal %e %e %e\n  outer loop\n" + "    vertex %e %e %e\n" * 3 + "  endloop\nendfacet\n"


@dataclass
class Timing:
    seconds: float
    megabytes: float

    def __str__(self) -> str:
        return f"{self.seconds:.{3 if self.seconds < 1 else 2}f} s, {self.megabytes:,.0f} MB"


def lumpy_ring(facets: int) -> np.ndarray:
    """Records of a closed surface with no symmetry and no flat face, about 100 mm across."""
    rows = max(d for d in range(1, int((facets / 2) ** 0.5) + 1) if facets // 2 % d == 0)
    turns = (np.linspace(0, 2 * np.pi, n, endpoint=False) for n in (facets // 2 // rows, rows))
    u, v = np.meshgrid(*turns, indexing="ij")
    tube = 12 + 3 * np.sin(3 * u + 1) * np.cos(2 * v + 0.3) + 2 * np.sin(u + v)
    ring = 35 + tube * np.cos(v)
    a = np.stack([ring * np.cos(u), ring * np.sin(u), tube * np.sin(v) + 6 * np.sin(2 * u)], -1).astype("f4")
    b, c, d = np.roll(a, -1, 0), np.roll(a, (-1, -1), (0, 1)), np.roll(a, -1, 1)
    records = np.zeros(facets, stl.Mesh.dtype)
    records["vectors"] = np.stack([a, b, c, a, c, d], axis=2).reshape(-1, 3, 3)
    corners = records["vectors"]
    normals = np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0])
    records["normals"] = normals / np.linalg.norm(normals, axis=1, keepdims=True)
    return records


def write_binary(path: Path, records: np.ndarray, repeat: int = 1) -> Path:
    with path.open("wb") as file:
        file.write(bytes(80) + (len(records) * repeat).to_bytes(4, "little"))
        for _ in range(repeat):
            records.tofile(file)
    return path


def write_ascii(path: Path, records: np.ndarray, repeat: int = 1) -> Path:
    values = np.concatenate([records["normals"][:, None], records["vectors"]], axis=1)
    text = FACET * len(records) % tuple(values.ravel().tolist())
    with path.open("w") as file:
        file.writelines(["solid ring\n", *[text] * repeat, "endsolid ring\n"])
    return path


def check_turned(path: Path, records: np.ndarray, repeat: int = 1) -> None:
    """Compare an output, read without meshrot, with SciPy's rotation of the input."""
    with path.open("rb") as file:
        is_text = b"facet" in file.read(300)
    found = stl.Mesh.from_file(path).data if is_text else np.memmap(path, stl.Mesh.dtype, "r", offset=84)
    expected = records["vectors"] @ MATRIX[:3, :3].T
    for part in found["vectors"].reshape(repeat, len(records), 3, 3):
        if np.abs(part - expected).max() > 2e-4:
            raise SystemExit(f"{path} is not the rotated input")


class Bench:
    def __init__(self, folder: Path, runs: int, parts: Path | None) -> None:
        self.folder, self.runs, self.parts = folder, runs, parts
        self.out = folder / "out.stl"

    def time(
        self, commands: dict[str, list], check: Callable[[str], object], runs: int = 0
    ) -> dict[str, Timing]:
        """Whole-process medians. The commands take turns, so that a slow spell falls on all alike."""
        samples: dict[str, list[tuple[float, float]]] = {name: [] for name in commands}
        memory = self.folder / "memory.txt"
        for run in range(runs or self.runs):
            for name, command in commands.items():
                for old in self.folder.glob("out*"):
                    shutil.rmtree(old) if old.is_dir() else old.unlink()
                words = ["time", "-f", "%M", "-o", memory, *command]
                start = time.perf_counter()
                subprocess.run(list(map(str, words)), check=True, capture_output=True)
                samples[name].append((time.perf_counter() - start, int(memory.read_text()) * 1024 / 1e6))
                if not run:
                    check(name)
        return {
            name: Timing(*map(statistics.median, zip(*rows, strict=True))) for name, rows in samples.items()
        }

    def one(self, arguments: list, check: Callable[[], object] = lambda: None, runs: int = 0) -> Timing:
        return self.time({"meshrot": [MESHROT, *arguments]}, lambda _: check(), runs)["meshrot"]

    def peer(self, name: str, source: Path, target: Path, kind: str) -> list:
        script = Path(__file__).with_name("benchmark_peers.py")
        return [sys.executable, script, name, source, target, kind, json.dumps(MATRIX.tolist())]

    def race(self, source: Path, records: np.ndarray, kind: str, runs: int = 0) -> dict[str, Timing]:
        turns = [f"--{axis}-rotate={angle}" for axis, angle in zip("xyz", ANGLES, strict=True)]
        commands = {
            "meshrot": [MESHROT, "rotate", source, *TURN, f"--{kind}", "-o", self.out],
            "OpenSTL + NumPy": self.peer("openstl", source, self.out, kind),
            "numpy-stl with `speedups`": self.peer("numpy_stl", source, self.out, kind),
            "ADMesh `-c`": ["admesh", "-c", *turns, f"--write-{kind}-stl={self.out}", source],
            "trimesh, `process=False`": self.peer("trimesh", source, self.out, kind),
            "plain copy": ["cp", "--reflink=never", source, self.out],
        }
        return self.time(commands, lambda name: name == "plain copy" or check_turned(self.out, records), runs)

    def rotate(self) -> None:
        big, medium, small = lumpy_ring(5_000_000), lumpy_ring(500_000), lumpy_ring(5000)
        text = write_ascii(self.folder / "text.stl", medium)
        races = {
            "5M facets, binary": self.race(write_binary(self.folder / "big.stl", big), big, "binary"),
            "500k, ASCII to binary": self.race(text, medium, "binary"),
            "500k, ASCII to ASCII": self.race(text, medium, "ascii"),
            "5,000, binary": self.race(write_binary(self.folder / "small.stl", small), small, "binary", 21),
        }
        names = list(races["5M facets, binary"])
        rows = [[name, *(race[name] for race in races.values())] for name in names]
        for label, rivals in (("the fastest peer", names[1:-1]), ("numpy-stl", names[2:3])):
            ratios = [
                min(race[n].seconds for n in rivals) / race["meshrot"].seconds for race in races.values()
            ]
            rows.append([f"meshrot's speed against {label}", *(f"{ratio:.2f}x" for ratio in ratios)])
        show(["", *races], rows)

    def scale(self) -> None:
        big, medium, source = lumpy_ring(5_000_000), lumpy_ring(500_000), self.folder / "big.stl"
        command = ["rotate", source, *TURN, "-o", self.out]
        write_binary(source, big, 10)
        rows = [["50M facets, binary", self.one(command, lambda: check_turned(self.out, big, 10), 1)]]
        write_ascii(source, medium, 10)
        rows.append(["5M facets, ASCII", self.one(command, lambda: check_turned(self.out, medium, 10), 1)])
        show(["rotate", "one run"], rows)

    def verify(self) -> None:
        source, result = (
            write_binary(self.folder / "big.stl", lumpy_ring(5_000_000)),
            self.folder / "result.stl",
        )
        meshrot.transform_file(source, result, MATRIX, force=True)
        commands = {
            "rotate, 5M facets": [MESHROT, "rotate", source, *TURN, "-o", self.out],
            "verify, 5M facets in order": [MESHROT, "verify", source, result, *TURN],
        }
        timings = self.time(commands, lambda _: None)
        rotation, verification = timings.values()
        rows = [
            *map(list, timings.items()),
            ["verify / rotate", f"{verification.seconds / rotation.seconds:.2f}x"],
        ]
        records = lumpy_ring(1_000_000)
        write_binary(source, records)
        write_binary(result, np.random.default_rng(0).permutation(records))
        meshrot.transform_file(result, result, MATRIX, in_place=True)
        rows.append(["verify, 1M facets shuffled", self.one(["verify", source, result, *TURN])])
        rows.append(["recover, 1M facets shuffled", self.one(["recover", source, result], runs=1)])
        show(["", "median"], rows)

    def euler(self) -> None:
        angles = np.random.default_rng(0).uniform((-180, -89, -180), (180, 89, 180), (1_000_000, 3))
        matrices = Rotation.from_euler("xyz", angles, degrees=True).as_matrix()
        jobs = {
            "angles to matrices": (
                lambda: meshrot.euler_matrix(angles)[:, :3, :3],
                lambda: Rotation.from_euler("xyz", angles, degrees=True).as_matrix(),
            ),
            "matrices to angles": (
                lambda: meshrot.euler_angles(matrices),
                lambda: Rotation.from_matrix(matrices).as_euler("xyz", degrees=True),
            ),
        }
        rows = []
        for name, pair in jobs.items():
            np.testing.assert_allclose(pair[0](), pair[1](), atol=1e-9)
            ours, theirs = np.median([[timeit(job) for job in pair] for _ in range(self.runs)], axis=0)
            rows.append([name, f"{ours:.3f} s", f"{theirs:.3f} s", f"{theirs / ours:.1f}x"])
        show(["1M conversions", "meshrot", "SciPy", "speed"], rows)

    def batch(self) -> None:
        records, source, target = lumpy_ring(500), self.folder / "many", self.folder / "out"
        source.mkdir()
        ours = [MESHROT, "rotate", source, *TURN, "-o", target]

        def fill(count: int) -> Callable[[str], None]:
            for number in range(count):
                write_binary(source / f"{number}.stl", records)
            return lambda _: [check_turned(target / f"{number}.stl", records) for number in range(count)]

        commands = {"meshrot": ours, "loop": self.peer("numpy_stl_loop", source, target, "binary")}
        check_all = fill(2000)
        pair = self.time(commands, check_all)
        archive = shutil.make_archive(str(source), "zip", source)
        zipped = self.time({"meshrot": [MESHROT, "rotate", archive, *TURN, "-o", target]}, check_all)
        rows = [
            ["rotate 2,000 files of 500 facets", pair["meshrot"]],
            ["the same in a numpy-stl loop", pair["loop"]],
            ["speed against the loop", f"{pair['loop'].seconds / pair['meshrot'].seconds:.2f}x"],
            ["the 2,000 files from a ZIP", zipped["meshrot"]],
            ["rotate 20,000 such files", self.time({"meshrot": ours}, fill(20_000), 1)["meshrot"]],
        ]
        if self.parts:
            count = len(list(self.parts.glob("*.stl*")))

            def check(name: str) -> None:
                if len(list(target.iterdir())) != count:
                    raise SystemExit(f"{name}: outputs are missing")

            command = [MESHROT, "orient", self.parts, "-o", target, "--jobs"]
            pair = self.time({f"orient {count} parts, `--jobs {n}`": [*command, n] for n in (1, 2)}, check, 3)
            one, two = pair.values()
            rows += [*map(list, pair.items()), ["two cores against one", f"{one.seconds / two.seconds:.2f}x"]]
        show(["", "median"], rows)

    def pictures(self) -> None:
        rows, picture = [], self.folder / "out.png"
        for facets in (100_000, 1_000_000):
            source = write_binary(self.folder / "model.stl", lumpy_ring(facets))
            commands = [["preview", source, *TURN, *extra, "-o", picture] for extra in ([], ["--steps"])]
            commands += [["orient", source, "-o", self.out, *extra] for extra in ([], ["--preview", picture])]
            checks = {True: lambda: Image.open(picture).verify(), False: self.out.stat}
            rows.append([f"{facets:,}", *(self.one(c, checks[picture in c], 3) for c in commands)])
        show(["facets", "`preview` to PNG", "with `--steps`", "`orient`", "with `--preview`"], rows)


def timeit(job: Callable[[], object]) -> float:
    start = time.perf_counter()
    job()
    return time.perf_counter() - start


def show(headings: list[str], rows: list[list]) -> None:
    for row in (headings, ["---"] * len(headings), *rows):
        print("| " + " | ".join(map(str, row)) + " |")
    print(flush=True)


def main() -> None:
    sections = ["rotate", "scale", "verify", "euler", "batch", "pictures"]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=sections, default=sections)
    parser.add_argument("--runs", type=int, default=5)
    parser.add_argument("--parts", type=Path, help="a folder of real parts, for timing orient")
    arguments = parser.parse_args()
    compileall.compile_dir(Path(meshrot.__file__).parent, quiet=1)  # as an installer does for the peers
    for section in arguments.only:
        with tempfile.TemporaryDirectory() as folder:
            getattr(Bench(Path(folder), arguments.runs, arguments.parts), section)()


if __name__ == "__main__":
    main()
