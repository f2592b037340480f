"""Choose the pose in which a model prints best. Lengths are mm, +Z is up and the bed is at z = 0.

`choose` is the entry point. It prepares a `body`, and `ranking` orders the poses that `bases` and `search`
propose, by the `cost` of what `survey` measures. `bed` places the winner and `explain` says why it won.
"""

from meshrot.orientation.bed import DoesNotFitError
from meshrot.orientation.choose import classify_facets, orient
from meshrot.orientation.options import GOALS, check_options
from meshrot.orientation.results import Orientation, Pose, PoseMeasures

__all__ = [
    "GOALS",
    "DoesNotFitError",
    "Orientation",
    "Pose",
    "PoseMeasures",
    "check_options",
    "classify_facets",
    "orient",
]
