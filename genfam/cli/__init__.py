"""The command line. Results go to standard output; progress and warnings to standard error."""

from __future__ import annotations

import os
import sys
import warnings
from collections.abc import Sequence
from typing import Any, NoReturn

import click

import genfam
from genfam.cli import distributions, fitting, plugins, reproduce, studies
from genfam.errors import GenfamError


@click.group(context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100})
@click.version_option(genfam.__version__, prog_name="genfam")
def commands() -> None:
    """Compose lifetime distributions, and fit them to data.

    \b
    Example:
      genfam compare guinea_pigs
    """


for _command in (
    fitting.fit,
    fitting.compare,
    studies.search,
    distributions.describe,
    distributions.sample,
    studies.simulate,
    plugins.list_plugins,
    plugins.check,
    reproduce.reproduce,
):
    commands.add_command(_command)


def _show_warning(message: Warning | str, *_: Any, **__: Any) -> None:
    click.echo(f"Warning: {message}", err=True)


def _fail(message: str, code: int = 2) -> NoReturn:
    click.echo(f"Error: {message}", err=True)
    sys.exit(code)


def main(args: Sequence[str] | None = None) -> None:
    """Run a command. Bad input exits with 2, one message and no traceback."""
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="replace")
    try:
        with warnings.catch_warnings():
            warnings.showwarning = _show_warning
            sys.exit(commands.main(args, "genfam", standalone_mode=False) or 0)
    except click.ClickException as error:
        error.show()
        sys.exit(error.exit_code)
    except (click.Abort, KeyboardInterrupt):
        _fail("Interrupted.", 130)
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        sys.exit(1)
    except OSError as error:
        _fail(f"{error.filename}: {error.strerror}." if error.filename else str(error))
    except (GenfamError, ModuleNotFoundError) as error:
        _fail(str(error))
    except MemoryError:
        _fail("There is not enough memory for that.")
