"""Opening a preview: a project in MeshLab, and a page in the browser."""

from __future__ import annotations

import glob
import os
import shutil
import subprocess
import tempfile
import webbrowser
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from meshrot.errors import MeshrotError, file_error
from meshrot.messages import option
from meshrot.preview import is_page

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


@contextmanager
def scratch_preview(page_only: bool = False) -> Iterator[str]:
    """A name for a preview that is only to be opened: a project if MeshLab is there, and otherwise a page.

    Its temporary folder is removed only on failure, since the program that opens it outlasts this one.
    """
    name = "view.html" if page_only or not _has_meshlab() else "view.mlp"
    folder = tempfile.mkdtemp(prefix="meshrot-")
    try:
        yield os.path.join(folder, name)
    except BaseException:
        shutil.rmtree(folder, ignore_errors=True)
        raise


def _has_meshlab() -> bool:
    try:
        find_meshlab()
    except MeshrotError:
        if os.environ.get(SETTING):
            raise
        return False
    return True


def check_openable(path: str) -> None:
    """Refuse a preview that neither the browser nor MeshLab is to open."""
    if not path.lower().endswith((".html", ".mlp")):
        raise MeshrotError(f"{path}: " + option("open") + " needs a page or a MeshLab project: .html or .mlp")


def open_preview(path: str) -> None:
    """Open a page or a project, and leave its program running."""
    (open_in_browser if is_page(path) else open_in_meshlab)(path)


def open_in_browser(page: str) -> None:
    """Show a page in the user's browser, which the BROWSER variable may name."""
    if not webbrowser.open(Path(page).resolve().as_uri()):
        raise MeshrotError(
            "found no browser to open the page in; name one in BROWSER, or give the page a name, to keep it"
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
