"""Changing a few elements of an XML member as it streams past, and leaving every other byte."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple

_TAG = re.compile(rb"<[^\s/>]+")
_ATTRIBUTE = re.compile(rb"""\s+([^\s=/>]+)\s*=\s*("[^"]*"|'[^']*')""")


class Edit(NamedTuple):
    """The bytes from `start` to `stop` become `change(those bytes)`."""

    start: int
    stop: int
    change: Callable[[bytes], bytes]


def edited(pieces: Iterable[bytes], edits: Iterable[Edit]) -> Iterator[bytes]:
    """A stream of bytes after edits that do not overlap."""
    pending = sorted(edits, key=lambda edit: edit[:2], reverse=True)
    held = list[bytes]()
    end = 0
    for piece in pieces:
        held.append(piece)
        end += len(piece)
        if pending and pending[-1].start < end < pending[-1].stop and len(held) > 1:
            continue
        text = b"".join(held)
        done = 0
        base = end - len(text)
        ready = []
        while pending and pending[-1].stop <= end:
            start, stop, change = pending.pop()
            ready += [text[done : start - base], change(text[start - base : stop - base])]
            done = stop - base
        keep = min(pending[-1].start, end) - base if pending else len(text)
        yield b"".join([*ready, text[done:keep]])
        held = [text[keep:]] if keep < len(text) else []


def _attributes(element: bytes) -> Iterator[re.Match[bytes]]:
    tag = _TAG.match(element)
    if tag is None:
        return
    end = tag.end()
    while match := _ATTRIBUTE.match(element, end):
        yield match
        end = match.end()


def with_attribute(element: bytes, name: bytes, value: bytes | None) -> bytes:
    """An element's text with one attribute of its start tag set, or removed. `value` must be escaped."""
    tag = _TAG.match(element)
    end = tag.end() if tag else 0
    for match in _attributes(element):
        end = match.end()
        if match[1] == name:
            head = element[: match.start()] if value is None else element[: match.start(2)] + b'"%b"' % value
            return head + element[end:]
    return element if value is None else b'%b %b="%b"%b' % (element[:end], name, value, element[end:])


def attributes_of(element: bytes) -> dict[bytes, bytes]:
    """The attributes of an element's start tag, as written."""
    return {match[1]: match[2][1:-1] for match in _attributes(element)}
