"""`genfam reproduce`."""

from __future__ import annotations

from typing import Any

import click

from genfam.cli.output import echo_json, json_option
from genfam.cli.work import work_errors, work_options, working
from genfam.errors import GenfamError, listing, suggestion
from genfam.registry.plugins import disabled_hint, registry
from genfam.tables import Table

_PARTS = ("fits", "tables", "tests", "series", "simulations")


def _records(table: Table) -> list[dict[str, Any]]:
    return [dict(zip(table.columns, row, strict=True)) for row in table.rows]


def _check_table(table: Table) -> None:
    """A table that cannot be printed is its plugin's fault."""
    _records(table)
    str(table)


@click.command()
@click.argument("paper", required=False)
@click.option("--fits", is_flag=True, help="The published fits.")
@click.option("--tables", is_flag=True, help="The tables of properties.")
@click.option("--tests", is_flag=True, help="The likelihood-ratio tests.")
@click.option("--series", is_flag=True, help="The infinite series, as printed and as corrected.")
@click.option("--simulations", is_flag=True, help="The simulation studies.")
@click.option(
    "--replicates",
    type=click.IntRange(2),
    help="Samples for each simulated case, in place of the paper's number.",
)
@json_option
@work_options
def reproduce(
    paper: str | None,
    replicates: int | None,
    as_json: bool,
    jobs: int,
    scheduler: str | None,
    **parts: bool,
) -> None:
    """Recompute the figures of the papers, or of PAPER, and say which hold.

    Without a flag for a part, it does the fits, tables and tests.

    \b
    Example:
      genfam reproduce alabbasi
    """
    plugins = registry()
    papers = sorted(set(plugins.ask("genfam_papers")))
    if not papers:
        raise GenfamError(f"No plugin offers a paper to reproduce.{disabled_hint()}")
    if paper is not None and paper not in papers:
        raise GenfamError(
            f"No paper is named {paper!r}.{suggestion(paper, papers)} There are: "
            f"{', '.join(papers)}."
        )
    chosen = [paper] if paper else papers
    wanted = [part for part in _PARTS if parts[part]] or _PARTS[:3]
    with working(jobs, scheduler) as executor:
        results = [
            (name, part, table)
            for name in chosen
            for part in wanted
            for table in plugins.ask(
                "genfam_reproduce",
                _check_table,
                work_errors(),
                paper=name,
                part=part,
                executor=executor,
                replicates=replicates,
            )
        ]
    if not results and (lost := plugins.lost_papers().intersection(chosen)):
        raise GenfamError(f"Nothing was reproduced: the plugin for {listing(sorted(lost))} failed.")
    if as_json:
        echo_json(
            [
                {"paper": name, "part": part, **record}
                for name, part, table in results
                for record in _records(table)
            ]
        )
    else:
        click.echo(
            "\n\n".join(str(table) for _, _, table in results)
            or f"{f'{paper} has no' if paper else 'No paper has'} {' or '.join(wanted)}."
        )
