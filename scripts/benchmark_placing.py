#!/usr/bin/env python3
"""Time and memory of sizing a large STL, and of turning a million Gaussian splats.

Needs Linux and GNU time. With --peer, npm's @playcanvas/splat-transform turns the same splats, and its
harmonics are compared with ours.
"""

import argparse
import tempfile
from pathlib import Path

import numpy as np
from benchmark import MESHROT, Bench, lumpy_ring, show, write_binary

NAMES = ["x", "y", "z", *(f"f_dc_{n}" for n in range(3)), *(f"f_rest_{n}" for n in range(45)), "opacity"]
NAMES += [*(f"scale_{n}" for n in range(3)), *(f"rot_{n}" for n in range(4))]
SPLATS = 1_000_000


def write_splats(path: Path) -> None:
    properties = "".join(f"property float {name}\n" for name in NAMES)
    header = f"ply\nformat binary_little_endian 1.0\nelement vertex {SPLATS}\n{properties}end_header\n"
    values = np.random.default_rng(0).standard_normal((SPLATS, len(NAMES)), np.float32)
    path.write_bytes(header.encode() + values.tobytes())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--peer", help="the splat-transform command")
    peer = parser.parse_args().peer
    with tempfile.TemporaryDirectory() as folder:
        bench = Bench(Path(folder), 3, None)
        big = write_binary(bench.folder / "big.stl", lumpy_ring(5_000_000))
        rows = [
            [f"5M facets, `{flags}`", bench.one(["rotate", big, *flags.split(), "-o", bench.out])]
            for flags in ("--units in --up y --scale 2,1,3", "--size 80 --center")
        ]
        write_splats(source := bench.folder / "splats.ply")
        target, turned = bench.folder / "out.ply", {}
        commands = {"meshrot": [MESHROT, "rotate", source, "-z", "30", "--scale", "2", "-o", target]}
        commands |= {"splat-transform": [peer, source, "-r", "0,0,30", "-s", "2", target]} if peer else {}

        def keep(name: str) -> None:
            rest = target.read_bytes()[-4 * len(NAMES) * 1000 :]
            turned[name] = np.frombuffer(rest, np.float32).reshape(1000, -1)[:, :55]

        rows += [
            [f"1M splats of degree 3, {name}", time] for name, time in bench.time(commands, keep).items()
        ]
        show(["rotate", "median"], rows)
        if peer:
            np.testing.assert_allclose(*turned.values(), atol=1e-4)


if __name__ == "__main__":
    main()
