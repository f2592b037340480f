"""Showing a transform: MeshLab projects, pictures, animations and report pages."""


def is_page(target: str) -> bool:
    """Whether a preview is for a browser."""
    return target.lower().endswith(".html")
