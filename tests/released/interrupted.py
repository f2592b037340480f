"""In-place runs of every verb and door, each on a folder of a.stl and b.stl that is named as the run is.

`python interrupted.py N` has whichever meshrot is importable leave them unfinished in N/interrupted/.
"""

import os
import shutil
import sys
from pathlib import Path
from unittest import mock

import meshrot
from meshrot.cli.app import run

COMMANDS = {
    "rotate": "rotate rotate -x 30 --scale 2 --pivot center --drop",
    "orient": "orient orient --down 1 0 0 --bed 200 --overhang-angle 50",
    "rotate-sized": "rotate rotate-sized --aim 1 0 0 0 1 1 --units cm --up y --size z=40 --center",
    "orient-printer": (
        "orient orient-printer --down 1 0 0 --printer mk4 --brim 3 --scale 2 --mirror x --square"
    ),
    "convert": "convert convert --units in:cm --up y --scale 1 2 3 --mirror x",
    "convert-sized": "convert convert-sized --size 80 --ascii",
    "align": "align align --scale 2",
    "align-onto": "align align-onto --onto part.stl -z 3",
    "rows-rotate": "batch rows-rotate.csv",
    "rows-orient": "batch rows-orient.csv --goal support",
    "rows-convert": "batch rows-convert.csv",
    "rows-align": "batch rows-align.csv",
}
ROWS = {
    "rows-rotate": {"angle1": "30", "angle3": "45", "frame": "local", "translate": "1 2 3", "scale": "50%"},
    "rows-orient": {"down": "0 1 0", "bed": "200x180", "size": "80"},
    "rows-convert": {"action": "convert", "scale": "2"},
    "rows-align": {"action": "align", "scale": "2"},
}
# The key of a job is made from the text of options that have not been checked yet.
JOBS = {
    "job": meshrot.OrientOptions(down=(1, 0, 0), overhang_angle=50),
    "job-spelt": meshrot.OrientOptions(down=[0, 1, 0], bed="200x200", goal="Support", scale=2, size="z=30"),
    "job-matrix": meshrot.euler_matrix([10, 20, 30]),
}


def run_in_place(name):
    """Run one of them in the working folder, which holds part.stl. True if nothing failed."""
    paths = [f"{name}/a.stl", f"{name}/b.stl"]
    if name in JOBS:
        jobs = [meshrot.Job(path, path, JOBS[name]) for path in paths]
        return all(meshrot.run_batch(jobs, workers=1, in_place=True))
    if name in ROWS:
        lines = [["input", *ROWS[name]], *([path, *ROWS[name].values()] for path in paths)]
        Path(f"{name}.csv").write_text("".join(",".join(line) + "\n" for line in lines))
    with mock.patch("os.path.realpath", _with_reference_in_one_place):
        return run([*COMMANDS[name].split(), "--in-place", "-j1"]) == 0


def _with_reference_in_one_place(path, realpath=os.path.realpath, **options):
    """The key of `align` holds the reference's real path."""
    return "/srv/kit/part.stl" if path == "part.stl" else realpath(path, **options)


if __name__ == "__main__":
    part = Path(sys.argv[1], "part.stl").resolve()
    (part.parent / "interrupted").mkdir()
    os.chdir(part.parent / "interrupted")
    shutil.copy(part, ".")
    for name in [*COMMANDS, *JOBS]:
        os.mkdir(name)
        shutil.copy(part, f"{name}/a.stl")
        Path(name, "b.stl").touch()
        assert not run_in_place(name)
        shutil.copy(part, f"{name}/b.stl")
    for path in [*Path().glob("*.csv"), Path("part.stl")]:
        path.unlink()
