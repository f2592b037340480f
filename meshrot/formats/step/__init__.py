"""STEP, which is read through the extra `step` and never written."""

import re

from meshrot.files.encoding import as_ascii


def recognise(head: bytes, named: bool) -> bool:
    """See `Format`."""
    return bool(re.match(rb"\s*ISO-10303-21", as_ascii(head)))
