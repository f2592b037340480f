"""The one door to the verbs, for the command, for batches and for Python."""

from __future__ import annotations

from meshrot.errors import MeshrotError
from meshrot.formats.opening import open_model
from meshrot.mesh.motion import Motion
from meshrot.operations.output import Output
from meshrot.operations.results import FileResult
from meshrot.operations.task import Conversion, Settings, Task


def perform(task: Task, settings: Settings) -> FileResult:
    """Do one file's work. Each verb is imported when it is first needed."""
    if task.action is None or task.target is None:
        from meshrot.operations.info import measure_file

        return measure_file(task, settings)
    output = Output(task, task.target, settings)
    try:
        return output.skip() or _write(output)
    except MeshrotError:
        # A worker that outlived a killed run may have finished this very file a moment ago.
        if done := output.already_done():
            return done
        raise


def _write(output: Output) -> FileResult:
    action = output.task.action
    with open_model(output.task.source, output.settings.reading) as reader:
        if isinstance(action, Motion):
            from meshrot.operations.rotate import rotate

            return rotate(reader, action, output)
        if action is None or isinstance(action, Conversion):
            from meshrot.operations.convert import convert

            return convert(reader, output)
        from meshrot.operations.orient import orient

        return orient(reader, action, output)
