"""The list of commands, and the handling of errors and of the exit status."""

import os
import sys
from collections.abc import Sequence
from contextlib import nullcontext
from typing import Annotated, Any

import typer

import pylops_rom as rom
from pylops_rom.cli import terminal
from pylops_rom.cli.check import check
from pylops_rom.cli.demo import demo
from pylops_rom.cli.display import showing_progress
from pylops_rom.cli.evidence import ARGUMENTS
from pylops_rom.cli.export import export
from pylops_rom.cli.fwi import fwi
from pylops_rom.cli.help import Command
from pylops_rom.cli.image import image
from pylops_rom.cli.inspect import inspect
from pylops_rom.cli.invert import invert
from pylops_rom.cli.invert_1d import invert_1d
from pylops_rom.cli.model import model
from pylops_rom.cli.parsing import with_groups
from pylops_rom.cli.pick import pick

FAILED, MISUSED, INTERRUPTED = 1, 2, 130
# Typer takes this class from Click or from its own copy of Click, depending on the release.
_UsageError: Any = typer.BadParameter.__base__


class _Watched(Command):
    def invoke(self, ctx: Any) -> Any:
        with nullcontext() if ctx.params.get("quiet") else showing_progress():
            return super().invoke(ctx)


app = typer.Typer(
    add_completion=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110},
)
for _command in (demo, model, inspect, pick, invert, check, fwi, image, invert_1d, export):
    app.command(cls=_Watched)(with_groups(_command))


def _print_version(asked: bool) -> None:
    if asked:
        terminal.say(f"pylops-rom {rom.__version__}")
        raise typer.Exit


@app.callback()
def _root(
    version: Annotated[
        bool, typer.Option("--version", help="Print the version.", callback=_print_version, is_eager=True)
    ] = False,
) -> None:
    """Estimate velocity models from seismic shot gathers, with no starting model. Units are metres and seconds."""


def main(arguments: Sequence[str] | None = None) -> int:
    """Run a command, and return its exit status. An error that the user can fix is one line on stderr."""
    words = list(sys.argv[1:] if arguments is None else arguments) or ["--help"]
    ARGUMENTS.set(tuple(words))
    with terminal.collecting_warnings():
        try:
            status = typer.main.get_command(app).main(words, "pylops-rom", standalone_mode=False)
        except _UsageError as error:
            command = error.ctx.command_path if error.ctx else "pylops-rom"
            terminal.fail(f"{error.format_message().rstrip('.')}; see {command} --help")
            return MISUSED
        except KeyboardInterrupt:
            status = INTERRUPTED
        except (rom.RomError, OSError, MemoryError) as error:
            if os.environ.get("PYLOPS_ROM_TRACEBACK"):
                raise
            terminal.fail("; ".join([explain(error), *getattr(error, "__notes__", ())]))
            return FAILED
    return status or 0


def explain(error: BaseException) -> str:
    """Return the cause and the cure of an error from the package or from the operating system."""
    if isinstance(error, rom.RomError):
        return str(error)
    if isinstance(error, OSError):
        place = f"{error.filename}: " if error.filename else ""
        return f"{place}{error.strerror or error}; check the path, its permissions and the free disk space"
    return f"{str(error) or 'the memory ran out'}; free some memory, or run a smaller job"
