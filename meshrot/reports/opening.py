"""`--open` on a verb that writes models: its preview is shown once the run is over."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, nullcontext

from meshrot.errors import MeshrotError
from meshrot.files.target import stamp_of
from meshrot.options.table import RunOptions
from meshrot.preview import is_page


@contextmanager
def opened_afterwards(
    options: RunOptions, warn: Callable[[Sequence[str]], None], page_only: bool = False
) -> Iterator[RunOptions]:
    """The options for the run in the block, with a scratch preview if there is nothing else to open.

    A preview that cannot be opened is only a warning: the models are written, and must not be done again.
    """
    if not options.open:
        yield options
        return
    from meshrot.preview import launch

    named = options.preview or (options.report if is_page(options.report or "") else None)
    with nullcontext(named) if named else launch.scratch_preview(page_only) as path:
        launch.check_openable(path)
        earlier = stamp_of(path)
        yield options if named else options.with_checked(preview=path)
        if stamp_of(path) in (None, earlier):  # the run has said why there is none
            return
        try:
            launch.open_preview(path)
        except MeshrotError as error:
            warn([f"{path}: was not opened: " + str(error)])
