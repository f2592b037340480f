"""Say why a pose won, what the user's constraints cost, and what to watch for, in any process."""

from __future__ import annotations

from dataclasses import replace

from meshrot.orientation.options import PoseOptions, load_slope
from meshrot.orientation.search.constraints import SLIGHT_MARKS, Constraints
from meshrot.orientation.search.process import T
from meshrot.orientation.search.ranking import Ranking, same_pose
from meshrot.orientation.wording import listed

TINY_MODEL_MM = 1.0


def reason(ranking: Ranking[T], pick: int) -> str:
    """Why pose number `pick` is the result, and what the constraints did to it."""
    chosen = ranking.poses[pick - 1].trial
    sentences = [_why(ranking, pick), _constraints_met(ranking, chosen), _price(ranking)]
    return " ".join(filter(None, sentences))


def warnings(ranking: Ranking[T], chosen: T) -> list[str]:
    """The faults of the mesh, and a constraint that could not be met."""
    solid = ranking.process.solid
    found = list(solid.faults)
    if solid.size < TINY_MODEL_MM and not ranking.process.options.units_in_doubt:
        found.append(f"the model is only about {solid.size:.2g} mm across; are its units millimetres?")
    marked = ranking.process.constraints.marked_share(chosen.down)
    if marked > SLIGHT_MARKS:
        found.append(f"the bed or support touches about {marked:.0%} of the side to show")
    return found


def _why(ranking: Ranking[T], pick: int) -> str:
    options = ranking.process.options
    pose = ranking.poses[pick - 1]
    if options.down is not None:
        return "The direction that faces the bed was given."
    if pick > 1:
        return f"This is pose {pick} of the ranking, as asked."
    if pose.kept:
        return "The model was already in a good pose, and no other is clearly better."
    tests = []
    if ranking.too_big:
        tests.append("fit the bed")
    if options.show is not None:
        tests.append("spare the shown side")
    if options.load is not None:
        tests.append("keep the load level")
    return ranking.process.reason(
        pose.trial, f"the poses that {listed(tests)}" if tests else "the poses tried"
    )


def _constraints_met(ranking: Ranking[T], chosen: T) -> str:
    options, constraints = ranking.process.options, ranking.process.constraints
    met = []
    if options.show is not None:
        marked = constraints.marked_share(chosen.down)
        if marked <= SLIGHT_MARKS:
            met.append(f"{'hardly any' if marked else 'none'} of the shown side touches the bed or support")
    if options.load is not None:
        slope = round(load_slope(options.load, chosen.down))
        met.append(f"the load lies within {f'{slope}° of ' if slope else ''}the layers")
    if options.square:
        met.append("the sides follow the bed's axes")
    return f"{listed(met).capitalize()}." if met else ""


def _price(ranking: Ranking[T]) -> str:
    """Compare the winner with that of a search without `show`, `load` and `square`."""
    process, options = ranking.process, ranking.process.options
    if options.down is not None or not (
        options.show is not None or options.load is not None or options.square
    ):
        return ""
    chosen = ranking.poses[0].trial
    free = _unconstrained(ranking, replace(options, show=None, load=None, square=False))
    if same_pose(process.solid, chosen, free):
        return "That costs nothing."
    if sacrifices := process.sacrifices(chosen, free):
        return f"Against a free choice, that costs {listed(sacrifices)}."
    return "That changes the pose at no notable cost."


def _unconstrained(ranking: Ranking[T], options: PoseOptions) -> T:
    process = ranking.process
    if process.options.show is None and process.options.load is None and not ranking.too_big:
        return ranking.poses[0].trial  # a spin alone ruled nothing out
    solid = process.solid
    return Ranking(type(process)(solid, options, Constraints(solid, options)), 1).poses[0].trial
