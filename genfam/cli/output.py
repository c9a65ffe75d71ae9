"""Printing results."""

from __future__ import annotations

import json
from typing import Any

import click

from genfam.core.record import finite
from genfam.tables import printable

json_option = click.option("--json", "as_json", is_flag=True, help="Print strict JSON.")
OUTPUT = click.Path(dir_okay=False, writable=True)


def echo_json(value: Any) -> None:
    """Print JSON in which a number that is not finite is null."""
    click.echo(json.dumps(finite(value), indent=2, allow_nan=False))


def echo_result(description: str, result: object) -> None:
    """Print what was read, and then the result."""
    click.echo(f"{printable(description)}\n\n{result}")
