"""The one sequence of a run, behind every door: guard, lock, journal, work, commit."""

from __future__ import annotations

import os
from collections.abc import Generator, Iterator
from contextlib import AbstractContextManager, closing, contextmanager, nullcontext
from typing import TYPE_CHECKING

from meshrot.errors import MeshrotError, few_names, plural
from meshrot.options.settings import Settings, settings_for
from meshrot.options.table import RunOptions
from meshrot.preview import is_page
from meshrot.run.assignment import Assignment, Performed, assign, check_unchanged
from meshrot.run.dispatch import dispatch
from meshrot.run.guard import Guard, check_report, guard_plan, refuse_clashes
from meshrot.run.idle import idle_options
from meshrot.run.perform import perform, perform_all
from meshrot.run.plan import Plan
from meshrot.run.results import FileResult, failure
from meshrot.run.resume import Resumption, is_journalled
from meshrot.run.set_names import SetNames

if TYPE_CHECKING:
    from concurrent.futures import Executor


@contextmanager
def start_run(plan: Plan, options: RunOptions, describes_skipped: bool = False) -> Iterator[Run]:
    """A run that has passed the guard, and holds its lock. Whatever can be refused is refused here.

    Its report and its preview are those of the `options`. For `describes_skipped`, see `Settings`.
    """
    plan = plan._replace(reports=[path for path in (options.report, options.preview) if path])
    settings = settings_for(options)._replace(
        page=is_page(options.report or "") or previews_poses(plan, options),
        describes_skipped=describes_skipped,
    )
    guard = guard_plan(plan, settings)
    _guard_sets(plan, settings, guard)
    with _lock(plan, settings):
        run = Run(plan, options, settings, guard)
        for path in plan.reports:
            check_report(path, run.may_replace(path))
        yield run


def previews_poses(plan: Plan, options: RunOptions) -> bool:
    """Whether the preview is a review page, as a page is wherever there is a pose to choose."""
    return is_page(options.preview or "") and any(task.verb.row_for_choice() for task in plan.tasks)


def _guard_sets(plan: Plan, settings: Settings, guard: Guard) -> None:
    """Where a set could meet another file of the run, learn its names by a dry run, before any is written."""
    dry, names = Settings(settings.writing, settings.reading, dry_run=True), SetNames(plan, guard)
    problems = []
    for number, task in enumerate(plan.tasks):
        # A pipe can be read only once. Its names still pass the guard before they are used.
        if task.verb.writes_set and names.may_clash(task) and task.source.can_reopen():
            (performed,) = perform_all([assign(task, dry)], dry)
            problems += guard.admit(performed.files.names, number) if performed.files else []
    refuse_clashes(problems)


def _lock(plan: Plan, settings: Settings) -> AbstractContextManager[None]:
    """Files that were named lock only themselves, so that a script may share a folder among several runs."""
    if not settings.writing.in_place or settings.dry_run:
        return nullcontext()
    from meshrot.files.lock import locked

    targets = [task.target or "" for task in plan.tasks if is_journalled(task)]
    if not plan.is_search:
        return locked(files=targets)
    return locked(folders={os.path.dirname(os.path.realpath(target)) for target in targets})


class Run:
    """A plan under way; see `start_run`."""

    def __init__(self, plan: Plan, options: RunOptions, settings: Settings, guard: Guard) -> None:
        self.plan, self.options, self.settings, self.guard = plan, options, settings, guard
        self._set_names = SetNames(plan, guard)
        self.resumption = Resumption(plan.tasks, settings)

    def warnings(self) -> list[str]:
        """What the user should hear about the options."""
        of_verbs = (warning for task in self.plan.tasks for warning in task.verb.warnings)
        return list(dict.fromkeys([*self.plan.warnings, *of_verbs, *idle_options(self.plan, self.options)]))

    def may_replace(self, report: str) -> bool:
        """Whether a report or a preview may replace a file. A resumed run may replace its own."""
        return self.settings.writing.force or self.resumption.wrote(report)

    def results(
        self, workers: int | None = None, executor: Executor | None = None, raising: bool = False
    ) -> Generator[FileResult, None, None]:
        """Do the tasks, and give each one's result in their order, once its outputs are in place.

        A task that fails gives a `Failure`. With `raising`, they are done in this process, and it raises;
        the caller then knows what was done, so no new journal is started.
        """
        tasks, settings = self.plan.tasks, self.settings
        assignments = self._assignments(absolute=executor is not None)
        if raising:
            every = (perform(assignment, settings) for assignment in assignments)
        else:
            every = dispatch(assignments, len(tasks), settings, workers, executor)
        with self.resumption.recording(self.plan.reports, may_start=not raising), closing(every):
            for number, performed in enumerate(every):
                task = tasks[number]
                try:
                    result = self._committed(performed, number)
                except MeshrotError as error:
                    if raising:
                        raise
                    result = failure(task.source.name, task.target, error)
                result.source, result.target = task.source.name, task.target
                if result and task.verb.writes_set:
                    result.target = task.folder
                yield result

    def _assignments(self, absolute: bool) -> Iterator[Assignment]:
        """Each is made when it is due. `absolute` is for workers that have their own working folder."""
        for number, task in enumerate(self.plan.tasks):
            if absolute:
                target = task.target and os.path.join(os.getcwd(), task.target)
                task = task._replace(source=task.source.absolute(), target=target)
            yield assign(
                task, self.settings, self.resumption.entry(number), self.resumption.other_entries(number)
            )

    def _committed(self, performed: Performed, number: int) -> FileResult:
        """Put in place what a worker has staged."""
        result, task = performed.result, self.plan.tasks[number]
        if performed.files is None:
            return result
        with performed.files as files:
            check_unchanged(task.source, performed.replaces)
            result.warnings += files.commit(self.guard, self.settings.writing.force, number)
        strangers = self._set_names.strangers(task) if task.verb.writes_set else []
        if strangers:
            result.warnings.append(_warning_of_strangers(task.source.label, strangers))
        return result


def _warning_of_strangers(source: str, strangers: list[str]) -> str:
    files, names = plural(len(strangers), "other file"), few_names(strangers, 10)
    return (
        f"{source}: the folder also holds {files} named like its parts, perhaps from an "
        f"earlier run; nothing was deleted: {names}"
    )
