"""`genfam simulate` and `genfam search`."""

from __future__ import annotations

import contextlib
from collections.abc import Sequence
from typing import Any, cast

import attrs
import click

from genfam.api.distribution import Distribution
from genfam.api.family import Family
from genfam.cli.data import data_options, opened
from genfam.cli.definitions import define_option
from genfam.cli.distributions import chosen, distribution, model_options
from genfam.cli.fitting import Outputs, ranking_options
from genfam.cli.output import echo_json, json_option, latex_option
from genfam.cli.schemes import is_scheme, scheme_from
from genfam.cli.work import work_options, working
from genfam.data.schemes import Scheme
from genfam.errors import FitWarning, ParameterError, listing
from genfam.likelihood.estimators import METHODS, MethodName
from genfam.selection import search as searching
from genfam.selection.comparison import LEADING
from genfam.silence import silenced
from genfam.studies import simulation
from genfam.tables import Table

_rng_option = click.option(
    "--rng", "--seed", type=click.IntRange(0), default=0, show_default=True, help="The seed."
)


def split(values: Sequence[str]) -> list[str]:
    """The items of a repeatable option, each of which may be a list with commas."""
    items, depth = [], 0
    for value in values:
        items.append("")
        for character in value:
            depth += (character == "(") - (character == ")")
            if character == "," and not depth:
                items.append("")
            else:
                items[-1] += character
    return [item.strip() for item in items]


def _truth(d: Distribution) -> Distribution:
    """A text that holds every value describes the truth, and all of them are to be estimated."""
    return d if d.params else Family(attrs.evolve(d._model, fixed=()))(**d.family.fixed)


def _example(family: Family) -> Family:
    """The family with some value for each parameter, whether or not they suit each other."""
    values = {
        name: 2.0 if domain.contains(2) else float(domain.value_at(0))
        for name, domain in family.domains.items()
    }
    return Family(attrs.evolve(family._model, fixed=tuple((family.fixed | values).items())))


def censoring_from(texts: Sequence[str]) -> float | Distribution | list[Scheme] | None:
    """What --censoring asks for."""
    if not texts:
        return None
    if any(map(is_scheme, texts)):
        return [scheme_from(text) for text in split(texts)]
    value = texts[-1]
    try:
        return float(value)
    except ValueError:
        law = chosen([value], None, ())
    if isinstance(law, Family):
        raise ParameterError(
            f"The censoring law {law} needs a value for {listing(law.parameters)}. Write "
            f"{'it' if len(law.parameters) == 1 else 'them'} in its text, as in "
            f'--censoring "{_example(law)}".'
        )
    return law


@click.command()
@model_options
@click.option(
    "-n",
    "--sizes",
    "--size",
    metavar="N,N",
    multiple=True,
    help="The sample sizes; without it, 50,200 or those of the censoring schemes.",
)
@click.option(
    "--replicates",
    type=click.IntRange(1),
    default=1000,
    show_default=True,
    help="How many samples of each size.",
)
@click.option(
    "--methods",
    "--method",
    metavar="NAME,NAME",
    multiple=True,
    default=["mle"],
    show_default=True,
    help=f"Any of {', '.join(METHODS)}.",
)
@click.option(
    "--censoring",
    metavar="FRACTION|EXPR|SCHEME",
    multiple=True,
    help="The expected fraction of censored times, the distribution of censoring times, or a "
    "scheme such as 'type2(n=20, failures=12)'. Repeat it for several schemes.",
)
@click.option(
    "--start",
    type=click.Choice(list(simulation.STARTS)),
    default="truth",
    show_default=True,
    help="Climb from the true values, or search globally.",
)
@click.option(
    "--level", type=float, default=0.95, show_default=True, help="The level of the intervals."
)
@_rng_option
@click.option("--csv", "as_csv", is_flag=True, help="Print every figure as CSV.")
@latex_option
@json_option
@define_option
@work_options
def simulate(
    words: tuple[str, ...],
    model: str | None,
    params: tuple[str, ...],
    sizes: tuple[str, ...],
    methods: tuple[str, ...],
    censoring: tuple[str, ...],
    as_csv: bool,
    latex: bool,
    as_json: bool,
    jobs: int,
    scheduler: str | None,
    **options: Any,
) -> None:
    """Measure the bias, error and coverage of estimates, on samples from a distribution.

    Every value is estimated. To hold some, put them in EXPR and give the rest as NAME=VALUE.

    \b
    Example:
      genfam simulate weibull shape=2 scale=1 --sizes 30,100 --methods mle,mps
    """
    if as_csv + latex + as_json > 1:
        raise click.UsageError("Give only one of --json, --csv and --latex.")
    d, censor = _truth(distribution(words, model, params)), censoring_from(censoring)
    names = cast(list[MethodName], split(methods))  # simulate refuses an unknown one
    lengths = [click.INT(n) for n in split(sizes)] or simulation.SIZES
    with working(jobs, scheduler) as executor:
        study = simulation.simulate(
            d, lengths, methods=names, executor=executor, censoring=censor, **options
        )
    if as_json:
        echo_json(study.rows)
    elif as_csv or latex:
        click.echo(study.to_csv() if as_csv else study.to_latex(), nl=False)
    else:
        click.echo(study)


