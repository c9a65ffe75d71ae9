"""`genfam fit` and `genfam compare`."""

from __future__ import annotations

import functools
import os
from collections.abc import Callable, Sequence
from typing import Any

import attrs
import click

from genfam import report as reports
from genfam.api.bands import INTERVAL_METHODS, IntervalMethod
from genfam.api.fitting import fit_quietly
from genfam.api.result import Result
from genfam.cli import regression, risks
from genfam.cli.bayes import Bayes, bayes_options
from genfam.cli.data import DataSource, data_options, opened
from genfam.cli.definitions import define_option
from genfam.cli.lives import Figures, figure_options
from genfam.cli.output import (
    DEFAULT_LEVEL,
    OUTPUT,
    echo_json,
    echo_result,
    echo_tables,
    json_option,
    latex_option,
    level_option,
)
from genfam.cli.work import work_options, working
from genfam.errors import FitWarning, GenfamError, warn
from genfam.likelihood.estimators import METHODS
from genfam.plots import canvas
from genfam.problems.base import Problem
from genfam.registry import text
from genfam.report import records
from genfam.selection import comparison
from genfam.status import Status
from genfam.studies.competing_risks import risks_quietly
from genfam.tables import printable

MODEL_HELP = 'A family, such as "kumaraswamy(inverse(flexible_weibull), b=1)".'


def check_outputs(data: str, *paths: str | None) -> None:
    """Refuse, before any work, to write over the data or into a folder that is not there."""
    data = os.path.expanduser(data)
    targets = [os.path.realpath(path) for path in paths if path]
    for path in filter(None, paths):
        if not os.path.isdir(os.path.dirname(os.path.realpath(path))):
            raise GenfamError(f"Cannot write {path}: its folder does not exist.")
        if targets.count(os.path.realpath(path)) > 1:
            raise GenfamError(f"Two outputs would both be written to {path}.")
        if os.path.exists(path) and os.path.exists(data) and os.path.samefile(path, data):
            raise GenfamError(f"{path} is the data file. Write to another.")


def _one_format(latex: bool, as_json: bool) -> None:
    if latex and as_json:
        raise click.UsageError("Give --latex or --json, not both.")


@attrs.frozen
class Outputs:
    """Where a ranking goes; see `ranking_options`."""

    save: str | None
    report: str | None
    latex: bool
    as_json: bool

    @property
    def for_machine(self) -> bool:
        """Whether standard output must hold the result and nothing else."""
        return self.latex or self.as_json

    def deliver(
        self,
        result: comparison.Comparison[Any],
        source: DataSource,
        top: int | None = None,
        printed: object = None,
    ) -> None:
        """Write the files, and print the ranking or `printed`. `top` cuts the page and LaTeX."""
        name = os.path.basename(source.name)
        try:
            if self.save:
                result.best.save(self.save)
            if self.report:
                about = {"description": source.description, "variable": source.variable}
                reports.html(result, self.report, name=name, top=top, **about)
        finally:  # a file that cannot be written must not cost the ranking
            if self.as_json:
                echo_json(records.of_ranking(result, top))
            elif self.latex:
                click.echo(reports.latex(result, name=name, top=top), nl=False)
            else:
                echo_result(source.description, result if printed is None else printed)
                for best in result.fits[:1]:
                    for table in regression.ratio_tables(best, notes=best.notes):
                        click.echo(f"\n{table}")


def ranking_options(command: Callable[..., None]) -> Callable[..., None]:
    """Give a command with DATA --save, --report, --latex and --json, as one argument `outputs`.

    What would prevent an output is refused before the command starts.
    """

    @click.option("--save", type=OUTPUT, help="Save the best fit to this JSON file.")
    @click.option("--report", type=OUTPUT, help="Write a web page with plots to this HTML file.")
    @click.option("--latex", is_flag=True, help="Print the tables for a paper, as LaTeX.")
    @json_option
    @functools.wraps(command)
    def checked(
        save: str | None, report: str | None, latex: bool, as_json: bool, **rest: Any
    ) -> None:
        _one_format(latex, as_json)
        check_outputs(rest["data"], save, report)
        if report:
            canvas.load("figure")
        command(outputs=Outputs(save, report, latex, as_json), **rest)

    return checked


