"""The 24 Euler conventions: twelve orders, each about global or local axes."""

from __future__ import annotations

from meshrot.errors import MeshrotError

ORDERS = ("xyz", "xzy", "yxz", "yzx", "zxy", "zyx", "xyx", "xzx", "yxy", "yzy", "zxz", "zyz")
FRAMES = ("global", "local")


def check_frame(frame: str | None) -> str:
    """The frame's name; None means global."""
    if frame is None:
        return "global"
    if frame not in FRAMES:
        raise MeshrotError(f"unknown frame {frame!r}: use 'global' (fixed axes) or 'local' (the model's own)")
    return frame


def check_convention(order: str, frame: str | None) -> tuple[str, str]:
    """The order in lower case and the frame's name."""
    if not isinstance(order, str) or order.lower() not in ORDERS:
        raise MeshrotError(f"unknown order {order!r}: use one of {', '.join(ORDERS)}")
    if frame is None and not order.islower():
        raise MeshrotError(
            f"order {order!r} is ambiguous: upper case means local axes in SciPy and global axes in Blender. "
            f"Name the frame (global or local), or write {order.lower()!r}"
        )
    return order.lower(), check_frame(frame)


def axis_indices(order: str) -> list[int]:
    """0, 1 or 2 for each letter of a checked order."""
    return ["xyz".index(letter) for letter in order]