@click.command()
@click.option(
    "--depth",
    type=click.IntRange(0),
    default=2,
    show_default=True,
    help="The most generators around a baseline.",
)
@click.option(
    "--baselines",
    "--baseline",
    metavar="EXPR,EXPR",
    multiple=True,
    help="The families to start from; without it, all baselines.",
)
@click.option(
    "--generators",
    "--generator",
    metavar="NAME,NAME",
    multiple=True,
    help="The generators; without it, all that need no numerical integral.",
)
@click.option(
    "--max-params",
    type=click.IntRange(1),
    default=5,
    show_default=True,
    help="The most parameters.",
)
@click.option(
    "--by",
    type=click.Choice(searching.SEARCH_RANKINGS),
    default="aic",
    show_default=True,
    help="What to rank by; cv is the cross-validated log-likelihood.",
)
@click.option(
    "--folds", type=click.IntRange(2), default=5, show_default=True, help="The folds of --by cv."
)
@_rng_option
@click.option(
    "--budget",
    type=click.IntRange(0),
    metavar="N",
    help="Try about N compositions at each depth; 0 for all. Without it, all for chosen "
    f"baselines and {searching.DEFAULT_BUDGET} otherwise.",
)
@click.option(
    "--top",
    type=click.IntRange(1),
    metavar="N",
    default=LEADING,
    show_default=True,
    help="How many rows to show. JSON has all.",
)
@click.option(
    "--skipped",
    "show_skipped",
    is_flag=True,
    help="List what was skipped, and why, on standard error.",
)
@ranking_options
@define_option
@work_options
@data_options
def search(
    data: str,
    baselines: tuple[str, ...],
    generators: tuple[str, ...],
    budget: int | None,
    top: int,
    show_skipped: bool,
    outputs: Outputs,
    jobs: int,
    scheduler: str | None,
    **flags: Any,
) -> None:
    """Fit the compositions of baselines and generators to DATA, and rank them.

    \b
    Example:
      genfam search guinea_pigs --depth 1 --baselines weibull --generators inverse,exponentiated
    """
    options = {name: flags.pop(name) for name in ("depth", "max_params", "by", "folds", "rng")}
    exported = outputs.for_machine
    with (
        opened(data, flags, as_json=exported) as source,
        working(jobs, scheduler) as executor,
        # The printed table has this warning as its first note.
        contextlib.nullcontext() if exported else silenced(FitWarning, "The best of "),
    ):
        result = searching.search(
            source.sample,
            baselines=split(baselines) or None,
            generators=split(generators) or None,
            budget="auto" if budget is None else budget or None,
            executor=executor,
            **options,
        )
    if exported:  # The first note was a warning.
        for note in result.notes[1:]:
            click.echo(note, err=True)
    if show_skipped:
        rows = [(name, skip.reason) for name, skip in result.skipped.items()]
        click.echo(f"{Table(('skipped', 'why'), rows)}\n", err=True)
    outputs.deliver(result, source, top, result.leading(top))
