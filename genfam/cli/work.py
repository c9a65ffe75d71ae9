"""Where long work runs, and how its progress is shown."""

from __future__ import annotations

import contextlib
from collections.abc import Iterator
from concurrent.futures import Executor, ProcessPoolExecutor

import click

from genfam.cli.data import Command


def work_options(command: Command) -> Command:
    """Give a command --jobs and --scheduler, which it passes on to `working`."""
    jobs = click.option(
        "--jobs", type=click.IntRange(1), default=1, metavar="N", help="Work in N processes."
    )
    return jobs(
        click.option("--scheduler", metavar="ADDRESS", help="Work on this Dask scheduler.")(command)
    )


@contextlib.contextmanager
def working(jobs: int, scheduler: str | None) -> Iterator[Executor | None]:
    """The executor that the flags ask for."""
    with ProcessPoolExecutor(jobs) if jobs > 1 else contextlib.nullcontext() as executor:
        yield executor
