"""TRANSFORM: the one set of options with which every command describes a motion."""

from __future__ import annotations

import click

from meshrot.arrays import Floats
from meshrot.cli.options import PATH, Options, finite, flag, parsed, together
from meshrot.cli.printing import warn
from meshrot.errors import MeshrotError
from meshrot.mesh.motion import Motion, Point
from meshrot.rotation import FRAMES, check_convention, quaternion_matrix

_TYPED_AXES = "meshrot.axes"
_ROTATIONS = ("angles", "axis_angle", "quaternion", "matrix")


class TransformCommand(click.Command):
    """A command that remembers the order of -x, -y and -z, which Click would group by name."""

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        _, _, typed = self.make_parser(ctx).parse_args(list(args))
        ctx.meta[_TYPED_AXES] = "".join(
            option.name or "" for option in typed if option.name in ("x", "y", "z")
        )
        return super().parse_args(ctx, args)


def _parse_pivot(text: str) -> str | Point:
    if (word := text.lower().replace("centre", "center")) in ("origin", "center", "centroid"):
        return word
    try:
        x, y, z = map(finite, text.split(","))
    except (ValueError, click.BadParameter):
        raise MeshrotError(f"{text!r} is not origin, center, centroid or a point X,Y,Z") from None
    return x, y, z


transform_options = together(
    click.option(
        "--angles", type=finite, nargs=3, metavar="A B C", help="Euler angles, in the order of --order."
    ),
    click.option("--order", metavar="AXES", help="The axes of the turns, first to last (default xyz)."),
    click.option("-x", type=finite, multiple=True, metavar="DEG", help="Turn about X. Turns apply as typed."),
    click.option("-y", type=finite, multiple=True, metavar="DEG", help="Turn about Y."),
    click.option("-z", type=finite, multiple=True, metavar="DEG", help="Turn about Z."),
    click.option("--axis-angle", type=finite, nargs=4, metavar="X Y Z DEG", help="Turn about any axis."),
    click.option("--quaternion", type=finite, nargs=4, metavar="W X Y Z", help="Turn by a quaternion."),
    click.option("--matrix", type=PATH, metavar="FILE", help="A 3x3 or 4x4 matrix, as text or from --json."),
    click.option(
        "--frame",
        type=click.Choice(FRAMES, case_sensitive=False),
        help="Fixed axes (the default), or the model's own.",
    ),
    flag("--radians", "Angles are in radians."),
    click.option("--pose", type=PATH, metavar="FILE", help="The transform that the model already carries."),
    click.option(
        "--pivot",
        metavar="POINT",
        callback=parsed(_parse_pivot),
        help="origin (the default), center, centroid or X,Y,Z.",
    ),
    click.option("--scale", type=finite, metavar="S", help="Scale about the pivot, before the turn."),
    click.option(
        "--mirror",
        type=click.Choice("xyz", case_sensitive=False),
        multiple=True,
        help="Negate this coordinate, before the turn.",
    ),
    click.option("--translate", type=finite, nargs=3, metavar="X Y Z", help="Move, after the turn."),
    flag("--drop", "Finally, rest the lowest point on z = 0."),
)


def has_transform(options: Options) -> bool:
    """Whether any option moves the model."""
    names = (*_ROTATIONS, "x", "y", "z", "mirror", "translate", "drop")
    return any(options[name] for name in names) or options["scale"] is not None


def motion_from(options: Options, required: bool = True) -> Motion:
    """The motion that `transform_options` describe."""
    axes = click.get_current_context().meta[_TYPED_AXES]
    named = [f"--{name.replace('_', '-')}" for name in _ROTATIONS if options[name] is not None]
    named += ["-x/-y/-z"] if axes else []
    if len(named) > 1:
        raise click.UsageError(f"Give the rotation in one way only, not as {' and '.join(named)}.")
    if required and not has_transform(options):
        raise click.UsageError("Give a transform, such as '-x 90' or '--angles 30 60 90'.")
    if options["order"] is not None and not options["angles"]:
        raise click.UsageError("--order goes with --angles.")
    if options["scale"] is not None and options["scale"] <= 0:
        raise click.UsageError("--scale must be more than 0; to mirror, use --mirror.")
    order, frame = check_convention("xyz" if options["order"] is None else options["order"], options["frame"])
    if options["pose"] and not options["frame"]:
        warn(["the turns are about the global axes; add --frame local to turn about the axes of --pose"])
    motion = Motion(
        frame=frame,
        degrees=not options["radians"],
        pose=_read(options["pose"], as_pose=True),
        pivot=options["pivot"] or "origin",
        scale=options["scale"] or 1.0,
        mirror="".join(options["mirror"]),
        translate=options["translate"] or (0.0, 0.0, 0.0),
        drop=options["drop"],
        given=_read(options["matrix"], as_pose=False),
    )
    if options["angles"]:
        motion = motion._replace(axes=order, angles=options["angles"])
    elif axes:
        queues = {axis: iter(options[axis]) for axis in "xyz"}
        motion = motion._replace(axes=axes, angles=tuple(next(queues[axis]) for axis in axes))
    elif options["axis_angle"]:
        motion = motion._replace(axis=options["axis_angle"][:3], angles=options["axis_angle"][3:])
    elif options["quaternion"]:
        motion = motion._replace(given=quaternion_matrix(options["quaternion"]))
    return motion.settled()


def _read(path: str | None, as_pose: bool) -> Floats | None:
    if path is None:
        return None
    from meshrot.operations.matrix_file import read_matrix

    matrix, warnings = read_matrix(path, as_pose)
    warn(warnings)
    return matrix
