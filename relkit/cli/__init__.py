"""The `relkit` command.

Each subcommand lives in a module of its own. `--help` imports them all, so they import the rest of relkit only
inside the functions that run.
"""

import io
import signal
import sys
from importlib import import_module

import click

from relkit import __version__
from relkit.errors import InputError

COMMANDS = ("list", "run", "init", "data", "fit", "sweep", "trace", "measure", "debug")


class _Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return [*COMMANDS]  # `list` is a module here

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        return import_module(f"relkit.cli.{cmd_name}").command if cmd_name in COMMANDS else None


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(__version__)
def _relkit() -> None:
    """Software reliability, as executable papers."""


def main() -> None:
    """Exit with 0 for success, 1 for a failed notebook, 2 for bad input and 130 for an interruption."""
    # So that a kill, or a closed terminal unless under nohup, cleans up as Ctrl-C does.
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    if hasattr(signal, "SIGHUP") and signal.getsignal(signal.SIGHUP) == signal.SIG_DFL:
        signal.signal(signal.SIGHUP, signal.default_int_handler)
    if isinstance(sys.stdout, io.TextIOWrapper) and sys.stdout.errors == "strict":
        sys.stdout.reconfigure(errors="backslashreplace")  # a Windows code page lacks α and ≥
    try:
        sys.exit(_relkit(prog_name="relkit", standalone_mode=False))
    except click.ClickException as error:
        error.show()
        sys.exit(error.exit_code)
    except click.Abort:
        click.echo("Interrupted.", err=True)
        sys.exit(130)
    except (InputError, OSError) as error:
        named = isinstance(error, OSError) and error.filename and f"{error.filename}: {error.strerror}"
        click.echo(f"Error: {named or error}", err=True)
        sys.exit(2)
