"""Reading STEP: its surfaces are cut into facets by cascadio, and come back as glTF in metres."""

from __future__ import annotations

import io
import os
import re
import subprocess
import sys
from dataclasses import replace
from importlib.util import find_spec
from typing import BinaryIO

import numpy as np

from meshrot.arrays import Floats, Reals
from meshrot.errors import missing_extra
from meshrot.files.limits import Reading
from meshrot.formats.body import Body
from meshrot.formats.gltf.reader import GltfReader
from meshrot.formats.in_memory import BodiesReader
from meshrot.formats.step import mesher
from meshrot.formats.welding import group_rows, is_closed

FINENESS_MM = 0.01
FINEST_MM = 1e-4  # beyond this the facets of an ordinary part fill the memory
ANGLE = 0.2  # radians between neighbouring facets at the default fineness
_MM = 1000.0


class StepReader(BodiesReader):
    """Each part of an assembly is a body, placed once for each time that it is used."""

    format = "step"

    def __init__(self, file: BinaryIO, name: str, reading: Reading) -> None:
        super().__init__([], name)
        data = file.read()
        if b"END-ISO-10303-21" not in data:
            raise self.error("the STEP file is cut short: its last line, END-ISO-10303-21, is missing")
        glb, complaint = self._meshed(data, reading.fineness or FINENESS_MM)
        self._bodies = _parts(GltfReader(io.BytesIO(glb), name, reading)) if glb else []
        if not self._bodies:
            cause = f"is damaged ({complaint})" if complaint else "holds no solids or surfaces"
            raise self.error(f"the STEP file {cause}")
        self._check_whole(complaint, reading.salvage)

    def _meshed(self, data: bytes, fineness: float) -> tuple[bytes, str | None]:
        """The GLB, which is empty if the file cannot be read, and the library's first complaint."""
        if (found := find_spec("cascadio")) is None or found.origin is None:
            raise self.error(str(missing_extra("reading STEP", "step")))
        if fineness < FINEST_MM:
            raise self.error(f"--fineness must be {FINEST_MM:g} mm or more")
        # A chord's distance from its arc goes as the square of its angle, so the two limits keep in step.
        angle = float(np.clip(ANGLE * np.sqrt(fineness / FINENESS_MM), 0.05, 0.8))
        folder = os.path.dirname(os.path.dirname(found.origin))
        command = [sys.executable, "-P", mesher.__file__, folder, repr(float(fineness)), repr(angle)]
        done = subprocess.run(command, input=data, capture_output=True, check=False)
        said = re.sub(r"\x1b\[[\d;]*m", "", done.stderr.decode(errors="replace"))
        if done.returncode:
            cause = (said.strip().splitlines() or [""])[-1] if done.returncode == 1 else "it crashed"
            raise self.error(f"cascadio could not mesh the STEP file, which may be damaged ({cause[:200]})")
        error = re.search(r"ERR \w+ *: *([^*\n]*)", said)
        return done.stdout, " ".join(error[1].replace(" :", ":").split())[:200] if error else None

    def _check_whole(self, complaint: str | None, salvage: bool) -> None:
        """The library reads round what it cannot follow, so a damaged file may lose pieces."""
        if complaint and not salvage:
            raise self.error(f"the STEP file is damaged ({complaint}); --salvage keeps what can be read")
        if complaint:
            self.warn(f"the STEP file is damaged ({complaint}), so faces or parts may be missing")
        elif leaky := [body.name or "a part" for body in self._bodies if not is_closed(body.faces)]:
            which = f"{leaky[0]} and others are" if leaky[1:] else f"{leaky[0]} is"
            self.warn(f"{which} not a closed solid: loose surfaces, or faces that could not be meshed")


def _parts(scene: GltfReader) -> list[Body]:
    """One body for each part, under the part's own name. The scene has a mesh for each use of it."""
    for node in scene.nodes.entries:
        node.fields.pop("name", None)  # of the use, such as "NAUO12"
    parts: dict[object, Body] = {}
    for body in map(_in_millimetres, scene.bodies()):
        key = body.name, body.vertices.tobytes(), body.faces.tobytes(), body.looks()
        parts[key] = (
            replace(body, placements=parts[key].placements + body.placements) if key in parts else body
        )
    return [body for body in parts.values() if len(body.faces)]


def _in_millimetres(body: Body) -> Body:
    """The body in mm, with the faces of its solid joined where they meet."""
    first, groups = group_rows(np.asarray(body.vertices, np.float64))
    faces = groups[body.faces]
    placements = tuple(np.array(placement) for placement in body.placements)
    for placement in placements:
        placement[:3, 3] = (placement[:3, 3] * _MM).round(9)
    joined = Body(
        body.name,
        _scaled(body.vertices[first]),
        faces,
        placements,
        materials=body.materials,
        face_materials=body.face_materials,
    )
    # Where a surface closes to a point, as at the poles of a ball, facets collapse.
    return joined.subset(np.flatnonzero((faces != np.roll(faces, 1, axis=1)).all(axis=1)))


def _scaled(metres: Reals) -> Floats:
    """In mm. A length that was a round number before it became a float32 in metres is one again."""
    lengths = np.asarray(metres, np.float64) * _MM
    rounded = lengths.round(3)
    exact = (rounded / _MM).astype(np.float32) == metres.astype(np.float32)
    return np.where(exact, rounded, lengths).astype(np.float32).astype(np.float64)
