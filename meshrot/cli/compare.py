"""`meshrot verify` and `meshrot recover`: the commands that take an original and a result."""

from __future__ import annotations

from dataclasses import asdict
from typing import Any

import click

from meshrot.cli.lists import Command
from meshrot.cli.options import (
    PATH,
    Options,
    flag,
    flags,
    json_option,
    together,
)
from meshrot.cli.printing import matrix_lines, numbers, say, say_json, warn
from meshrot.cli.transform_options import has_transform, matrix_files, motion_from, transform_options
from meshrot.mesh.frames import UNIT_NAMES, unit_of
from meshrot.mesh.motion import Motion
from meshrot.options.settings import settings_from
from meshrot.options.table import READING
from meshrot.rotation.conventions import FRAMES, check_convention
from meshrot.rotation.euler import euler_angles
from meshrot.verbs.compare import recover_files, verify_files, verify_surfaces

_pair = together(click.argument("original", type=PATH), click.argument("result", type=PATH))


def _paths(options: Options) -> tuple[str, str]:
    if options["original"] == options["result"] == "-":
        raise click.UsageError("Only one of the two models can come from standard input.")
    return options["original"], options["result"]


@click.command(cls=Command)
@_pair
@transform_options
@flags(
    "surface",
    "tolerance",
    "preview",
    "force",
    preview="With --surface, colour the deviation: .html, .png or .mlp.",
    force="Replace an existing preview.",
)
@flags(*READING)
@json_option
def verify(**options: Any) -> int:
    """Check that RESULT is ORIGINAL after a transform.

    Both must have the same vertices and the same triangles with the same winding, in any order. With
    --surface only their shapes must agree, by default within 0.1% of the diagonal.
    Exits with 1 if they differ.

    \b
    Examples:
      meshrot verify part.stl out.stl --angles 30 60 90 --order xzy --frame local
      meshrot verify part.step remeshed.stl --surface --tolerance 0.05 --preview deviation.png
    """
    motion = motion_from(options, required=False)
    if options["surface"]:
        return _verify_surfaces(options, motion)
    if options["preview"]:
        raise click.UsageError("--preview goes with --surface.")
    done = verify_files(
        *_paths(options),
        motion if has_transform(options) else None,
        options["tolerance"],
        settings_from(options).reading,
    )
    outcome = done.verification
    warn(done.warnings)
    if options["json"]:
        names = {key: options[key] for key in ("original", "result")}
        say_json(
            {
                **names,
                "match": bool(outcome),
                "matrix": done.matrix.tolist(),
                **asdict(outcome),
                "warnings": done.warnings,
            }
        )
    else:
        say(*str(outcome).splitlines())
    return 0 if outcome else 1


def _verify_surfaces(options: Options, motion: Motion) -> int:
    settings = settings_from(options)._replace(preview=options["preview"])
    found, matrix, warnings = verify_surfaces(
        *_paths(options), motion, options["tolerance"], settings, matrix_files(options)
    )
    warn(warnings)
    if options["json"]:
        record = {key: options[key] for key in ("original", "result")} | {
            "match": bool(found),
            "matrix": matrix.tolist(),
        }
        record |= {"tolerance": found.tolerance, "max_deviation": found.max_deviation}
        ways = {"to_result": found.to_result._asdict(), "to_original": found.to_original._asdict()}
        say_json(record | ways | {"warnings": warnings})
    else:
        say(*str(found).splitlines())
    return 0 if found else 1


@click.command()
@_pair
@click.option(
    "--order", default="xyz", metavar="AXES", help="The order in which to give the angles (default xyz)."
)
@click.option(
    "--frame", type=click.Choice(FRAMES, case_sensitive=False), help="Their frame (default global)."
)
@flag("--radians", "Give the angles in radians.")
@flags("tolerance")
@flags(*READING)
@json_option
def recover(**options: Any) -> int:
    """Find the transform that turned ORIGINAL into RESULT.

    Facets may have been reordered, rounded, mirrored or scaled. Exits with 1 if the shapes differ.

    \b
    Examples:
      meshrot recover part.stl turned.stl --order zyx --frame local
      meshrot recover part.stl turned.stl --json > turn.json
    """
    order, frame = check_convention(options["order"], options["frame"])
    done = recover_files(*_paths(options), options["tolerance"], settings_from(options).reading)
    found = done.recovery
    warn(done.warnings)
    record = {"original": options["original"], "result": options["result"], "match": bool(found)}
    lines = [
        f"no match: {found.reason}",
        "  For a scan or a remeshed copy, use 'meshrot align ORIGINAL --onto RESULT'.",
    ]
    if found.matrix is not None and found.rotation is not None:
        angles = euler_angles(found.rotation, order, frame, not options["radians"]).tolist()
        translation = found.matrix[:3, 3].tolist()
        record |= {"matrix": found.matrix.tolist(), "angles": angles, "order": order, "frame": frame}
        record |= {"degrees": not options["radians"], "translation": translation}
        record |= {
            name: getattr(found, name) for name in ("scale", "mirrored", "symmetric", "residual", "tolerance")
        }
        lines = [f"match: residual {found.residual:.3g}, tolerance {found.tolerance:.3g}"]
        lines += ["  mirrored:    yes (--mirror x)"] * found.mirrored
        lines += [f"  scale:       {found.scale:.9g}{_unit_note(found.scale)}"] * (found.scale != 1)
        unit, decimals = (" --radians", 7) if options["radians"] else ("", 5)
        lines += [
            f"  angles:      {numbers(angles, decimals)} (--order {order} --frame {frame}{unit})",
            f"  translation: {numbers(translation, 5)}",
            "  matrix:",
            *matrix_lines(found.matrix.tolist(), 9, "    "),
        ]
        lines += [
            "  The part is symmetric, so other rotations fit too; this is the smallest found."
        ] * found.symmetric
    if options["json"]:
        say_json({**record, "reason": found.reason, "warnings": done.warnings})
    else:
        say(*lines)
    return 0 if found else 1


def _unit_note(scale: float) -> str:
    if larger := unit_of(scale) if scale > 1 else unit_of(1 / scale):
        names = [UNIT_NAMES[larger], "millimetres"]
        return f" ({' to '.join(names if scale > 1 else names[::-1])})"
    return ""
