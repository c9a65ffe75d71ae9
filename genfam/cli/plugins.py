"""`genfam list` and `genfam check`."""

from __future__ import annotations

import textwrap
from typing import Any

import click

from genfam import testing
from genfam.cli.definitions import define_option
from genfam.cli.output import echo_json, json_option
from genfam.errors import GenfamError
from genfam.registry import text
from genfam.registry.plugins import KINDS, Entry, registry
from genfam.tables import printable


def _described(entry: Entry) -> dict[str, Any]:
    head = {"name": entry.name, "kind": entry.kind, "package": entry.package}
    if entry.kind == "dataset":
        return head | {"description": entry.value.description, "source": entry.value.source}
    try:
        formula = entry.value.formula()
    except GenfamError as error:
        formula = f"unusable: {error}"
    domains = {name: str(domain) for name, domain in entry.value.domains.items()}
    return head | {"parameters": list(domains), "domains": domains, "formula": formula}


def _lines(row: dict[str, Any]) -> list[str]:
    if row["kind"] == "dataset":
        return [
            f"{row['name']}  [{row['package']}]",
            f"    {row['description']}. Source: {row['source']}.",
        ]
    parameters = ", ".join(f"{name} {domain}" for name, domain in row["domains"].items())
    return [
        f"{row['name']}({parameters})  [{row['package']}]",
        *textwrap.indent(row["formula"], "    ").splitlines(),
    ]


@click.command("list")
@click.argument("kind", type=click.Choice([f"{kind}s" for kind in KINDS]), required=False)
@json_option
def list_plugins(kind: str | None, as_json: bool) -> None:
    """List what is installed, with each one's parameters, package and formula.

    \b
    Example:
      genfam list generators
    """
    kinds = [kind.removesuffix("s")] if kind else list(KINDS)
    rows = {k: [_described(entry) for entry in registry().entries(k)] for k in kinds}
    if as_json:
        echo_json([row for group in rows.values() for row in group])
        return
    sections = (
        [
            f"{k.capitalize()}s ({len(group)})",
            *(f"  {line}" for row in group for line in _lines(row)),
        ]
        for k, group in rows.items()
    )
    click.echo("\n\n".join("\n".join(map(printable, lines)) for lines in sections))


@click.command()
@click.argument("name")
@define_option
@json_option
def check(name: str, as_json: bool) -> None:
    """Run the conformance kit on a plugin or a family. It exits with 1 if a check fails.

    \b
    Example:
      genfam check kumaraswamy
    """
    plugin = (
        text.named(name, "generator", "baseline", "model")
        if set(name).isdisjoint("(@") and not name.startswith("scipy.")
        else text.family(name)
    )
    report = testing.check(plugin)
    echo_json(report.to_dict()) if as_json else click.echo(report)
    raise click.exceptions.Exit(0 if report.passed else 1)
