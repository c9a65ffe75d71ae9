"""The command line. Results go to standard output; progress and warnings to standard error."""

from __future__ import annotations

import contextlib
import gc
import importlib
import os
import sys
import warnings
from collections import UserDict
from collections.abc import Iterator, Sequence
from typing import Any, NoReturn

import click

import genfam
from genfam.errors import GenfamError

_CLOSED_PIPE = 141  # what a shell reports of a command that SIGPIPE ended
_HOMES = {
    "check": "plugins:check",
    "compare": "fitting:compare",
    "describe": "distributions:describe",
    "fit": "fitting:fit",
    "list": "plugins:list_plugins",
    "paper": "paper:paper",
    "predict": "predict:predict",
    "reproduce": "reproduce:reproduce",
    "sample": "distributions:sample",
    "search": "studies:search",
    "simulate": "studies:simulate",
}


@contextlib.contextmanager
def _ending_at_closed_pipe() -> Iterator[None]:
    """End without a word, as other commands do when their reader has seen enough."""
    try:
        yield
    except BrokenPipeError:
        for stream in (sys.stdout, sys.stderr):
            try:
                stream.flush()
            except BrokenPipeError:  # Python would try again as it exits, and complain.
                os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())
        sys.exit(_CLOSED_PIPE)


class _LoadedOnUse(UserDict[str, Any]):
    """The commands by name. Each is imported from its home only if it is wanted."""

    def __getitem__(self, name: str) -> Any:
        if not isinstance(home := self.data[name], str):
            return home
        module, _, function = home.partition(":")
        return getattr(importlib.import_module(f"{__name__}.{module}"), function)


class _Commands(click.Group):
    """It meets a closed pipe before click does, whose exit code of 1 here means a failed check."""

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        with _ending_at_closed_pipe():  # --help prints from here
            return super().parse_args(ctx, args)

    def invoke(self, ctx: click.Context) -> Any:
        with _ending_at_closed_pipe():
            return super().invoke(ctx)


@click.group(
    cls=_Commands,
    commands=_LoadedOnUse(_HOMES),
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
@click.version_option(genfam.__version__, prog_name="genfam")
def commands() -> None:
    """Compose lifetime distributions, and fit them to data.

    \b
    Example:
      genfam compare guinea_pigs
    """


def _show_warning(message: Warning | str, *_: Any, **__: Any) -> None:
    click.echo(f"Warning: {message}", err=True)


def _fail(message: str, code: int = 2) -> NoReturn:
    click.echo(f"Error: {message}", err=True)
    sys.exit(code)


_OBJECTS_A_COLLECTION = 100_000
"""Formulas are many small objects that last, and Python's frequent collections cost a tenth."""


def main(args: Sequence[str] | None = None) -> None:
    """Run a command. Bad input exits with 2, one message and no traceback."""
    if args is None:  # the process is ours
        gc.freeze()
        gc.set_threshold(_OBJECTS_A_COLLECTION)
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
    except OSError as error:
        _fail(f"{error.filename}: {error.strerror}." if error.filename else str(error))
    except (GenfamError, ModuleNotFoundError) as error:
        _fail(str(error))
    except MemoryError:
        _fail("There is not enough memory for that.")
