"""Writing a preview in the form that its name asks for."""

from __future__ import annotations

import os

from meshrot.errors import MeshrotError
from meshrot.files.target import check_target, write_bytes
from meshrot.preview.subject import Subject, View

_MOST_MODELS = {".mlp": None, ".png": 12, ".gif": 1, ".html": None}
_PLAIN = View()


def is_page(target: str) -> bool:
    """Whether a preview is for a browser."""
    return target.lower().endswith(".html")


def check_preview(target: str, models: int, force: bool) -> None:
    """Refuse a preview that cannot be written, before any work is done."""
    suffix = os.path.splitext(target)[1].lower()
    if suffix not in _MOST_MODELS:
        raise MeshrotError(f"{target}: a preview's name must end in .html, .mlp, .png or .gif")
    if (most := _MOST_MODELS[suffix]) and models > most:
        raise MeshrotError(f"{target}: too many models for a {suffix}, which shows {most}; use .html or .mlp")
    check_target(None, target, force, False)


def write_preview(target: str, subjects: list[Subject], force: bool, view: View = _PLAIN) -> None:
    """Write a checked preview."""
    if target.lower().endswith(".mlp"):
        from meshrot.preview.meshlab import project

        content = project(target, subjects, view, force)
    elif is_page(target) and subjects[0].bands:
        from meshrot.preview.page.bands import bands_page

        content = bands_page(subjects)
    elif is_page(target):
        from meshrot.preview.page.turns import turns_page

        content = turns_page(subjects, view)
    elif target.lower().endswith(".png"):
        from meshrot.preview.picture.still import picture

        content = picture(subjects, view.steps)
    else:
        from meshrot.preview.picture.animation import animation

        content = animation(subjects[0])
    write_bytes(target, content, force)
