"""Running a plan from the command line: progress, each file's result, the report and the summary."""

from __future__ import annotations

import sys
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager
from typing import TYPE_CHECKING

import click

from meshrot.batch.jobs import JobResult, Settings, as_record
from meshrot.batch.plan import Plan, check_plan
from meshrot.batch.runner import run_jobs
from meshrot.cli.options import Options, reading_from, writing_from
from meshrot.cli.printing import say, say_json, tell, warn
from meshrot.errors import plural
from meshrot.files.source import display_name

if TYPE_CHECKING:
    from meshrot.preview.subject import Subject


def run_plan(plan: Plan, options: Options, describe: Callable[[JobResult], list[str]]) -> int:
    """Run the jobs, print each result with `describe`, and return the exit code."""
    report, preview, force = options["report"], options.get("preview"), options["force"]
    settings = _settings(plan, options)
    check_plan(plan.jobs, [path for path in (report, preview) if path])
    if plan.passed_over:
        tell(f"passed over {plural(plan.passed_over, 'output')} of an earlier run")
    to_stdout = any(job.target == "-" for job in plan.jobs) and not settings.dry_run
    if to_stdout and options["json"]:
        raise click.UsageError("--json and the model cannot share standard output; use --report FILE.json.")
    if to_stdout and sys.stdout.isatty() and not options["ascii"]:
        raise click.UsageError("Standard output is a terminal; redirect it, or give -o a file name.")

    counts: Counter[str] = Counter()
    failures: list[JobResult] = []
    subjects: list[Subject] = []
    with ExitStack() as stack:
        add_row, executor, count = None, None, options["jobs"]
        if report:
            from meshrot.batch.report import open_report

            add_row = stack.enter_context(open_report(report, force))
        if options["scheduler"] is not None:
            from meshrot.batch.cluster import dask_executor

            executor, count = stack.enter_context(dask_executor(options["scheduler"]))
        advance = stack.enter_context(_progress(len(plan.jobs)))
        for result in stack.enter_context(closing(run_jobs(plan.jobs, settings, count, executor))):
            counts[result.status] += 1
            warn(result.warnings)
            if options["json"]:
                say_json(as_record(result))
            elif result and not to_stdout:
                say(*describe(result))
            if add_row:
                add_row(result)
            if not result:
                failures.append(result)
            if result._subject:
                subjects.append(result._subject)
            advance()

    if plan.is_batch:
        done = ", ".join(
            f"{counts[key]:,} {key}" for key in ("ok", "planned", "skipped", "failed") if counts[key]
        )
        tell(f"{plural(len(plan.jobs), 'file')}: {done}")
    for result in failures:
        tell(f"error: {result.error}")
    if preview and subjects:
        from meshrot.preview.output import write_preview

        write_preview(preview, subjects, force)
    if not failures:
        return 0
    return 1 if plan.is_batch or failures[0]._check_failed else 2


def outcome_line(result: JobResult) -> str:
    """Where a file went, and what became of it."""
    arrow = f"{display_name(result.source)} -> {result.target}"
    if result.status == "skipped":
        return f"{arrow}: skipped, already there"
    facets = plural(result.details["facets"], "facet")
    if result.status == "planned":
        return f"{arrow}: {facets}, not written (dry run)"
    if checked := result.details.get("verification"):
        deviation = f"largest deviation {checked['max_deviation']:.2g}, tolerance {checked['tolerance']:.2g}"
        return f"{arrow}: {facets}, verified ({deviation})"
    return f"{arrow}: {facets}"


def _settings(plan: Plan, options: Options) -> Settings:
    settings = Settings(reading=reading_from(options))
    if "in_place" in options:
        writing = writing_from(options)
        settings = Settings(writing, settings.reading, options["skip_existing"], options["dry_run"])
    if options["scheduler"] is not None and any("-" in (job.source, job.target) for job in plan.jobs):
        raise click.UsageError("Dask workers cannot reach standard input or output.")
    if options["report"]:
        from meshrot.batch.report import wants_thumbnails

        settings = settings._replace(thumbnails=wants_thumbnails(options["report"]))
    if options.get("preview"):
        from meshrot.preview.output import check_preview

        check_preview(options["preview"], len(plan.jobs), options["force"])
        settings = settings._replace(keep_geometry=True)
    return settings


@contextmanager
def _progress(total: int) -> Iterator[Callable[[], None]]:
    """A function to call after each file; it moves a bar if there is a terminal to show one."""
    if total < 2 or not sys.stderr.isatty():
        yield lambda: None
        return
    import time

    from rich.console import Console
    from rich.progress import BarColumn, MofNCompleteColumn, Progress, TimeRemainingColumn

    # No refreshing thread, so that workers can still be forked. Results must stay on standard output.
    with Progress(
        BarColumn(),
        MofNCompleteColumn(),
        TimeRemainingColumn(),
        console=Console(stderr=True, soft_wrap=True),
        auto_refresh=False,
        transient=True,
        redirect_stdout=sys.stdout.isatty(),
    ) as bar:
        task, shown = bar.add_task("", total=total), 0.0

        def advance() -> None:
            nonlocal shown
            bar.advance(task)
            if time.monotonic() - shown > 0.1:
                bar.refresh()
                shown = time.monotonic()

        yield advance
