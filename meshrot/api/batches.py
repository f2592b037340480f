"""`run_batch`, and its results."""

from __future__ import annotations

import os
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from meshrot.api.keywords import in_keywords, python_call
from meshrot.arrays import Floats, Matrix
from meshrot.batch.plan import Work, check_plan
from meshrot.batch.resume import Resumption
from meshrot.batch.runner import run_jobs
from meshrot.errors import MeshrotError
from meshrot.mesh.load import FilePath
from meshrot.mesh.motion import Motion
from meshrot.operations.info import Measure
from meshrot.operations.naming import single_output
from meshrot.operations.options import OPTIONS, OrientOptions
from meshrot.operations.results import AlreadyDone, FileResult
from meshrot.operations.rotate import Rotate
from meshrot.operations.task import Action, settings_from
from meshrot.rotation.matrix import check_transform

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
    settings, planned = settings_from(locals()), [_work(job) for job in jobs]
    workers = OPTIONS["workers"].checked(workers)
    check_plan(planned)
    resumption = Resumption(planned, settings)
    with resumption.recording():
        results = [
            _published(result) for result in run_jobs(planned, settings, workers, executor, resumption)
        ]
    if all(results):
        resumption.finish()
    return results


def _work(job: Job) -> Work:
    source = os.fspath(job.source)
    if job.target is None or job.action is None:
        if job.target is not None or job.action is not None:
            raise MeshrotError(f"{source}: a job needs both a target and an action, or neither")
        return Work(source, None, Measure({}))
    if isinstance(job.action, OrientOptions):
        from meshrot.operations.orient.action import Orient

        action: Action = Orient(job.action)
    else:
        action = Rotate(Motion(given=check_transform(job.action, f"the matrix for {source}")))
    return Work(source, single_output(source, os.fspath(job.target), action, bare_is_folder=False), action)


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
