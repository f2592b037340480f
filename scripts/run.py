#!/usr/bin/env python3
"""Run meshrot or its tests in .venv, which is set up on first use. Needs only Python 3.11 or later.

python3 scripts/run.py meshrot ARGUMENTS...
python3 scripts/run.py test [PYTEST ARGUMENTS...]
python3 scripts/run.py test-lowest    the format tests, with the oldest libraries that pyproject.toml allows
python3 scripts/run.py setup

MESHROT_VENV names another folder for the environment, so that a second Python can have its own.
"""

import hashlib
import os
import re
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
VENV = ROOT / os.environ.get("MESHROT_VENV", ".venv")
PYTHON = str(VENV / ("Scripts/python.exe" if os.name == "nt" else "bin/python"))


def install(extra="", required=True):
    """Install the project with an extra, unless that was done for this pyproject.toml."""
    wanted = hashlib.sha256((ROOT / "pyproject.toml").read_bytes() + os.fsencode(ROOT)).hexdigest()
    stamp = VENV / f"installed-{extra or 'base'}"
    if stamp.exists() and stamp.read_text() == wanted:
        return
    print(f"Installing meshrot{f'[{extra}]' if extra else ''} into {VENV} ...", file=sys.stderr)
    if not any(VENV.glob("installed-*")) and subprocess.call([sys.executable, "-m", "venv", str(VENV)]):
        sys.exit("Could not create a virtual environment. On Debian and Ubuntu, install python3-venv.")
    command = [
        PYTHON,
        "-m",
        "pip",
        "install",
        "--disable-pip-version-check",
        "--no-compile",
        "-e",
        f".[{extra}]" if extra else ".",
    ]
    done = subprocess.run(command, cwd=ROOT, stdout=subprocess.PIPE, stderr=subprocess.STDOUT)
    if not done.returncode:
        stamp.write_text(wanted)
    elif required:
        sys.exit(done.stdout.decode(errors="replace") + "\nThe installation failed.")
    else:
        print(f"The '{extra}' extra is not available here; its tests will be skipped.", file=sys.stderr)


def install_lowest():
    """The oldest versions of the dependencies, in a folder that can go before the others on the path."""
    import tomllib

    listed = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["dependencies"]
    pins = [re.sub(r"(?<=\w)>=", "==", requirement, count=1) for requirement in listed]
    folder = VENV / f"lowest-{hashlib.sha256(str(pins).encode()).hexdigest()[:8]}"
    command = [PYTHON, "-m", "pip", "install", "-qq", "--no-compile", "--no-deps", "--target", folder, *pins]
    if not folder.exists() and subprocess.call(command):
        sys.exit("The installation failed.")
    return str(folder)


def main(action="", *arguments):
    if sys.version_info < (3, 11):  # noqa: UP036
        sys.exit("meshrot needs Python 3.11 or later.")
    # Compiling only the modules that get used halves the set-up, provided that Python may keep the result.
    os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
    if action == "meshrot":
        install()
        return subprocess.call([PYTHON, "-m", "meshrot", *arguments])
    if action in ("setup", "test", "test-lowest"):
        install("dev")
        install("oracles", required=False)
        if action == "setup":
            return 0
        if action == "test-lowest":
            os.environ["PYTHONPATH"], arguments = install_lowest(), arguments or ["tests/formats"]
        # Many tests start the command, which would compile it each time where Python may write no bytecode.
        subprocess.call([PYTHON, "-m", "compileall", "-q", "meshrot"], cwd=ROOT)
        os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # the tests already fill every core
        spread = ["-n", "auto", "--dist", "worksteal"]  # or one core is left alone with the slow tests
        return subprocess.call([PYTHON, "-m", "pytest", "-q", *spread, *arguments], cwd=ROOT)
    return __doc__


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
