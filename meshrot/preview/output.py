"""Drawing a preview in the form that its name asks for."""

from __future__ import annotations

import os

from meshrot.arrays import Floats
from meshrot.errors import MeshrotError
from meshrot.preview import is_page
from meshrot.preview.subject import Subject, View

_MOST_MODELS = {".mlp": None, ".png": 12, ".gif": 1, ".html": None}


def is_animation(target: str) -> bool:
    """Whether a preview is a moving picture."""
    return target.lower().endswith(".gif")


def check_preview(target: str, models: int) -> None:
    """Refuse a preview whose name asks for a form that there is not, or that cannot show so many models."""
    suffix = os.path.splitext(target)[1].lower()
    if suffix not in _MOST_MODELS:
        raise MeshrotError(f"{target}: a preview's name must end in .html, .mlp, .png or .gif")
    most = _MOST_MODELS[suffix]
    if most and models > most:
        raise MeshrotError(f"{target}: too many models for a {suffix}, which shows {most}; use .html or .mlp")


def draw_preview(target: str, subjects: list[Subject], view: View) -> tuple[bytes, dict[str, Floats]]:
    """The content of a checked preview; and by their paths, the triangles of any STLs that go beside it."""
    if target.lower().endswith(".mlp"):
        from meshrot.preview.meshlab import project

        return project(target, subjects, view)
    if is_page(target) and subjects[0].bands:
        from meshrot.preview.page.bands import bands_page

        return bands_page(subjects), {}
    if is_page(target):
        from meshrot.preview.page.turns import turns_page

        return turns_page(subjects, view), {}
    if is_animation(target):
        from meshrot.preview.picture.animation import animation

        return animation(subjects[0]), {}
    from meshrot.preview.picture.still import picture

    return picture(subjects, view.steps), {}
