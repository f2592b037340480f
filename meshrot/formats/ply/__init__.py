"""PLY, as text and in both binary byte orders."""

import re

from meshrot.files.encoding import as_ascii


def recognise(head: bytes, named: bool) -> bool:
    """See `Format`."""
    return any(re.match(rb"(?i)\s*ply\s+(format|comment|obj_info)\s", s) for s in (head, as_ascii(head)))
