"""TRANSFORM: the one set of options with which every command describes a motion."""

from __future__ import annotations

from collections.abc import Sequence

import click

from meshrot.arrays import Floats
from meshrot.cli.lists import Typed, numbers, typed_axes
from meshrot.cli.options import (
    PATH,
    Options,
    flag,
    flags,
    given,
    together,
)
from meshrot.cli.printing import warn
from meshrot.files import typed
from meshrot.mesh.motion import Motion
from meshrot.options.table import PLACING
from meshrot.rotation.conventions import FRAMES, check_convention
from meshrot.rotation.quaternion import quaternion_matrix
from meshrot.verbs.rotate import placed_motion

_ANGLE = Typed(typed.angle)
_ROTATIONS = ("angles", "axis_angle", "quaternion", "aim", "matrix")


transform_options = together(
    click.option(
        "--angles",
        type=numbers(3, typed.angle),
        metavar="A B C",
        help="Euler angles, in the order of --order.",
    ),
    click.option("--order", metavar="AXES", help="The axes of the turns, first to last (default xyz)."),
    click.option("-x", type=_ANGLE, multiple=True, metavar="DEG", help="Turn about X. Turns apply as typed."),
    click.option("-y", type=_ANGLE, multiple=True, metavar="DEG", help="Turn about Y."),
    click.option("-z", type=_ANGLE, multiple=True, metavar="DEG", help="Turn about Z."),
    click.option(
        "--axis-angle", type=numbers(4, typed.angle), metavar="X Y Z DEG", help="Turn about any axis."
    ),
    click.option("--quaternion", type=numbers(4), metavar="W X Y Z", help="Turn by a quaternion."),
    click.option(
        "--matrix",
        type=PATH,
        metavar="FILE",
        help="A 3x3 or 4x4 matrix, as text, from --json, or a MeshLab project of one layer.",
    ),
    click.option(
        "--frame",
        type=click.Choice(FRAMES, case_sensitive=False),
        help="Fixed axes (the default), or the model's own.",
    ),
    flag("--radians", "Angles are in radians, such as 1.2 or 3*pi/4."),
    click.option("--pose", type=PATH, metavar="FILE", help="The transform that the model already carries."),
    flags(*PLACING),
)


def has_transform(options: Options) -> bool:
    """Whether any option moves the model."""
    names = (*_ROTATIONS, "x", "y", "z", "units", "up", "size", "mirror", "center", "translate", "drop")
    return any(options[name] for name in names) or options["scale"] is not None


def matrix_files(options: Options) -> list[str]:
    """The saved matrices that the options name, which no output may replace."""
    return [options[name] for name in ("matrix", "pose") if options.get(name)]


def motion_from(options: Options, required: bool = True) -> Motion:
    """The motion that `transform_options` describe."""
    axes = typed_axes()
    named = [f"--{name.replace('_', '-')}" for name in _ROTATIONS if options[name] is not None]
    named += ["-x/-y/-z"] if axes else []
    if len(named) > 1:
        raise click.UsageError(f"Give the rotation in one way only, not as {' and '.join(named)}.")
    if required and not has_transform(options):
        raise click.UsageError("Give a transform, such as '-x 90', '--size 80' or '--center'.")
    if options["order"] is not None and not options["angles"]:
        raise click.UsageError("--order goes with --angles.")
    order, frame = check_convention("xyz" if options["order"] is None else options["order"], options["frame"])
    if options["pose"] and not options["frame"]:
        warn(["the turns are about the global axes; add --frame local to turn about the axes of --pose"])
    matrix, rounded = _read(options["matrix"], as_pose=False)
    motion = Motion(
        frame=frame,
        degrees=not options["radians"],
        pose=_read(options["pose"], as_pose=True)[0],
        given=matrix,
        rounded=rounded,
    )
    if options["angles"]:
        motion = motion._replace(axes=order, angles=_in_unit(options["angles"], options))
    elif axes:
        queues = {axis: iter(options[axis]) for axis in "xyz"}
        motion = motion._replace(axes=axes, angles=_in_unit([next(queues[axis]) for axis in axes], options))
    elif options["axis_angle"]:
        x, y, z, angle = options["axis_angle"]
        motion = motion._replace(axis=(x.value, y.value, z.value), angles=_in_unit([angle], options))
    elif options["quaternion"]:
        motion = motion._replace(given=quaternion_matrix(options["quaternion"]))
    return placed_motion(motion, given(options))


def _in_unit(angles: Sequence[typed.Angle], options: Options) -> tuple[float, ...]:
    """The numbers, provided that none was typed in the other unit."""
    for angle in angles:
        if angle.unit == "radians" and not options["radians"]:
            raise click.UsageError(f"{angle.text!r} is in radians: add --radians, or give it in degrees.")
        if angle.unit == "degrees" and options["radians"]:
            raise click.UsageError(
                f"{angle.text!r} is in degrees: leave out --radians, or give it in radians."
            )
    return tuple(angle.value for angle in angles)


def _read(path: str | None, as_pose: bool) -> tuple[Floats | None, Floats | None]:
    """A file's matrix, made exact if it is a rounded rotation; and in that case its own numbers too."""
    if path is None:
        return None, None
    from meshrot.options.matrix_file import read_matrix

    matrix, rotation, warnings = read_matrix(path, as_pose)
    warn(warnings)
    return (matrix, None) if rotation is None else (rotation, matrix)
