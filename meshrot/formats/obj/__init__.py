"""Wavefront OBJ and its material libraries."""

import re

from meshrot.files.encoding import as_ascii, is_text


def recognise(head: bytes, named: bool) -> bool:
    """See `Format`."""
    return bool(re.search(rb"(?:^|[\r\n])[ \t]*v[ \t]+[-+.\d]\S*\s", as_ascii(head))) and is_text(head)
