"""The program that meshes one STEP file: the file on standard input, a GLB on standard output.

It is a process of its own because Open CASCADE prints to standard output, can crash on a damaged file and
cannot be interrupted. It imports nothing of meshrot's.
"""

from __future__ import annotations

import os
import sys


def main(folder: str, linear: str, angular: str) -> None:
    """`folder` holds cascadio. The tolerances are in mm and radians."""
    with open(os.dup(sys.stdout.fileno()), "wb") as result:
        os.dup2(sys.stderr.fileno(), sys.stdout.fileno())
        sys.path.append(folder)
        sys.modules["trimesh"] = None  # type: ignore[assignment]  # optional to cascadio, and slow to import
        import cascadio

        data = sys.stdin.buffer.read()
        result.write(cascadio.load(data, tol_linear=float(linear), tol_angular=float(angular)))


if __name__ == "__main__":
    main(*sys.argv[1:])
