"""Sets of voxels kept as runs along X, so that work grows with a model's surface and not its volume.

A voxel is one integer that counts along X, then row by row, then layer by layer. Adding a constant to a
whole set therefore moves it by a pixel, a row or a layer.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from meshrot.arrays import Bools, Ints


def count_up(firsts: Ints, counts: Ints) -> tuple[Ints, Ints]:
    """`counts[i]` whole numbers from each `firsts[i]`. Returns the i of each, and the numbers."""
    owners = np.repeat(np.arange(len(counts)), counts)
    return owners, np.arange(len(owners)) + (firsts - np.cumsum(counts) + counts).take(owners)


@dataclass(frozen=True)
class PixelRuns:
    """Rising ranges of voxels, each from its start up to but not including its end."""

    starts: Ints
    ends: Ints

    def __len__(self) -> int:
        return len(self.starts)

    def __getitem__(self, which: Bools | Ints) -> PixelRuns:
        return PixelRuns(self.starts[which], self.ends[which])

    @property
    def lengths(self) -> Ints:
        return self.ends - self.starts

    def moved(self, shift: int, wider: int = 0) -> PixelRuns:
        """These runs `shift` voxels on, and `wider` voxels longer at both ends."""
        return PixelRuns(self.starts + (shift - wider), self.ends + (shift + wider))

    def overlaps(self, other: PixelRuns) -> tuple[Ints, Ints]:
        """Indices into these runs and into `other` of every pair that shares a voxel."""
        firsts = np.searchsorted(other.ends, self.starts, side="right")
        return count_up(firsts, np.maximum(np.searchsorted(other.starts, self.ends) - firsts, 0))

    def without(self, other: PixelRuns) -> PixelRuns:
        """What is left of these runs outside `other`."""
        far = np.iinfo(np.int64).max
        spaces = PixelRuns(np.append(-far, other.ends), np.append(other.starts, far))
        mine, theirs = self.overlaps(spaces)
        starts = np.maximum(self.starts.take(mine), spaces.starts.take(theirs))
        ends = np.minimum(self.ends.take(mine), spaces.ends.take(theirs))
        return PixelRuns(starts, ends)[
            np.flatnonzero(starts < ends)
        ]  # widened runs may leave no space between

    def middles(self, groups: Ints) -> Ints:
        """For each of the `groups` (n,) that the runs are in, the middle voxel of its middle run."""
        order = np.argsort(groups, kind="stable")
        sizes = np.bincount(groups)
        return ((self.starts + self.ends - 1) // 2)[order[np.cumsum(sizes) - sizes // 2 - 1]]

    def hold(self, voxels: Ints) -> Bools:
        """Which of `voxels` are in a run."""
        begun = np.searchsorted(self.starts, voxels, side="right")
        return np.asarray(begun > np.searchsorted(self.ends, voxels, side="right"))
