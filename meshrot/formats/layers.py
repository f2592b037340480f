"""MeshLab's projects (.mlp) and alignments (.aln): files, each with a matrix."""

from __future__ import annotations

import os
import re
from typing import NamedTuple

import numpy as np

from meshrot.arrays import Floats
from meshrot.errors import MeshrotError, plural, quoted
from meshrot.files import typed
from meshrot.files.encoding import read_text
from meshrot.files.safe_xml import new_parser, parse
from meshrot.files.source import Source, source_at
from meshrot.rotation.matrix import check_transform


class StoredLayer(NamedTuple):
    """A file, and where the project shows it."""

    source: Source
    matrix: Floats


def is_layer_project(path: str) -> bool:
    """Whether a name is that of a MeshLab project or alignment."""
    return path.lower().endswith((".mlp", ".aln")) and not os.path.isdir(path)


def read_layers(project: Source) -> list[StoredLayer]:
    """The visible layers. Their files are wherever the project says."""
    text, legacy = read_text(project)
    text = text if legacy is None else os.fsdecode(legacy)
    try:
        named = _of_project(text) if text.lstrip().startswith("<") else _of_alignment(text)
        if not named:
            raise MeshrotError("has no visible layer")
        return [StoredLayer(_located(project.name, name), _matrix(name, words)) for name, words in named]
    except MeshrotError as error:
        raise MeshrotError(f"{project.label}: " + str(error)) from None


def _of_project(text: str) -> list[tuple[str, list[str]]]:
    layers: list[tuple[dict[str, str], list[str]]] = []
    tags: list[str] = []

    def start(tag: str, attributes: dict[str, str]) -> None:
        tags.append(tag)
        if tag == "MLMesh":
            layers.append((attributes, []))

    def characters(content: str) -> None:
        if tags[-2:] == ["MLMesh", "MLMatrix44"]:
            layers[-1][1].append(content)

    parser = new_parser(start)
    parser.EndElementHandler, parser.CharacterDataHandler = lambda tag: tags.pop(), characters
    # MeshLab's own document type declares nothing. Any other is still refused.
    text = re.sub(r"<\?xml[^>]*\?>|<!DOCTYPE\s+MeshLabDocument\s*>", "", text, count=2)
    parse(parser, text.encode(errors="replace"))
    shown = (layer for layer in layers if layer[0].get("visible", "1").lower() not in ("0", "false"))
    return [(attributes.get("filename", ""), "".join(pieces).split()) for attributes, pieces in shown]


def _of_alignment(text: str) -> list[tuple[str, list[str]]]:
    """The count; then for each layer its file, any remarks that start with "#", and four rows."""
    count, *lines = [line.strip() for line in text.splitlines() if line.strip()[:1] not in ("", "#")] or [""]
    if not re.fullmatch(r"[0-9]{1,9}", count):
        raise MeshrotError("is neither a MeshLab project nor an alignment file")
    if len(lines) < 5 * int(count):
        raise MeshrotError(f"is cut short: it promises {plural(int(count), 'layer')}")
    return [(lines[at], " ".join(lines[at + 1 : at + 5]).split()) for at in range(0, 5 * int(count), 5)]


def _matrix(name: str, words: list[str]) -> Floats:
    what = f"the matrix of {quoted(name, 200)}"
    if len(words) not in (0, 16):
        raise MeshrotError(f"{what} has {plural(len(words), 'number')}, not 16")
    numbers = [typed.number(word, "," if "," in word else "") for word in words]
    return check_transform(np.reshape(numbers, (4, 4)), what) if words else np.eye(4)


def _located(project: str, name: str) -> Source:
    """A project that was saved on another machine may name a place that is not here; its own folder is."""
    if not name:
        raise MeshrotError("a layer has no file: save the layer in MeshLab, then the project")
    folder, slashed = os.path.dirname(project), name.replace("\\", "/")
    paths = [os.path.join(folder, each) for each in (name, slashed)]
    if re.match(r"/|[A-Za-z]:", slashed):
        paths.append(os.path.join(folder, slashed.rpartition("/")[2]))
    paths.append(name)  # PyMeshLab names the files of an alignment from the working folder
    sources = [source_at("./-" if path == "-" else path) for path in paths]
    return next((source for source in sources if source.is_there()), sources[1])
