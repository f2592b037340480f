"""Texture pictures, as the formats that embed or name them need them."""

from __future__ import annotations

import io
import os
import re
import warnings
from collections.abc import Iterable
from typing import NamedTuple

from meshrot.files.companions import Companion
from meshrot.formats.body import Body
from meshrot.formats.reader import Reader


class Picture(NamedTuple):
    """A picture in one of the two kinds that every format allows."""

    content: bytes
    kind: str  # "png" or "jpeg"

    @property
    def suffix(self) -> str:
        return ".png" if self.kind == "png" else ".jpg"


def picture_kind(content: bytes) -> str | None:
    """Whether the bytes are "png" or "jpeg"."""
    if content.startswith(b"\x89PNG"):
        return "png"
    if content.startswith(b"\xff\xd8\xff"):
        return "jpeg"
    return None


def portable_texture(reader: Reader, content: bytes, name: str) -> bytes | None:
    """A texture as PNG or JPEG. None, with a warning, if it is no picture that can be read."""
    if picture_kind(content):
        return content
    from PIL import Image

    converted = io.BytesIO()
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            kinds = ("BMP", "DDS", "GIF", "PPM", "TGA", "TIFF", "WEBP")
            with Image.open(io.BytesIO(content), formats=kinds) as image:
                image.convert("RGBA" if image.has_transparency_data else "RGB").save(converted, "PNG")
    except Exception:  # Pillow's decoders meet damage with errors of many kinds
        reader.warn(f"the texture {name} is not a picture that can be read")
        return None
    return converted.getvalue()


def as_picture(content: bytes) -> Picture:
    """A material's texture with its kind."""
    return Picture(content, picture_kind(content) or "png")


def companion_stem(target: str) -> str:
    """How the names of an output's own files begin. Many programs would end such a name at a space."""
    return re.sub(r"[\s#\\:\"]+|^-", "_", os.path.splitext(os.path.basename(target))[0])


def texture_files(bodies: Iterable[Body], target: str) -> dict[bytes, Companion]:
    """A file beside `target` for each texture, by its content."""
    contents = dict.fromkeys(m.texture for body in bodies if body.uv for m in body.materials if m.texture)
    return {
        content: Companion(f"{companion_stem(target)}_texture{number}{as_picture(content).suffix}", content)
        for number, content in enumerate(contents, 1)
    }
