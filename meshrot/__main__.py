"""The `meshrot` command and `python -m meshrot`."""

from __future__ import annotations

import atexit
import gc
import os
import sys

from meshrot.cli.signals import take_over


def main() -> None:
    """Set up the process, run the command line, and exit with its code."""
    # Files run in parallel instead. BLAS threads would only compete with them, and take time to start.
    for variable in ("OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"):
        os.environ.setdefault(variable, "1")
    take_over()
    # For a small model, looking for garbage among freshly imported modules would cost more than the job.
    gc.set_threshold(100_000)
    done: list[int] = []
    atexit.register(_leave, done)  # before any library's handler, so it runs after them all
    try:
        from meshrot.cli.app import run

        code = run(sys.argv[1:])
    except KeyboardInterrupt:
        code = 130
    done.append(code)
    sys.exit(code)


def _leave(done: list[int]) -> None:
    """After a success, skip taking the interpreter apart, which takes longer than turning a small model."""
    if done == [0]:
        sys.stdout.flush()
        sys.stderr.flush()
        os._exit(0)


if __name__ == "__main__":
    main()
