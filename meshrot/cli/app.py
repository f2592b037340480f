"""The group of commands, and the one place where errors become exit codes."""

from __future__ import annotations

import os
import sys
from collections.abc import Sequence
from importlib import import_module

import click

from meshrot.cli.printing import spell_for_any_locale, tell
from meshrot.errors import CheckFailedError, MeshrotError
from meshrot.version import __version__

# Each command's module, which is imported only when it is needed.
_COMMANDS = {
    "rotate": "rotate",
    "orient": "orient",
    "arrange": "arrange",
    "printers": "printers",
    "align": "align",
    "convert": "convert",
    "batch": "batch",
    "preview": "preview",
    "verify": "compare",
    "recover": "compare",
    "info": "info",
    "matrix": "calculate",
    "angles": "calculate",
}


class _Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(_COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in _COMMANDS:
            return None
        # Every command needs NumPy. From deep among our own imports it can take 10 ms longer to load, as
        # Python maps and unmaps a piece of its call stack over and over.
        import_module("numpy")
        command: click.Command = getattr(import_module(f"meshrot.cli.{_COMMANDS[cmd_name]}"), cmd_name)
        return command

    def resolve_command(
        self, ctx: click.Context, args: list[str]
    ) -> tuple[str | None, click.Command | None, list[str]]:
        if args[0] not in _COMMANDS and not args[0].startswith("-") and not ctx.resilient_parsing:
            import difflib

            close = difflib.get_close_matches(args[0].lower(), _COMMANDS, 1)
            hint = f" Did you mean '{close[0]}'?" if close else ""
            if not close and os.path.exists(args[0]):
                hint = " The command comes first, as in 'meshrot rotate FILE -x 90'."
            ctx.fail(f"No such command {args[0]!r}.{hint}")
        return super().resolve_command(ctx, args)


@click.group(
    cls=_Commands,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
@click.version_option(__version__, message="meshrot %(version)s")
def app() -> None:
    """Rotate, orient, arrange, align and verify STL, 3MF, OBJ, PLY, OFF, glTF, COLLADA and STEP.

    \b
    Examples:
      meshrot rotate part.stl -x 90 -o turned.stl --verify
      meshrot arrange parts/ --printer mk4 -o plates/
      meshrot preview part.stl --angles 30 60 90 -o view.html

    Exit codes: 0 done; 1 a check found a difference, or some files of a batch failed; 2 bad usage or
    unusable input.
    """


def run(arguments: Sequence[str]) -> int:
    """Run a command line and return its exit code."""
    spell_for_any_locale()
    try:
        code = app.main(list(arguments), "meshrot", standalone_mode=False)
        sys.stdout.flush()
    except click.ClickException as error:
        error.show()
        return 2
    except MeshrotError as error:
        tell(f"error: {error}")
        for note in getattr(error, "__notes__", ()):
            tell(f"  {note}")
        return 1 if isinstance(error, CheckFailedError) else 2
    except click.Abort:
        tell("interrupted; only whole files were left")
        return 130
    except MemoryError:
        tell("error: ran out of memory")
        return 2
    except OSError as error:  # files report their own errors, so this is standard output
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        if isinstance(error, BrokenPipeError):
            return 1
        tell(f"error: {error.filename or 'standard output'}: {error.strerror or error}")
        return 2
    except Exception as error:
        if sys.flags.dev_mode:
            raise
        tell(f"error: unexpected {type(error).__name__}: {error} ('python -X dev -m meshrot' shows where)")
        return 2
    return int(code or 0)
