"""Choose the pose in which a model prints best. Lengths are mm, +Z is up and the bed is at z = 0.

`choose` is the entry point. `shape` prepares the model once, and `search` ranks its poses within the user's
constraints, by the cost that one of the `processes` hands in: `filament` or `resin`.
"""

from meshrot.orientation.choose import check_options, classify_facets, orient
from meshrot.orientation.options import GOALS
from meshrot.orientation.processes import PROCESSES
from meshrot.orientation.results import Cup, Orientation, Pose, PoseMeasures, ResinMeasures
from meshrot.orientation.search.build_volume import DoesNotFitError

__all__ = [
    "GOALS",
    "PROCESSES",
    "Cup",
    "DoesNotFitError",
    "Orientation",
    "Pose",
    "PoseMeasures",
    "ResinMeasures",
    "check_options",
    "classify_facets",
    "orient",
]
