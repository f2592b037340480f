"""Running a plan from the command line: each file's result, the report, the preview and the summary."""

from __future__ import annotations

import sys
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing

import click

from meshrot.batch.plan import Plan, check_plan
from meshrot.batch.resume import Resumption
from meshrot.batch.runner import run_jobs
from meshrot.cli.options import (
    Options,
)
from meshrot.cli.printing import say, say_json, tell, warn
from meshrot.cli.progress import progress
from meshrot.cli.signals import see_it_through
from meshrot.errors import plural
from meshrot.files.source import display_name
from meshrot.files.target import check_writable
from meshrot.operations.results import AlreadyDone, Failure, FileResult
from meshrot.operations.task import Settings, settings_from


def run_plan(plan: Plan, options: Options, describe: Callable[[FileResult], list[str]]) -> int:
    """Run the jobs, print each result with `describe`, and return the exit code."""
    settings = _settings(plan, options)
    report, preview = options["report"], settings.preview
    extras = [path for path in (report, preview) if path]
    check_plan(plan.jobs, extras)
    resumption = Resumption(plan.jobs, settings)
    # A resumed run may replace its own report.
    may_replace = {path: options["force"] or resumption.wrote(path) for path in extras}
    _check_extras(plan, report, preview, may_replace)
    if plan.passed_over:
        tell(f"passed over {plural(plan.passed_over, 'output')} of an earlier run")
    for note in resumption.notes():
        tell(note)

    counts: Counter[str] = Counter()
    failures: list[Failure] = []
    drawn = []
    silent = any(job.target == "-" for job in plan.jobs) and not settings.dry_run
    try:
        with ExitStack() as stack:
            add_row = None
            if report:
                from meshrot.batch.report import open_report

                add_row = stack.enter_context(open_report(report, may_replace[report], settings))
            results = _results(plan, options, settings, resumption, extras, stack)
            for result, job in zip(results, plan.jobs, strict=True):
                counts[result.status] += 1
                warn(result.warnings)
                if options["json"]:
                    say_json(result.as_json())
                elif result and not silent:
                    say(*describe(result))
                if add_row:
                    add_row(result, job.action)
                if isinstance(result, Failure):
                    failures.append(result)
                if preview:
                    drawn.append((result, job.action))
        _summarise(plan, counts, failures)
        if preview:
            from meshrot.operations.preview import write_pictures

            replacing = settings.writing._replace(force=may_replace[preview])
            write_pictures(preview, drawn, settings._replace(writing=replacing))
        if not failures and settings.writing.in_place:
            sys.stdout.flush()
            see_it_through()
            resumption.finish()
            return 0
    except BaseException:
        _say_how_to_finish(resumption, settings)
        raise
    if not failures:
        return 0
    _say_how_to_finish(resumption, settings)
    return 1 if plan.is_batch or failures[0].check_failed or failures[0].abandoned else 2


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


def _results(
    plan: Plan,
    options: Options,
    settings: Settings,
    resumption: Resumption,
    extras: list[str],
    stack: ExitStack,
) -> Iterator[FileResult]:
    """Each job's result. `stack` ends the workers first, and then closes the journal."""
    executor, count = None, options["workers"]
    if options["scheduler"] is not None:
        from meshrot.batch.cluster import dask_executor

        executor, count = stack.enter_context(dask_executor(options["scheduler"]))
    stack.enter_context(resumption.recording(extras))
    advance = stack.enter_context(progress(len(plan.jobs)))
    for result in stack.enter_context(closing(run_jobs(plan.jobs, settings, count, executor, resumption))):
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
    if options["scheduler"] is not None and any("-" in (job.source, job.target) for job in plan.jobs):
        raise click.UsageError("Dask workers cannot reach standard input or output.")
    if any(job.target == "-" for job in plan.jobs) and not settings.dry_run:
        if options["json"]:
            raise click.UsageError(
                "--json and the model cannot share standard output; use --report FILE.json."
            )
        if sys.stdout.isatty() and not options["ascii"]:
            raise click.UsageError("Standard output is a terminal; redirect it, or give -o a file name.")
    return settings


def _check_extras(plan: Plan, report: str | None, preview: str | None, may_replace: dict[str, bool]) -> None:
    if report:
        from meshrot.batch.report import check_report

        check_report(report, may_replace[report])
    if preview:
        from meshrot.preview.output import check_preview

        check_preview(preview, len(plan.jobs), may_replace[preview])
        check_writable(preview)


def _summarise(plan: Plan, counts: Counter[str], failures: list[Failure]) -> None:
    if plan.is_batch:
        states = (f"{counts[key]:,} {key}" for key in ("ok", "planned", "skipped", "failed") if counts[key])
        tell(f"{plural(len(plan.jobs), 'file')}: {', '.join(states)}")
    for result in failures:
        if not result.abandoned:
            tell(f"error: {result.error}")
    for cause, count in Counter(result.abandoned for result in failures if result.abandoned).items():
        tell(f"error: {cause}, leaving {plural(count, 'file')} unfinished")


def _say_how_to_finish(resumption: Resumption, settings: Settings) -> None:
    if resumption.is_kept and not settings.dry_run:
        tell("run the same command again to finish: the files that are done will not be done twice")
