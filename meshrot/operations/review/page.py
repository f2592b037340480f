"""Filling the review page from a run's results."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from typing import BinaryIO

from meshrot.files.source import display_name
from meshrot.operations.results import Failure, FileResult, rows_of
from meshrot.operations.review.choices import Done, arrange_manifest, batch_manifest
from meshrot.operations.task import Action, Settings
from meshrot.preview.page.cards import Card, PlateCard
from meshrot.preview.page.review import Page, open_page


class Review:
    """A review page that is being filled."""

    def __init__(self, page: Page) -> None:
        self._page = page
        self.files: list[Done] = []  # those that the manifest can name

    def add_result(self, result: FileResult, action: Action) -> None:
        """Add a file of a batch."""
        drawn = result.pictures
        card = replace(
            (drawn and drawn.card) or Card(name=display_name(result.source)),
            status=result.status,
            output=result.target,
            error=result.error if isinstance(result, Failure) else None,
            warnings=result.warnings,
            facts=rows_of(result),
        )
        number = self._page.add(card)
        if result and result.source != "-" and action.writes:
            matrix = card.parts[0].matrix if card.parts else None
            written = result.status != "planned"
            self.files.append(Done(number, result.source, action, result.target, written, matrix))

    def add_card(self, card: Card, source: str, action: Action, count: int = 1) -> int:
        """Add a file that was arranged. Returns its number, for `ShownPlacement`."""
        number = self._page.add(card)
        if card.parts and source != "-":  # even if it fitted no plate: another pose might
            self.files.append(Done(number, source, action, copies=count))
        return number

    def add_plate(self, plate: PlateCard) -> None:
        """Add a plate, after its files."""
        self._page.add_plate(plate)


@contextmanager
def open_review(file: BinaryIO, settings: Settings) -> Iterator[Callable[[FileResult, Action], None]]:
    """A function that adds a result to the HTML report, which is written when the block ends."""
    with open_page(file) as page:
        review = Review(page)
        yield review.add_result
        page.manifest = batch_manifest(review.files, settings)


@contextmanager
def open_plates_review(file: BinaryIO, flags: Sequence[str]) -> Iterator[Review]:
    """The page of `arrange`. `flags` are the unquoted words that follow the list in the command it offers."""
    with open_page(file) as page:
        yield (review := Review(page))
        page.manifest = arrange_manifest(review.files, flags)
