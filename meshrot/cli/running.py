"""Running a plan from the command line: each file's result, the report, the preview and the summary."""

from __future__ import annotations

import sys
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing

import click

from meshrot.cli.options import (
    Options,
)
from meshrot.cli.printing import say, say_json, tell, warn
from meshrot.cli.progress import progress
from meshrot.cli.signals import see_it_through
from meshrot.cli.transform_options import matrix_files
from meshrot.errors import plural
from meshrot.files.source import display_name
from meshrot.options.settings import Settings, settings_from
from meshrot.run.plan import Plan
from meshrot.run.results import AlreadyDone, Failure, FileResult
from meshrot.run.runner import Run, start_run


def run_plan(plan: Plan, options: Options, describe: Callable[[FileResult], list[str]]) -> int:
    """Run the plan, print each result with `describe`, and return the exit code."""
    settings = _settings(plan, options)
    plan = plan.with_files(matrix_files(options), [options["report"], settings.preview])
    _check_names(plan, options["report"], settings.preview)
    with start_run(plan, settings) as run:
        if plan.passed_over:
            tell(f"passed over {plural(plan.passed_over, 'output')} of an earlier run")
        for note in run.resumption.notes():
            tell(note)
        try:
            failures = _show(run, plan, options, settings, describe)
        except BaseException:
            _say_how_to_finish(run, [])
            raise
        if failures:
            _say_how_to_finish(run, failures)
            return 1 if plan.is_batch or failures[0].check_failed or failures[0].abandoned else 2
        if settings.writing.in_place:
            sys.stdout.flush()
            see_it_through()
            run.resumption.finish()
    return 0


def _show(
    run: Run, plan: Plan, options: Options, settings: Settings, describe: Callable[[FileResult], list[str]]
) -> list[Failure]:
    """Print each result as it comes, and write the report and the preview. Returns those that failed."""
    counts: Counter[str] = Counter()
    failures: list[Failure] = []
    drawn = []
    silent = any(task.target == "-" for task in plan.tasks) and not settings.dry_run
    with ExitStack() as stack:
        add_row = None
        if options["report"]:
            from meshrot.reports.files import open_report

            report = open_report(options["report"], run.may_replace(options["report"]), settings)
            add_row = stack.enter_context(report)
        for result, task in zip(_results(run, len(plan.tasks), options, stack), plan.tasks, strict=True):
            counts[result.status] += 1
            warn(result.warnings)
            if options["json"]:
                say_json(result.as_json())
            elif result and not silent:
                say(*describe(result))
            if add_row:
                add_row(result, task.verb)
            if isinstance(result, Failure):
                failures.append(result)
            if settings.preview:
                drawn.append((result, task.verb))
    _summarise(plan, counts, failures)
    if settings.preview:
        from meshrot.reports.previews import write_pictures

        write_pictures(settings.preview, drawn, run.guard, run.may_replace(settings.preview), settings)
    return failures


def outcome_line(result: FileResult) -> str:
    """Where a file went, and what became of it."""
    arrow = f"{display_name(result.source)} -> {result.target}"
    if isinstance(result, AlreadyDone):
        return f"{arrow}: skipped, done by the run that is being resumed"
    checked = result.verification
    state = (
        checked.extent if checked is not None else plural(result.facets, "facet") if result.facets else "done"
    )
    if result.status == "skipped":
        state = "skipped, already there"
    if result.status == "planned":
        state = plural(result.facets or 0, "facet")
        return f"{arrow}: {state}, not written (dry run)"
    if checked is not None:
        deviation = f"largest deviation {checked.max_deviation:.2g}, tolerance {checked.tolerance:.2g}"
        return f"{arrow}: {state}, verified ({deviation})"
    return f"{arrow}: {state}"


def _results(run: Run, total: int, options: Options, stack: ExitStack) -> Iterator[FileResult]:
    """Each task's result, under a progress bar. `stack` ends the workers, and then leaves the cluster."""
    executor, count = None, options["workers"]
    if options["scheduler"] is not None:
        from meshrot.run.cluster import dask_executor

        executor, count = stack.enter_context(dask_executor(options["scheduler"]))
    advance = stack.enter_context(progress(total))
    for result in stack.enter_context(closing(run.results(count, executor))):
        yield result
        advance()


def _settings(plan: Plan, options: Options) -> Settings:
    page = bool(options["report"]) and options["report"].lower().endswith(".html")
    settings = settings_from(options)
    # The limits are settled here, and not in a remote worker's environment.
    reading = settings.reading
    reading = reading._replace(max_line=reading.line_limit(), max_unpacked=reading.unpacked_limit())
    settings = settings._replace(reading=reading, preview=options.get("preview"), page=page)
    if settings.writing.in_place and settings.skip_existing:
        raise click.UsageError(
            "--skip-existing cannot tell which files --in-place has turned; leave it out, "
            "and an unfinished run resumes by itself."
        )
    if options["scheduler"] is not None and any("-" in (task.source, task.target) for task in plan.tasks):
        raise click.UsageError("Dask workers cannot reach standard input or output.")
    if any(task.target == "-" for task in plan.tasks) and not settings.dry_run:
        if options["json"]:
            raise click.UsageError(
                "--json and the model cannot share standard output; use --report FILE.json."
            )
        if sys.stdout.isatty() and not options["ascii"]:
            raise click.UsageError("Standard output is a terminal; redirect it, or give -o a file name.")
    return settings


def _check_names(plan: Plan, report: str | None, preview: str | None) -> None:
    if report:
        from meshrot.reports.files import check_report_name

        check_report_name(report)
    if preview:
        from meshrot.preview.output import check_preview

        check_preview(preview, len(plan.tasks))


def _summarise(plan: Plan, counts: Counter[str], failures: list[Failure]) -> None:
    if plan.is_batch:
        states = (f"{counts[key]:,} {key}" for key in ("ok", "planned", "skipped", "failed") if counts[key])
        tell(f"{plural(len(plan.tasks), 'file')}: {', '.join(states)}")
    for result in failures:
        if not result.abandoned:
            tell(f"error: {result.error}")
    for cause, count in Counter(result.abandoned for result in failures if result.abandoned).items():
        tell(f"error: {cause}, leaving {plural(count, 'file')} unfinished")


def _say_how_to_finish(run: Run, failures: list[Failure]) -> None:
    way_out = run.resumption.way_out(any(failure.left_alone for failure in failures))
    if way_out:
        tell(way_out)
