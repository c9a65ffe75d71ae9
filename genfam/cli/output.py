"""Printing results."""

from __future__ import annotations

import json
import os
from collections.abc import Iterable
from typing import Any

import click

from genfam.io.record import finite
from genfam.io.writing import check_writable
from genfam.tables import Table, printable


class _Output(click.Path):
    """A file to write. The shell leaves the ~ in --save=~/fit.json, so it is expanded here."""

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        path = os.path.expanduser(value)
        check_writable(path)
        return super().convert(path, param, ctx)


json_option = click.option("--json", "as_json", is_flag=True, help="Print strict JSON.")
latex_option = click.option("--latex", is_flag=True, help="Print the table as LaTeX.")
DEFAULT_LEVEL = 0.95
level_option = click.option(
    "--level",
    type=click.FloatRange(0, 1, min_open=True, max_open=True),
    default=DEFAULT_LEVEL,
    show_default=True,
    help="Their level.",
)
OUTPUT = _Output(dir_okay=False, readable=False)


def echo_json(value: Any) -> None:
    """Print JSON in which a number that is not finite is null."""
    click.echo(json.dumps(finite(value), indent=2, allow_nan=False))


def echo_result(description: str, result: object) -> None:
    """Print what was read, and then the result."""
    click.echo(f"{printable(description)}\n\n{result}")


def echo_tables(description: str, tables: Iterable[Table], latex: bool) -> None:
    """Print the tables alone as LaTeX, or else after what was read."""
    if latex:
        click.echo("\n".join(table.to_latex() for table in tables), nl=False)
    else:
        echo_result(description, "\n\n".join(map(str, tables)))
