"""glTF 2.0, as .gltf and as .glb."""

import re

from meshrot.files.encoding import as_ascii


def recognise(head: bytes, named: bool) -> bool:
    """See `Format`."""
    text = as_ascii(head)
    keys = re.search(rb'"(asset|accessors|scenes|nodes)"', text)
    return head.startswith(b"glTF") or bool(re.match(rb'\s*\{\s*"', text) and (named or keys))
