"""OFF, with its colour, normal and texture variants."""

import re

from meshrot.files.encoding import as_ascii, is_text


def recognise(head: bytes, named: bool) -> bool:
    """See `Format`."""
    keyword = rb"(?>\s|#[^\r\n]*+)*+(?:ST|C|N){0,3}4?n?OFF\s*[#\dB]"
    return bool(re.match(keyword, as_ascii(head))) and is_text(head)
