"""A part as the review page's viewer needs it: its shape, and the poses to choose from."""

from __future__ import annotations

import base64
import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from meshrot.arrays import Bools, Floats, Ints
from meshrot.formats.facets import area_vectors
from meshrot.orientation.filament.undersides import CONTACT_COS
from meshrot.orientation.options import overhang_limit
from meshrot.orientation.results import PoseMeasures, ResinMeasures
from meshrot.orientation.shape.solid import Solid, prepare
from meshrot.preview.figures import figures_of, hazards_of, rounded, topples
from meshrot.preview.page.document import visible
from meshrot.preview.page.shape import PackedShape, pack_shape
from meshrot.rotation.transform import inverse

if TYPE_CHECKING:
    from meshrot.orientation.resin.hazards import Hazards


class Offer(NamedTuple):
    """A pose that the user may take."""

    label: str
    matrix: Floats  # from the part's triangles to the bed
    measures: PoseMeasures
    known_to_fit: bool = True


@dataclass(frozen=True)
class ShownPart:
    """One part, packed. It is small enough to be sent back from a worker."""

    shape: PackedShape
    name: str
    matrix: Floats  # of the pose that it was given
    has_cups: bool  # in that pose
    data: dict[str, Any]  # for js/part_view.js


def make_part(
    name: str,
    triangles: Floats,
    offers: Sequence[Offer],
    overhang_angle: float,
    bed: Sequence[float] | None,
    most_facets: int,
) -> ShownPart:
    """A part of (n, 3, 3) triangles. The first of `offers` is the pose that it was given."""
    solid = prepare(triangles)
    shape, sources = pack_shape(_wound_outwards(triangles, solid), most_facets)
    resin = isinstance(offers[0].measures, ResinMeasures)
    hazards = hazards_of(triangles, [offer.matrix for offer in offers]) if resin else [None] * len(offers)
    rule = {
        "firstLayer": solid.first_layer,
        "nearBed": solid.near_bed,
        "contact": CONTACT_COS,
        "overhang": min(overhang_limit(overhang_angle), 2),
    }
    data = {
        "name": visible(name),
        "shape": shape.about(),
        "resin": resin,
        "balance": (solid.points[:, 0] - solid.vertices[:, 0] + solid.mass_centre).tolist(),
        "rule": rule,
        "bed": [side if math.isfinite(side) else None for side in bed] if bed else None,
        "poses": [_pose(*pair, sources) for pair in zip(offers, hazards, strict=True)],
    }
    return ShownPart(shape, name, offers[0].matrix, bool(hazards[0] and hazards[0].cups), data)


def _wound_outwards(triangles: Floats, solid: Solid) -> Floats:
    """The triangles, facing the way in which they were measured."""
    outward = solid.normals.T[: len(solid.sources)]
    backwards = solid.sources[np.einsum("ij,ij->i", area_vectors(triangles[solid.sources]), outward) < 0]
    wound = triangles.copy()
    wound[backwards] = triangles[backwards, ::-1]
    return wound


def _pose(offer: Offer, hazards: Hazards | None, sources: Ints) -> dict[str, Any]:
    pose = {
        "label": offer.label,
        "matrix": offer.matrix.ravel().tolist(),
        "down": (-offer.matrix[2, :3]).tolist(),
        "figures": [(figure.label, figure.value) for figure in figures_of(offer.measures)],
        "cautions": ["Falls over without a brim or support."] if topples(offer.measures) else [],
        "topples": topples(offer.measures),
        "knownToFit": offer.known_to_fit,
    }
    if hazards is None:
        return pose
    back = inverse(offer.matrix)

    def in_part(points: Floats) -> Any:
        return (points @ back[:3, :3].T + back[:3, 3]).tolist()

    cups = [{"at": in_part(cup.drains[0]), "text": f"{rounded(cup.volume)} mm³"} for cup in hazards.cups]
    facets = {"cup": _bits(hazards.cup_facets[sources]), "island": _bits(hazards.island_facets[sources])}
    return pose | {"islands": in_part(hazards.islands), "cups": cups, "facets": facets}


def _bits(mask: Bools) -> str:
    packed = np.packbits(mask, bitorder="little").tobytes()
    return base64.b64encode(packed.rstrip(b"\0")).decode()
