"""Writing plates: a 3MF for each, or a slicer's project of them all."""

from __future__ import annotations

import itertools
import os
from dataclasses import replace
from functools import partial

import numpy as np

from meshrot.errors import MeshrotError
from meshrot.formats.in_memory import BodiesReader
from meshrot.formats.project import Plating
from meshrot.formats.threemf.printer import has_scripts
from meshrot.mesh.transform import Writing
from meshrot.operations.arrange.folder import new_set, seal
from meshrot.operations.arrange.plates import Arranged, bodies_on
from meshrot.operations.writing import write_checked
from meshrot.plates.nest.passes import Progress
from meshrot.rotation.transform import translation_matrix


def write_plates(arranged: Arranged, writing: Writing, progress: Progress) -> Arranged:
    """Write the plates in place of those of an earlier run, all at once."""
    result, settings = arranged.result, arranged.printer.settings
    plates, warnings = list(result.plates), list(result.warnings)
    files = {
        t: list(run) for t, run in itertools.groupby(range(len(plates)), lambda index: plates[index].target)
    }
    if not files:
        return replace(arranged, result=replace(result, dry_run=False))
    if has_scripts(settings):
        warnings.append(f"{arranged.printer.name}: its post-processing scripts are left out of the plates")
    with new_set(result.target, writing.force, files) as waiting, progress(len(files), "writing") as advance:
        for target, indices in files.items():
            bodies = [
                replace(body, faces=body.faces.astype(np.intp)).moved(
                    translation_matrix([*arranged.origins[i], 0])
                )
                for i in indices
                for body in bodies_on(arranged.layout[i])
            ]
            held = [(plates[i].group, len(plates[i].parts)) for i in indices if plates[i].number]
            model, name = (
                BodiesReader(bodies, target, plating=Plating(settings, held)),
                os.path.basename(target),
            )
            path = os.path.join(waiting, name)
            try:
                checked = write_checked(
                    model, path, np.eye(4), writing, False, partial(seal, name)
                ).verification
            except MeshrotError as error:
                error.args = (str(error).replace(path, target),)
                raise
            warnings += model.warnings
            for index in indices:
                plates[index] = replace(plates[index], verification=checked)
            advance()
    result = replace(result, plates=tuple(plates), warnings=tuple(dict.fromkeys(warnings)), dry_run=False)
    return replace(arranged, result=result)
