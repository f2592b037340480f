"""What a worker needs of a run's options."""

from __future__ import annotations

from typing import NamedTuple

from meshrot.files.limits import STRICT, Reading
from meshrot.mesh.transform import Writing
from meshrot.options.table import ReadOptions, RunOptions


class Settings(NamedTuple):
    """What all the files of a run share."""

    writing: Writing = Writing()
    reading: Reading = STRICT
    skip_existing: bool = False
    dry_run: bool = False
    preview: str | None = None  # the preview for which each result must carry its geometry
    page: bool = False  # whether each result must carry its part of a review page
    describes_skipped: bool = False  # whether a skipped file's result must still have its verb's facts

    @property
    def is_pictured(self) -> bool:
        """Whether results carry anything to draw."""
        return bool(self.preview or self.page)


def reading_for(options: ReadOptions) -> Reading:
    """How to read. The limits are settled here, and not in a remote worker's environment."""
    reading = Reading(
        options.salvage, options.max_line, options.max_unpacked, options.fineness, options.asset_root
    )
    return reading._replace(max_line=reading.line_limit(), max_unpacked=reading.unpacked_limit())


def settings_for(options: RunOptions) -> Settings:
    """The settings that the options ask for."""
    writing = Writing(
        format=options.stl_format,
        to=options.to,
        force=options.force,
        in_place=options.in_place,
        verify=options.verify,
        recompute_normals=options.recompute_normals,
        tolerance=options.tolerance,
    )
    return Settings(writing, reading_for(options), options.skip_existing, options.dry_run, options.preview)
