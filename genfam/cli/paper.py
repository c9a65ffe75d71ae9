"""`genfam paper`."""

from __future__ import annotations

import os
import shlex
from collections.abc import Iterator
from typing import Any

import click

from genfam import datasets
from genfam.arguments import as_list
from genfam.cli import studies
from genfam.cli.bayes import priors_from
from genfam.cli.data import opened, reading_options
from genfam.cli.definitions import define_option
from genfam.cli.output import echo_json, json_option
from genfam.cli.work import work_options, working
from genfam.errors import listing
from genfam.report import manuscript
from genfam.report.manuscript.application import Data
from genfam.tables import printable

_WORDS = {True: "yes", False: "no", None: "unknown"}


class _Remembering(click.Command):
    """A command that keeps its arguments as they were typed, for the paper to print."""

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        ctx.meta["command"] = shlex.join(["genfam", "paper", *args])
        return super().parse_args(ctx, args)


def _read(name: str, flags: dict[str, Any], *, beside_files: bool) -> Data:
    """Beside files, a bundled set takes none of the flags that say how to read them."""
    is_bundled = name in datasets.names() and not os.path.isfile(name)
    with opened(name, {} if is_bundled and beside_files else flags, as_json=False) as source:
        return Data(os.path.basename(source.name), source.sample, source.description)


def _truth(pairs: tuple[str, ...]) -> dict[str, float]:
    try:
        split = (pair.split("=") for pair in studies.split(pairs))
        return {name.strip(): float(value) for name, value in split}
    except ValueError:
        raise click.UsageError("--truth takes NAME=VALUE, as in shape=2,scale=1.") from None


def _summary(results: dict[str, Any], out: str) -> Iterator[str]:
    within = results.get("special_case_of")
    known = results["same_as"] or (f"a special case of {within}" if within else "none found")
    yield f"A cdf on its whole domain: {_WORDS[results['valid']]}"
    yield f"Parameters identified: {_WORDS[results['identified']]}"
    yield f"Known under another name: {known}"
    for name, beats in results["beats_baseline"].items() if results["baseline"] else ():
        yield f"Beats {results['baseline']} on {name}, by AIC: {_WORDS[beats]}"
    yield f"Hazard shapes: {listing(results['hazard_shapes'])}"
    yield f"Wrote {os.path.join(out, 'paper.tex')}, its figures and results.json."


@click.command(cls=_Remembering)
@click.option("-m", "--model", required=True, metavar="EXPR", help="The paper's family.")
@define_option
@click.option("--data", metavar="DATA", multiple=True, help="A file or a bundled set. Repeat it.")
@click.option("--out", metavar="FOLDER", default="paper", show_default=True, help="Where to write.")
@click.option("--rival", metavar="EXPR", multiple=True, help="One more family to fit. Repeat it.")
@click.option(
    "--censoring",
    metavar="FRACTION|EXPR|SCHEME",
    multiple=True,
    help="Censoring to add to the simulation study, such as 'type2(n=50, failures=40)'.",
)
@click.option("--bayes", is_flag=True, help="Add a Bayesian fit to each application.")
@click.option("--prior", metavar="NAME=EXPR", multiple=True, help="A prior. It implies --bayes.")
@click.option("--truth", metavar="NAME=VALUE,...", multiple=True, help="The values to simulate at.")
@click.option(
    "-n",
    "--sizes",
    metavar="N,N",
    default=",".join(map(str, manuscript.SIZES)),
    show_default=True,
    help="The sample sizes to study.",
)
@click.option(
    "--methods",
    "--method",
    metavar="NAME,NAME",
    multiple=True,
    default=[",".join(manuscript.ESTIMATORS)],
    show_default=True,
    help="The estimators to study.",
)
@click.option(
    "--replicates",
    type=click.IntRange(1),
    default=manuscript.REPLICATES,
    show_default=True,
    help="How many samples of each size.",
)
@click.option("--rng", "--seed", type=click.IntRange(0), default=0, help="The seed.")
@work_options
@json_option
@reading_options
def paper(
    model: str,
    data: tuple[str, ...],
    out: str,
    rival: tuple[str, ...],
    censoring: tuple[str, ...],
    bayes: bool,
    prior: tuple[str, ...],
    truth: tuple[str, ...],
    sizes: str,
    methods: tuple[str, ...],
    replicates: int,
    rng: int,
    jobs: int,
    scheduler: str | None,
    as_json: bool,
    **flags: Any,
) -> None:
    """Write a paper's formulas, tables and figures for a family, as LaTeX.

    The flags from --column on say how to read the files, and apply to each of them.

    \b
    Example:
      genfam paper --define "mine(G, a) = sin(pi/2*G^a)" --model "mine(weibull)" --data bladder
    """
    beside_files = any(os.path.isfile(name) or name == "-" for name in data)
    sets = [_read(name, flags, beside_files=beside_files) for name in data]
    asked = [studies.censoring_from([words]) for words in censoring]
    with working(jobs, scheduler) as executor:
        results = manuscript.paper(
            model,
            sets,
            out,
            rivals=rival,
            censoring=[one for some in asked if some for one in as_list(some)],
            bayes=bayes,
            priors=priors_from(prior),
            truth=_truth(truth),
            sizes=[click.INT(size) for size in studies.split([sizes])],
            methods=studies.split(methods),  # type: ignore[arg-type]  # paper checks the names
            replicates=replicates,
            rng=rng,
            executor=executor,
            command=click.get_current_context().meta["command"],
        )
    if as_json:
        echo_json(results)
    else:
        click.echo("\n".join(map(printable, _summary(results, out))))
