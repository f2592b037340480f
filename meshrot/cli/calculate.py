"""`meshrot matrix` and `meshrot angles`: the commands that need no model."""

from __future__ import annotations

from typing import Any

import click

from meshrot.cli.lists import Command
from meshrot.cli.options import (
    Options,
    flag,
    json_option,
)
from meshrot.cli.printing import matrix_lines, numbers, say, say_json
from meshrot.cli.transform_options import has_transform, motion_from, transform_options
from meshrot.errors import MeshrotError, missing_extra
from meshrot.rotation.axis_angle import to_axis_angle
from meshrot.rotation.conventions import FRAMES, check_convention
from meshrot.rotation.euler import euler_angles, gimbal_locked
from meshrot.rotation.matrix import nearest_rotation
from meshrot.rotation.quaternion import to_quaternion


@click.command(cls=Command)
@transform_options
@flag("--symbolic", "Derive the formulas for --order and --frame instead.")
@flag("--jacobian", "With --symbolic: add the six-parameter Jacobian.")
@flag("--latex", "With --symbolic: write LaTeX.")
@json_option
def matrix(**options: Any) -> int:
    """Print the 4x4 matrix of a transform, or derive its formulas.

    \b
    Examples:
      meshrot matrix --angles 30 60 90 --order xzy --frame local
      meshrot matrix --symbolic --order zxz --frame local --latex
    """
    if options["symbolic"]:
        return _derive(options)
    if options["jacobian"] or options["latex"]:
        raise click.UsageError("--jacobian and --latex go with --symbolic.")
    motion = motion_from(options)
    result = motion.matrix()
    if options["json"]:
        say_json(
            {"matrix": result.tolist()}
            | ({} if motion.pose is None else {"pose": (result @ motion.pose).tolist()})
        )
    else:
        say(*matrix_lines(result.tolist(), 15))
    return 0


def _derive(options: Options) -> int:
    if has_transform(options):
        raise click.UsageError("--symbolic takes only --order and --frame, not numbers.")
    order, frame = check_convention(options["order"] or "xyz", options["frame"])
    try:
        from meshrot.cli.formulas import formula_lines, formula_record
        from meshrot.rotation.symbolic import derive
    except ImportError:
        raise missing_extra("--symbolic", "symbolic") from None
    formulas = derive(order, frame)
    if options["json"]:
        say_json(formula_record(formulas, options["jacobian"], options["latex"]))
    else:
        say(*formula_lines(formulas, options["jacobian"], options["latex"]))
    return 0


@click.command(cls=Command)
@transform_options
@click.option("--to-order", metavar="AXES", help="The order of the answer. Default: that of --order.")
@click.option(
    "--to-frame",
    type=click.Choice(FRAMES, case_sensitive=False),
    help="The frame of the answer. Default: that of --frame.",
)
@flag("--positive", "Wrap the angles to [0, 360).")
@json_option
def angles(**options: Any) -> int:
    """Print a rotation as Euler angles, axis-angle and quaternion.

    \b
    Examples:
      meshrot angles --angles 30 60 90 --order xzy --frame local --to-order xyz --to-frame global
      meshrot angles --matrix pose.txt --to-order zxz
    """
    if not options["angles"] and options["order"]:  # with a matrix, --order can only describe the answer
        options["to_order"], options["order"] = options["to_order"] or options["order"], None
    order, frame = check_convention(
        options["to_order"] or options["order"] or "xyz", options["to_frame"] or options["frame"]
    )
    try:
        rotation = nearest_rotation(motion_from(options).matrix())
    except MeshrotError as error:
        if options["matrix"] and not str(error).startswith(options["matrix"]):
            raise MeshrotError(f"{options['matrix']}: {error}") from None
        raise
    degrees, locked = not options["radians"], bool(gimbal_locked(rotation, order, frame))
    first, second = (
        euler_angles(rotation, order, frame, degrees, second=other, positive=options["positive"]).tolist()
        for other in (False, True)
    )
    axis, angle = to_axis_angle(rotation, degrees)
    axis_angle, quaternion = [*axis.tolist(), float(angle)], to_quaternion(rotation).tolist()
    if options["json"]:
        record = {"angles": first, "order": order, "frame": frame, "degrees": degrees, "gimbal_lock": locked}
        others = {"second_solution": second, "axis_angle": axis_angle, "quaternion": quaternion}
        say_json({**record, **others, "matrix": rotation.tolist()})
        return 0
    say(
        f"angles:      {numbers(first, 9)} (--order {order} --frame {frame}{'' if degrees else ' --radians'})"
    )
    if locked:
        say("gimbal lock: the first and third axes line up, so the first angle carries both turns")
    else:
        say(f"also:        {numbers(second, 9)}")
    say(f"axis-angle:  {numbers(axis_angle, 9)}", f"quaternion:  {numbers(quaternion, 9)} (W X Y Z)")
    if rotation[:3, 3].any():
        say(f"translation: {numbers(rotation[:3, 3].tolist(), 9)}")
    return 0