def _limits(result: Result, interval: Any, level: float, executor: Any) -> dict[str, Any]:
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
    type=click.Choice(INTERVAL_METHODS),
    help="Add confidence intervals of this kind.",
)
@level_option
@regression.effect_options
@figure_options
@risks.cause_option
@risks.incidence_option
@click.option("--save", type=OUTPUT, help="Save the fit to this JSON file.")
@latex_option
@bayes_options
@json_option
@define_option
@work_options
@data_options
def fit(
    data: str,
    models: tuple[str, ...],
    method: str,
    interval: IntervalMethod | None,
    level: float,
    effects: regression.Effects,
    figures: Figures,
    times: tuple[float, ...],
    save: str | None,
    latex: bool,
    as_json: bool,
    bayes: Bayes | None,
    jobs: int,
    scheduler: str | None,
    **flags: Any,
) -> None:
    """Fit a family to DATA: a file, - for standard input, or a bundled set.

    With several --model it fits each, and --json prints a list. With --cause a model serves every
    cause, unless each is written as "CAUSE: EXPR".

    \b
    Example:
      genfam fit aarset --model "exponentiated(inverse(flexible_weibull))"
      genfam fit generator_fans --model weibull --quantile 0.1 --side lower --level 0.9
      genfam fit shock --cause mode --model weibull --incidence 20000
      genfam fit veteran --model weibull --aft "karno + celltype" --save fit.json
    """
    by_cause = risks.check_options(flags["cause"], models, method, interval, times)
    if save and len(models) > 1 and not by_cause:
        raise click.UsageError(
            "--save keeps one fit. Give one --model, or use compare to save the best."
        )
    _one_format(latex, as_json)
    check_outputs(data, save)
    families = [text.family(model) for model in ([] if by_cause else models)]
    with (
        opened(data, flags, as_json=as_json or latex, keep=effects.columns) as source,
        working(jobs, scheduler) as executor,
    ):
        if bayes:
            problems: Sequence[Problem] = (
                effects.problems(families, source)
                if source.causes is None
                else [f._problem for f in risks.fits(models, source)]
            )
            bayes.deliver(problems, source.description, level, figures, save, latex, as_json)
            return
        fits: Sequence[Result] = (
            effects.fits(families, source)
            if effects
            else [fit_quietly(family, source.sample, method) for family in families]
            if source.causes is None
            else risks.fits(models, source)
        )
        # A summary has 95% Wald limits of itself, so another level alone asks for those.
        kind = interval or ("wald" if level != DEFAULT_LEVEL and method == "mle" else None)
        limits = [_limits(f, kind, level, executor) if kind else {} for f in fits]
        lives = [figures.of(f, interval, level, executor) for f in fits]
        for f, extra in zip(fits, limits, strict=True):
            extra |= risks.incidence(f, times, interval, level, executor)
            extra |= regression.ratio_entry(f, extra.get("limits"))
    for f in fits:
        # The notes are in the output, but nobody may read them there if it is for a program.
        if f.status != Status.CONVERGED and (as_json or latex):
            warn(f"The fit of {f.family} has status {f.status}. Its notes say more.", FitWarning)
    if save:
        fits[0].save(save)
    if as_json:
        rows = [
            f.to_dict() | records.limit_entry(f) | a | b
            for f, a, b in zip(fits, limits, lives, strict=True)
        ]
        echo_json(rows if len(rows) > 1 else rows[0])
        return
    tables = []
    for f, extra, found in zip(fits, limits, lives, strict=True):
        tables += [
            f.summary(extra.get("limits")),
            *regression.ratio_tables(f, extra.get("limits")),
            *figures.tables(found),
            *risks.incidence_tables(extra),
        ]
    echo_tables(source.description, tables, latex)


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
@regression.effect_options
@risks.cause_option
@ranking_options
@define_option
@work_options
@data_options
def compare(
    data: str,
    models: tuple[str, ...],
    by: comparison.Ranking,
    effects: regression.Effects,
    outputs: Outputs,
    jobs: int,
    scheduler: str | None,
    **flags: Any,
) -> None:
    """Fit several families to DATA, and rank them. With --cause, they are ranked for each cause.

    \b
    Example:
      genfam compare guinea_pigs --model weibull --model "lehmann2(inverse_weibull)"
      genfam compare guinea_pigs --report guinea_pigs.html
      genfam compare motors --aft inv_kt
    """
    if flags["cause"] is not None and outputs.report:
        raise click.UsageError("--report shows one ranking, and --cause gives one for each cause.")
    with (
        opened(data, flags, as_json=outputs.for_machine, keep=effects.columns) as source,
        working(jobs, scheduler) as executor,
    ):
        if source.causes is not None:
            _deliver_by_cause(risks.rankings(models, by, source, executor), source, outputs)
            return
        result: comparison.Comparison[Any] = (
            effects.ranking(models, by, source, executor)
            if effects
            else comparison.compare(source.sample, models or None, by, executor=executor)
        )
    outputs.deliver(result, source)


def _deliver_by_cause(
    rankings: dict[Any, comparison.Comparison], source: DataSource, outputs: Outputs
) -> None:
    """The fit that is saved has the best family of each cause."""
    try:
        if outputs.save:
            best = {cause: ranking.best.family for cause, ranking in rankings.items()}
            risks_quietly(best, source.sample, source.causes).save(outputs.save)
    finally:  # a file that cannot be written must not cost the rankings
        each = rankings.items()
        if outputs.as_json:
            echo_json([{"cause": c} | row for c, r in each for row in records.of_ranking(r)])
        elif outputs.latex:
            name = os.path.basename(source.name)
            click.echo("\n".join(reports.latex(r, name=f"{name}, {c}") for c, r in each), nl=False)
        else:
            tables = (f"Cause: {printable(str(c))}\n{ranking}" for c, ranking in each)
            echo_result(source.description, "\n\n".join(tables))
