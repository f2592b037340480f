"""Filling the review page from a run's results."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import BinaryIO

from meshrot.files.source import display_name
from meshrot.options.settings import Settings
from meshrot.preview.page.cards import Card
from meshrot.preview.page.review import open_page
from meshrot.reports.review.choices import Done, batch_manifest
from meshrot.run.results import Failure, FileResult, rows_of
from meshrot.run.task import Verb


@contextmanager
def open_review(
    file: BinaryIO, path: str, settings: Settings
) -> Iterator[Callable[[FileResult, Verb], None]]:
    """A function that adds a result to the HTML report, which is written when the block ends."""
    files: list[Done] = []  # those that the manifest can name

    def add(result: FileResult, verb: Verb) -> None:
        error = result.error if isinstance(result, Failure) else None
        card = replace(
            card_of(result), status=result.status, output=result.target, error=error, facts=rows_of(result)
        )
        number = page.add(card)
        if result and result.source != "-" and verb.writes:
            matrix = card.parts[0].matrix if card.parts else None
            files.append(Done(number, result.source, verb, result.target, result.status != "planned", matrix))

    with open_page(file) as page:
        yield add
        page.manifest = batch_manifest(files, settings, path)


def card_of(result: FileResult) -> Card:
    """The card that a worker drew for a file, or a blank one, with the file's warnings."""
    drawn = result.pictures and result.pictures.card
    return replace(drawn or Card(name=display_name(result.source)), warnings=result.warnings)
