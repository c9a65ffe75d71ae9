"""`genfam fit` and `genfam compare`."""

from __future__ import annotations

import os
from typing import Any

import click

from genfam.cli.data import data_options, opened
from genfam.cli.output import OUTPUT, echo_json, echo_result, json_option
from genfam.cli.work import work_options, working
from genfam.core import comparison, text
from genfam.core.fit import Fit
from genfam.errors import GenfamError
from genfam.estimation.methods import METHODS

MODEL_HELP = 'A family, such as "kumaraswamy(inverse(flexible_weibull), b=1)".'


def check_outputs(data: str, *paths: str | None) -> None:
    """Refuse, before any work, to write over the data or into a folder that is not there."""
    targets = [os.path.realpath(path) for path in paths if path]
    for path in filter(None, paths):
        if not os.path.isdir(os.path.dirname(os.path.realpath(path))):
            raise GenfamError(f"Cannot write {path}: its folder does not exist.")
        if targets.count(os.path.realpath(path)) > 1:
            raise GenfamError(f"Two outputs would both be written to {path}.")
        if os.path.exists(path) and os.path.exists(data) and os.path.samefile(path, data):
            raise GenfamError(f"{path} is the data file. Write to another.")


def _limits(result: Fit, interval: Any, level: float, executor: Any) -> dict[str, Any]:
    return {
        "interval": interval,
        "level": level,
        "limits": result.confint(level, interval, executor=executor),
    }


@click.command()
@click.option("--model", "models", metavar="EXPR", multiple=True, required=True, help=MODEL_HELP)
@click.option(
    "--method",
    type=click.Choice(list(METHODS)),
    default="mle",
    show_default=True,
    help="How to estimate.",
)
@click.option(
    "--interval",
    type=click.Choice(["wald", "profile", "bootstrap"]),
    help="Add confidence intervals of this kind.",
)
@click.option(
    "--level",
    type=click.FloatRange(0, 1, min_open=True, max_open=True),
    default=0.95,
    show_default=True,
    help="Their level.",
)
@click.option("--save", type=OUTPUT, help="Save the fit to this JSON file.")
@click.option("--latex", is_flag=True, help="Print the table as LaTeX.")
@json_option
@work_options
@data_options
def fit(
    data: str,
    models: tuple[str, ...],
    method: str,
    interval: str | None,
    level: float,
    save: str | None,
    latex: bool,
    as_json: bool,
    jobs: int,
    scheduler: str | None,
    **flags: Any,
) -> None:
    """Fit a family to DATA: a file, - for standard input, or a bundled set.

    With several --model it fits each, and --json prints a list.

    \b
    Example:
      genfam fit aarset --model "exponentiated(inverse(flexible_weibull))"
    """
    if save and len(models) > 1:
        raise click.UsageError(
            "--save keeps one fit. Give one --model, or use compare to save the best."
        )
    if latex and as_json:
        raise click.UsageError("Give --latex or --json, not both.")
    check_outputs(data, save)
    families = [text.family(model) for model in models]
    with (
        opened(data, flags, as_json=as_json or latex) as source,
        working(jobs, scheduler) as executor,
    ):
        fits = [family.fit(source.sample, method) for family in families]
        limits = [_limits(f, interval, level, executor) if interval else {} for f in fits]
    if save:
        fits[0].save(save)
    if as_json:
        rows = [f.to_dict() | extra for f, extra in zip(fits, limits, strict=True)]
        echo_json(rows if len(rows) > 1 else rows[0])
        return
    tables = [f.summary(extra.get("limits")) for f, extra in zip(fits, limits, strict=True)]
    if latex:
        click.echo("\n".join(table.to_latex() for table in tables), nl=False)
    else:
        echo_result(source.description, "\n\n".join(map(str, tables)))


@click.command()
@click.option(
    "--model",
    "models",
    metavar="EXPR",
    multiple=True,
    help=f"{MODEL_HELP} Repeat it; without it, a default set.",
)
@click.option(
    "--by",
    type=click.Choice(list(comparison.RANKINGS)),
    default="aic",
    show_default=True,
    help="What to rank by.",
)
@click.option("--save", type=OUTPUT, help="Save the best fit to this JSON file.")
@json_option
@work_options
@data_options
def compare(
    data: str,
    models: tuple[str, ...],
    by: str,
    save: str | None,
    as_json: bool,
    jobs: int,
    scheduler: str | None,
    **flags: Any,
) -> None:
    """Fit several families to DATA, and rank them.

    \b
    Example:
      genfam compare guinea_pigs --model weibull --model "lehmann2(inverse_weibull)"
    """
    check_outputs(data, save)
    with opened(data, flags, as_json=as_json) as source, working(jobs, scheduler) as executor:
        result = comparison.compare(source.sample, models or None, by, executor=executor)
    if save:
        result.best.save(save)
    if as_json:
        echo_json(result.to_dicts())
    else:
        echo_result(source.description, result)
