"""Reading and moving COLLADA."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from typing import BinaryIO

import numpy as np

from meshrot.arrays import Floats
from meshrot.errors import MeshrotError, missing_extra, quoted
from meshrot.files.limits import Reading
from meshrot.formats.body import Body, Feature, blocks_of_bodies, features_of, loose_of_bodies
from meshrot.formats.collada.outline import DaeOutline
from meshrot.formats.facets import Facets, Loose
from meshrot.formats.project import moves
from meshrot.formats.reader import Output, Reader, Saved


class ColladaReader(Reader):
    """The numbers are taken as they are: the stated unit and up axis are only reported."""

    format = "dae"

    def __init__(self, file: BinaryIO, name: str, reading: Reading) -> None:
        super().__init__(name)
        try:
            from meshrot.formats.collada.scene import DaeScene
        except ImportError:
            raise self.error(str(missing_extra("COLLADA", "collada"))) from None
        with self._reading():
            self.outline = DaeOutline(file.read())
            self._scene = DaeScene(self.outline.content, self, reading.unpacked_limit())
            self._shapes = self._scene.bodies(with_appearance=False)
            self.convention = self._scene.convention
        for body in self._shapes:
            self.check_range(np.array(body.placements))

    @contextmanager
    def _reading(self) -> Iterator[None]:
        try:
            yield
        except MeshrotError as error:
            raise self.error(str(error).removeprefix(f"{self.name}: ")) from None
        except MemoryError:
            raise
        except Exception as error:  # pycollada meets damage with errors of many kinds
            raise self.error(f"the COLLADA is damaged: {quoted(str(error), 200)}") from None

    def bodies(self) -> list[Body]:
        with self._reading():
            return self._scene.bodies(with_appearance=True)

    def blocks(self) -> Iterator[Facets]:
        return blocks_of_bodies(self._shapes)

    def loose(self) -> Loose:
        return loose_of_bodies(self._shapes)

    def extras(self) -> list[str]:
        found = features_of(self._shapes) - {Feature.NAMES, Feature.OBJECTS}
        if self._scene.document.materials:
            found.add(Feature.MATERIALS)
        return sorted({*found, *self._scene.extras()})

    def moves_to(self, format: str) -> bool:
        return format == self.format

    def move(self, output: Output) -> Saved:
        if b"\0" in self.outline.content[:4]:
            raise self.error("is UTF-16, which cannot be moved; save it as UTF-8, or write another format")
        self.check_range(*(output.matrix @ place for body in self._shapes for place in body.placements))
        output.file.write(self.outline.moved(output.matrix) if moves(output.matrix) else self.outline.content)
        facets = sum(len(body.faces) * len(body.placements) for body in self._shapes)
        return Saved(facets, faceless=bool(self._shapes))

    def references(self, format: str) -> list[str]:
        return self.outline.pictures

    def altered(self, result: Reader, matrix: Floats) -> list[str]:
        is_same = (
            isinstance(result, ColladaReader) and result.outline.without_move() == self.outline.without_move()
        )
        return [] if is_same else ["what is not the move"]
