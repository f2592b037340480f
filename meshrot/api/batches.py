"""`run_batch`, and its results."""

from __future__ import annotations

import os
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from meshrot.api.keywords import in_keywords, python_call
from meshrot.arrays import Floats, Matrix
from meshrot.errors import MeshrotError
from meshrot.mesh.load import FilePath
from meshrot.mesh.motion import Motion
from meshrot.options.settings import settings_from
from meshrot.options.table import OPTIONS, OrientOptions
from meshrot.rotation.matrix import check_transform
from meshrot.run.naming import single_output
from meshrot.run.plan import Plan
from meshrot.run.results import AlreadyDone, FileResult
from meshrot.run.runner import run_all
from meshrot.run.task import Task, Verb
from meshrot.verbs.info import Measure
from meshrot.verbs.rotate import Rotate

if TYPE_CHECKING:
    from concurrent.futures import Executor


@dataclass(frozen=True, slots=True)
class Job:
    """One file's work: apply a matrix, or orient it with `OrientOptions`. With neither, only measure it."""

    source: FilePath
    target: FilePath | None = None
    action: Matrix | OrientOptions | None = None


@dataclass(kw_only=True, slots=True)
class JobResult:
    """The outcome of a `Job`; true unless it failed."""

    source: str
    target: str | None
    status: str = "ok"  # or "skipped", "planned" or "failed"
    matrix: Floats | None = field(default=None, repr=False)
    details: dict[str, Any] = field(default_factory=dict, repr=False)  # the command's other JSON fields
    warnings: list[str] = field(default_factory=list)
    error: str | None = None

    def __bool__(self) -> bool:
        return self.status != "failed"


@python_call
def run_batch(
    jobs: Iterable[Job],
    executor: Executor | None = None,
    *,
    workers: int | None = None,
    format: str | None = None,
    force: bool = False,
    in_place: bool = False,
    verify: bool = False,
    skip_existing: bool = False,
    dry_run: bool = False,
    tolerance: float | None = None,
    recompute_normals: bool = False,
    salvage: bool = False,
    fineness: float | None = None,
    asset_root: FilePath | None = None,
) -> list[JobResult]:
    """Run the jobs and return one result for each, in order. A job that fails does not stop the others.

    They run on `executor`, any `concurrent.futures.Executor` whose workers see the same files, or else on
    `workers` processes (one a core by default). Jobs whose outputs collide are refused before any starts.
    The other options are those of `transform_file`; `skip_existing` leaves finished outputs alone. An
    `in_place` batch that failed or was stopped is finished by running the same jobs again.
    """
    settings, plan = settings_from(locals()), Plan([_task(job) for job in jobs])
    results = run_all(plan, settings, OPTIONS["workers"].checked(workers), executor)
    return [_published(result) for result in results]


def _task(job: Job) -> Task:
    source = os.fspath(job.source)
    if job.target is None or job.action is None:
        if job.target is not None or job.action is not None:
            raise MeshrotError(f"{source}: a job needs both a target and an action, or neither")
        return Task(source, None, Measure({}))
    if isinstance(job.action, OrientOptions):
        from meshrot.verbs.orient.verb import Orient

        verb: Verb = Orient(job.action)
    else:
        verb = Rotate(Motion(given=check_transform(job.action, f"the matrix for {source}")))
    return Task(source, single_output(source, os.fspath(job.target), verb, bare_is_folder=False), verb)


def _published(result: FileResult) -> JobResult:
    details = result.as_json()
    shared = {
        key: details.pop(key, None) for key in ("input", "output", "status", "matrix", "warnings", "error")
    }
    warnings = [in_keywords(warning) for warning in result.warnings]
    if isinstance(result, AlreadyDone):
        warnings.append(f"{result.source}: resumed an unfinished run, which had already done this file")
    return JobResult(
        source=result.source,
        target=result.target,
        status=result.status,
        matrix=getattr(result, "matrix", None),
        details=details,
        warnings=warnings,
        error=shared["error"] and in_keywords(shared["error"]),
    )
