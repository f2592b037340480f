"""Filling the review page from a run's results."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace
from typing import BinaryIO

from meshrot.files.source import display_name
from meshrot.options.table import RunOptions
from meshrot.preview.page.cards import Card
from meshrot.preview.page.review import open_page
from meshrot.reports.review.choices import Done, batch_manifest
from meshrot.run.results import Failure, FileResult, rows_of
from meshrot.run.task import Task


def write_review(
    file: BinaryIO, path: str, done: Iterable[tuple[Task, FileResult]], options: RunOptions
) -> None:
    """Fill the file that will be called `path`, with each result as it comes."""
    files: list[Done] = []  # those that the manifest can name
    with open_page(file) as page:
        for task, result in done:
            error = result.error if isinstance(result, Failure) else None
            card = replace(
                card_of(result),
                status=result.status,
                output=result.target,
                error=error,
                facts=rows_of(result),
            )
            number = page.add(card)
            if result and task.source.address and task.verb.row(is_done=False):
                matrix = card.parts[0].matrix if card.parts else None
                is_written = result.status != "planned"
                files.append(Done(number, task.source.address, task.verb, result.target, is_written, matrix))
        page.manifest = batch_manifest(files, options, path)


def card_of(result: FileResult) -> Card:
    """The card that a worker drew for a file, or a blank one, with the file's warnings."""
    drawn = result.pictures and result.pictures.card
    return replace(drawn or Card(name=display_name(result.source)), warnings=result.warnings)
