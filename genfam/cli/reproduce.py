"""`genfam reproduce`."""

from __future__ import annotations

import click

from genfam.cli.output import echo_json, json_option
from genfam.cli.work import work_options, working
from genfam.core.registry import registry
from genfam.errors import GenfamError, suggestion

_PARTS = ("fits", "tables", "tests", "series", "simulations")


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
    hook = registry().manager.hook
    papers = sorted({name for names in hook.genfam_papers() for name in names})
    if paper is not None and paper not in papers:
        raise GenfamError(
            f"No paper is named {paper!r}.{suggestion(paper, papers)} There are: "
            f"{', '.join(papers)}."
        )
    wanted = [part for part in _PARTS if parts[part]] or _PARTS[:3]
    with working(jobs, scheduler) as executor:
        results = [
            (name, part, table)
            for name in ([paper] if paper else papers)
            for part in wanted
            for tables in hook.genfam_reproduce(
                paper=name, part=part, executor=executor, replicates=replicates
            )
            for table in tables
        ]
    if as_json:
        echo_json(
            [
                {"paper": name, "part": part, **dict(zip(t.columns, row, strict=True))}
                for name, part, t in results
                for row in t.rows
            ]
        )
    else:
        click.echo(
            "\n\n".join(str(table) for _, _, table in results)
            or f"{paper} has no {' or '.join(wanted)}."
        )
