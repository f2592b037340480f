"""Starting MeshLab."""

from __future__ import annotations

import glob
import os
import shutil
import subprocess

from meshrot.errors import MeshrotError, file_error

SETTING = "MESHROT_MESHLAB"
_USUAL_PLACES = (
    "/Applications/[Mm]esh[Ll]ab*.app/Contents/MacOS/meshlab",
    "~/Applications/[Mm]esh[Ll]ab*.app/Contents/MacOS/meshlab",
    "${ProgramFiles}/VCG/MeshLab*/meshlab.exe",
    "${ProgramFiles(x86)}/VCG/MeshLab*/meshlab.exe",
    "${LOCALAPPDATA}/Programs/VCG/MeshLab*/meshlab.exe",
    "/var/lib/flatpak/exports/bin/net.meshlab.MeshLab",
    "~/.local/share/flatpak/exports/bin/net.meshlab.MeshLab",
)
_EARLY_EXIT_SECONDS = 1.0


def find_meshlab() -> str:
    """The program that the setting names, or else the one on PATH or in a usual place."""
    if named := os.environ.get(SETTING):
        inside_bundle = os.path.join(named, "Contents", "MacOS", "meshlab")
        if found := shutil.which(inside_bundle if os.path.isdir(named) else named):
            return found
        raise MeshrotError(f"{SETTING} is {named!r}, which is not a program")
    if found := shutil.which("meshlab"):
        return found
    for pattern in _USUAL_PLACES:
        if matches := glob.glob(os.path.expanduser(os.path.expandvars(pattern))):
            return max(matches)
    raise MeshrotError(
        "MeshLab was not found. Get it from https://www.meshlab.net or your package manager, "
        f"or set {SETTING} to the program's path"
    )


def open_in_meshlab(project: str) -> None:
    """Start MeshLab on a project and leave it running."""
    program, nothing = find_meshlab(), subprocess.DEVNULL
    try:
        # An absolute path cannot be taken for an option.
        process = subprocess.Popen(
            [program, os.path.abspath(project)],
            stdin=nothing,
            stdout=nothing,
            stderr=nothing,
            start_new_session=True,
        )
        code = process.wait(_EARLY_EXIT_SECONDS)
    except subprocess.TimeoutExpired:
        return
    except OSError as error:
        raise file_error(program, "start", error) from None
    if code:
        raise MeshrotError(f"{program}: stopped at once (exit code {code}); is there a screen to open it on?")
