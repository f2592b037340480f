"""From .gltf to .glb and back. Only where the buffers and pictures are kept changes."""

from __future__ import annotations

from typing import Any

from meshrot.errors import MeshrotError
from meshrot.formats.gltf.document import Document, Packer, data_uri, to_json
from meshrot.formats.gltf.entry import JsonObject
from meshrot.formats.pictures import picture_kind
from meshrot.formats.reader import Output


def write_as_text(document: Document, fields: dict[str, Any], output: Output) -> None:
    """Write a GLB file's document as .gltf, with its buffer as a data URI."""
    if document.is_own(0):
        own, *others = fields["buffers"]
        content = document.buffer(0)[: document.buffers[0].whole("byteLength")]
        fields = fields | {"buffers": [own | {"uri": data_uri(content)}, *others]}
    output.file.write(to_json(fields).encode())


def write_as_binary(document: Document, fields: dict[str, Any], output: Output) -> set[str]:
    """Write a .gltf file's document as GLB, with its buffers and pictures inside. Returns their URIs."""
    packer = Packer()
    embedded = set()
    buffers: list[dict[str, Any]] = [{}]
    locations = []  # each old buffer's new number and offset
    for index, buffer in enumerate(document.buffers):
        if "uri" in buffer:
            locations.append((0, packer.add(document.buffer(index))))
            embedded.add(buffer.text("uri"))
            buffers[0] = {key: value for key, value in buffer.fields.items() if key != "uri"} | buffers[0]
        else:  # meshopt's stand-in for the decoded data
            locations.append((len(buffers), 0))
            buffers.append(buffer.fields)

    def relocated(view: JsonObject) -> dict[str, Any]:
        number, offset = locations[view.index("buffer", len(locations))]
        moved = view.fields | {"buffer": number, "byteOffset": offset + view.whole("byteOffset", 0)}
        extensions = view.child("extensions")
        if packed := {key: relocated(extensions.child(key)) for key in extensions.fields if "meshopt" in key}:
            moved["extensions"] = extensions.fields | packed
        return moved

    views = list(map(relocated, document.views))
    images = []
    for image in document.root.children("images"):
        content, kind = _picture(document, image)
        images.append(dict(image.fields))
        if kind:
            embedded.add(images[-1].pop("uri"))
            images[-1] |= {"bufferView": len(views), "mimeType": kind}
            views.append({"buffer": 0, "byteOffset": packer.add(content), "byteLength": len(content)})
    buffers[0]["byteLength"] = packer.size
    lists = {"buffers": buffers, "bufferViews": views, "images": images} if packer.size else {}
    packer.write_glb(
        output.file, output.target, fields | {key: value for key, value in lists.items() if value}
    )
    return embedded


def _picture(document: Document, image: JsonObject) -> tuple[bytes, str]:
    """The content and media type of a picture outside the buffers. One that has none stays a reference."""
    try:
        content = document.fetch(image)
    except MeshrotError:
        return b"", ""
    kind = picture_kind(content)
    if content[8:12] == b"WEBP":
        kind = "webp"
    elif content[1:7] == b"KTX 20":
        kind = "ktx2"
    return content, f"image/{kind}" if kind else image.text("mimeType")
