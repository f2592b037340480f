"""A COLLADA document as text, in which a move splices one node."""

from __future__ import annotations

import re
from dataclasses import dataclass
from urllib.parse import unquote

import numpy as np

from meshrot.arrays import Floats, as_floats
from meshrot.files.safe_xml import new_parser, parse

_WRAPPER = "meshrot"  # the name of the node that carries a move
_TAG = re.compile(rb"""<(?:"[^"]*"|'[^']*'|[^>"'])*>""")


@dataclass
class _Span:
    """An element, by the offsets of its start tag and its end tag."""

    tag: str
    start: int
    end: int = 0
    is_wrapper: bool = False


class DaeOutline:
    """What a move needs to know of a document. Making one proves that it has no DTD and no entity."""

    def __init__(self, content: bytes) -> None:
        self.content = content
        self.pictures = list[str]()
        self._scenes: list[list[_Span]] = []  # the top nodes of each
        self._first_children: dict[int, _Span] = {}  # of those nodes, by where the node starts
        stack: list[_Span] = []

        def start(tag: str, attributes: dict[str, str]) -> None:
            span = _Span(
                tag.rpartition(" ")[2], parser.CurrentByteIndex, 0, attributes.get("name") == _WRAPPER
            )
            parents = [parent.tag for parent in stack[-2:]]
            if span.tag == "visual_scene":
                self._scenes.append([])
            elif span.tag == "node" and parents[-1:] == ["visual_scene"]:
                self._scenes[-1].append(span)
            elif parents == ["visual_scene", "node"]:
                self._first_children.setdefault(stack[-1].start, span)
            stack.append(span)

        def end(_: str) -> None:
            stack.pop().end = parser.CurrentByteIndex

        def characters(text: str) -> None:
            if (
                text.strip()
                and stack[-1].tag in ("init_from", "ref")
                and "image" in (s.tag for s in stack[-3:])
            ):
                self.pictures.append(picture_path(text))

        parser = new_parser(start)
        parser.EndElementHandler = end
        parser.CharacterDataHandler = characters
        parser.buffer_text = True
        parse(parser, content)

    def moved(self, matrix: Floats) -> bytes:
        """The document with each scene under one node, which has the matrix. No other byte changes."""
        content = self.content
        for nodes in reversed([nodes for nodes in self._scenes if nodes]):
            if own := self._own_matrix(nodes):
                old = as_floats([*map(float, content[own].split())], "a node's matrix", (16,)).reshape(4, 4)
                content = content[: own.start] + _numbers(matrix @ old) + content[own.stop :]
                continue
            first = nodes[0].start
            last = self._after(nodes[-1])
            prefix = content[first + 1 : content.index(b"node", first)]
            opening = b'<%snode name="%s"><%smatrix>' % (prefix, _WRAPPER.encode(), prefix)
            opening += _numbers(matrix) + b"</%smatrix>" % prefix
            content = content[:first] + opening + content[first:last] + b"</%snode>" % prefix + content[last:]
        return content

    def _own_matrix(self, nodes: list[_Span]) -> slice | None:
        """Where the numbers of an earlier move stand."""
        child = self._first_children.get(nodes[0].start)
        if len(nodes) > 1 or not nodes[0].is_wrapper or child is None or child.tag != "matrix":
            return None
        return slice(self._tag_end(child.start), child.end)

    def _tag_end(self, start: int) -> int:
        found = _TAG.match(self.content, start)
        return found.end() if found else start

    def _after(self, span: _Span) -> int:
        opened = self._tag_end(span.start)
        return opened if self.content[opened - 2 : opened] == b"/>" else self._tag_end(span.end)

    def without_move(self) -> bytes:
        """The same for a document before and after any move."""
        wrapped = DaeOutline(self.moved(np.eye(4)))
        content = wrapped.content
        for own in filter(None, (wrapped._own_matrix(nodes) for nodes in reversed(wrapped._scenes) if nodes)):
            content = content[: own.start] + content[own.stop :]
        return content


def picture_path(address: str) -> str:
    """The file that an image's address names."""
    return unquote(re.sub(r"^file:(//)?", "", address.strip()))


def _numbers(matrix: Floats) -> bytes:
    return " ".join(repr(x + 0.0) for x in matrix.ravel().tolist()).encode()
