"""An oriented file's card for the review page, made by the worker that has its triangles."""

from __future__ import annotations

import os
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from meshrot.arrays import Floats
from meshrot.errors import MeshrotError
from meshrot.files.source import display_name
from meshrot.orientation.choose import choose_pose
from meshrot.orientation.options import PoseOptions
from meshrot.orientation.results import Orientation, Pose
from meshrot.preview.page.cards import Card
from meshrot.preview.page.parts import Offer, ShownPart, make_part
from meshrot.preview.picture.still import thumbnails
from meshrot.preview.subject import Subject, posed_subject

MOST_FACETS = 100_000  # with which a part is shown
_MOST_FACETS_A_FILE, _FEWEST_FACETS = 1_000_000, 2_000
_SAME_POSE_COS = np.cos(np.radians(0.5))
_SEVERAL_PARTS = (
    "The parts of this file can be looked at but not changed: a manifest sets one pose a file. "
    "To choose for each, save them as files of their own."
)


def _shown(name: str, triangles: Floats, found: Orientation, options: PoseOptions, among: int) -> ShownPart:
    """A part in the pose that was `found`, beside its alternatives and the way it came.

    `among` is the number of parts in its file, which share the room for facets.
    """
    most_facets = min(max(_MOST_FACETS_A_FILE // among, _FEWEST_FACETS), MOST_FACETS)
    offers = [Offer("meshrot's choice" if options.down is None else "As asked", found.matrix, found.after)]
    ranked = _ranked(triangles, found, options) if among == 1 else found.alternatives
    for pose in ranked:
        if not any(_same_way_up(offer.matrix, pose.matrix) for offer in offers):
            offers.append(Offer(f"Pose {len(offers) + 1}", pose.matrix, pose.measures))
    unturned = [_same_way_up(offer.matrix, np.eye(4)) for offer in offers]
    if any(unturned):
        same = unturned.index(True)
        offers[same] = offers[same]._replace(label=f"{offers[same].label}, as it came")
    else:
        offers.append(Offer("As it came", np.eye(4), found.before, known_to_fit=False))
    bed = None if options.bed is None else options.bed.tolist()
    return make_part(name, triangles, offers, options.overhang_angle, bed, most_facets)


def file_card(
    source: str,
    parts: Sequence[tuple[str, Floats, Orientation]],
    options: PoseOptions,
    subject: Subject | None = None,
) -> Card:
    """The card of a file whose parts have these names, triangles and poses. It pictures `subject`, or
    else the largest part."""
    _, triangles, found = max(parts, key=lambda part: np.ptp(part[1], axis=(0, 1)).sum())
    subject = subject or posed_subject(
        Subject(os.path.basename(source), triangles, source),
        found.matrix,
        found.before,
        found.after,
        options.overhang_angle,
    )
    shown = [_shown(*part, options, len(parts)) for part in parts]
    has_cups = any(part.has_cups for part in shown)
    if subject.result is not None and len(parts) > 1:
        as_written = [Offer("As written", np.eye(4), subject.measures[1])]
        shown.insert(
            0, make_part("All parts", subject.result, as_written, options.overhang_angle, None, MOST_FACETS)
        )
    return Card(
        name=display_name(source),
        reason=found.reason if len(parts) == 1 else None,
        thumbnails=thumbnails(subject),
        before=subject.measures[0],
        after=subject.measures[1],
        needs_support=any(found.needs_support for _, _, found in parts),
        has_cups=has_cups,
        is_turned=any(not _same_way_up(found.matrix, np.eye(4)) for _, _, found in parts),
        parts=shown,
        fixed=_SEVERAL_PARTS if len(parts) > 1 else None,
    )


def _ranked(triangles: Floats, found: Orientation, options: PoseOptions) -> Sequence[Pose]:
    """The best poses. A given direction left none to rank, so they are searched for here."""
    if options.down is not None:
        with suppress(MeshrotError):
            return choose_pose(triangles, replace(options, down=None, pick=1)).alternatives
    return found.alternatives


def _same_way_up(one: Floats, other: Floats) -> bool:
    return bool(one[2, :3] @ other[2, :3] > _SAME_POSE_COS)
