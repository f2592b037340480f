"""`meshrot matrix` and `meshrot angles`: the commands that need no model."""

from __future__ import annotations

import click

from meshrot.cli.lists import Command
from meshrot.cli.options import flags
from meshrot.cli.printing import matrix_lines, numbers, say, say_json
from meshrot.cli.transform_options import Turning, has_transform, motion_from, transform_options
from meshrot.errors import MeshrotError, missing_extra
from meshrot.options.group import Group, Option
from meshrot.options.table import (
    Placing,
    RunOptions,
    switch,
)
from meshrot.rotation.axis_angle import to_axis_angle
from meshrot.rotation.conventions import check_convention
from meshrot.rotation.euler import euler_angles, gimbal_locked
from meshrot.rotation.matrix import nearest_rotation
from meshrot.rotation.quaternion import to_quaternion


class Deriving(Group):
    """The formulas that `matrix` prints."""

    symbolic: Option[bool] = switch("Derive the formulas for --order and --frame instead.")
    jacobian: Option[bool] = switch("With --symbolic: add the six-parameter Jacobian.")
    latex: Option[bool] = switch("With --symbolic: write LaTeX.")


class Answering(Group):
    """How `angles` gives its answer."""

    to_order: Option[str | None] = Option(
        Turning.order.kind, None, "The order of the answer. Default: that of --order."
    )
    to_frame: Option[str | None] = Option(
        Turning.frame.kind, None, "The frame of the answer. Default: that of --frame."
    )
    positive: Option[bool] = switch("Wrap the angles to [0, 360).")


@click.command(cls=Command)
@transform_options
@flags("deriving", Deriving)
@flags("options", RunOptions, [RunOptions.json])
def matrix(turning: Turning, placing: Placing, deriving: Deriving, options: RunOptions) -> int:
    """Print the 4x4 matrix of a transform, or derive its formulas.

    \b
    Examples:
      meshrot matrix --angles 30 60 90 --order xzy --frame local
      meshrot matrix --symbolic --order zxz --frame local --latex
    """
    if deriving.symbolic:
        if has_transform(turning, placing):
            raise click.UsageError("--symbolic takes only --order and --frame, not numbers.")
        return _derive(turning, deriving, options.json)
    if deriving.jacobian or deriving.latex:
        raise click.UsageError("--jacobian and --latex go with --symbolic.")
    motion = motion_from(turning, placing)
    result = motion.matrix()
    if options.json:
        pose = {} if motion.pose is None else {"pose": (result @ motion.pose).tolist()}
        say_json({"matrix": result.tolist()} | pose)
    else:
        say(*matrix_lines(result.tolist(), 15))
    return 0


def _derive(turning: Turning, deriving: Deriving, as_json: bool) -> int:
    order, frame = check_convention(turning.order or "xyz", turning.frame)
    try:
        from meshrot.cli.formulas import formula_lines, formula_record
        from meshrot.rotation.symbolic import derive
    except ImportError:
        raise missing_extra("--symbolic", "symbolic") from None
    formulas = derive(order, frame)
    if as_json:
        say_json(formula_record(formulas, deriving.jacobian, deriving.latex))
    else:
        say(*formula_lines(formulas, deriving.jacobian, deriving.latex))
    return 0


@click.command(cls=Command)
@transform_options
@flags("answering", Answering)
@flags("options", RunOptions, [RunOptions.json])
def angles(turning: Turning, placing: Placing, answering: Answering, options: RunOptions) -> int:
    """Print a rotation as Euler angles, axis-angle and quaternion.

    \b
    Examples:
      meshrot angles --angles 30 60 90 --order xzy --frame local --to-order xyz --to-frame global
      meshrot angles --matrix pose.txt --to-order zxz
    """
    order, frame = check_convention(
        answering.to_order or turning.order or "xyz", answering.to_frame or turning.frame
    )
    if not turning.angles:  # with a matrix, --order can only describe the answer
        turning = turning.with_checked(order=None)
    try:
        rotation = nearest_rotation(motion_from(turning, placing).matrix())
    except MeshrotError as error:
        if turning.matrix and not str(error).startswith(turning.matrix.label):
            raise MeshrotError(f"{turning.matrix.label}: " + str(error)) from None
        raise
    degrees = not turning.radians
    locked = bool(gimbal_locked(rotation, order, frame))
    first, second = (
        euler_angles(rotation, order, frame, degrees, second=other, positive=answering.positive).tolist()
        for other in (False, True)
    )
    axis, angle = to_axis_angle(rotation, degrees)
    axis_angle, quaternion = [*axis.tolist(), float(angle)], to_quaternion(rotation).tolist()
    if options.json:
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
