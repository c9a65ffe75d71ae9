"""`genfam fit --bayes`, and the options that go with it."""

from __future__ import annotations

import functools
import operator
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import attrs
import click
import numpy as np
from click.core import ParameterSource

from genfam.api.bands import two_sided_level
from genfam.api.distribution import Distribution
from genfam.api.family import Family
from genfam.api.posterior import Posterior
from genfam.cli.lives import Figures
from genfam.cli.output import echo_json, echo_tables
from genfam.errors import FamilyError, FitWarning, ParameterError, listing, warn
from genfam.inference.bayes import run
from genfam.inference.bayes.summaries import Kind, interval
from genfam.problems.base import Problem
from genfam.registry import text
from genfam.report import lives
from genfam.status import Status
from genfam.tables import limits_title

_CHAINS = 4
_OWN = "prior", "draws", "rng", "hpd"
_NOT_BAYESIAN = "method", "interval", "jobs", "scheduler", "times"


def priors_from(texts: Sequence[str]) -> dict[str, Distribution]:
    """The priors that --prior gives, by name."""
    found = {}
    for entry in texts:
        name, equals, formula = (part.strip() for part in entry.partition("="))
        if not equals or name.count("(") > name.count(")") or name in found:
            raise ParameterError(
                f'Give each prior once, as in --prior "shape = gamma(shape=2, scale=1)"; got '
                f"{entry!r:.80}."
            )
        try:
            family = text.family(formula)
        except FamilyError as error:
            raise FamilyError(f"In the prior for {name}: {error}") from None
        if family.parameters:
            raise ParameterError(
                f"The prior for {name}, {family}, needs a value for {listing(family.parameters)}."
            )
        found[name] = family()
    return found


@attrs.frozen
class Bayes:
    """What was asked of the sampler."""

    priors: dict[str, Distribution]
    draws: int
    rng: int
    kind: Kind

    def _sampled(self, problems: Sequence[Problem]) -> Iterator[Posterior]:
        """Each model takes the priors for its own parameters, and one that fits none is refused."""
        used = {name for problem in problems for name in problem.structure.names}
        for problem in problems:
            own = problem.structure.names
            priors = {n: p for n, p in self.priors.items() if n in own or n not in used}
            found = run.sample(problem, None, priors, self.draws, _CHAINS, self.rng)
            yield Posterior(Family(problem.model), problem, found)

    def _figures(self, post: Posterior, figures: Figures, level: float) -> dict[str, Any]:
        """The posterior median and limits of each quantile and survival that was asked for."""
        found: dict[str, Any] = {"side": figures.side, "quantiles": [], "survival": []}
        for key, function, points in (
            ("quantiles", "ppf", figures.quantiles),
            ("survival", "sf", figures.survival),
        ):
            for at in points:
                draws = post.apply(operator.methodcaller(function, at))
                low, high = interval(draws, two_sided_level(level, figures.side), self.kind)
                if figures.side != "both":  # the other end is that of the figure's whole range
                    ends = post.apply(lambda d: d.ppf([0, 1])) if function == "ppf" else [0, 1]
                    low = float(np.min(ends)) if figures.side == "upper" else low
                    high = float(np.max(ends)) if figures.side == "lower" else high
                row = {"at": at, "estimate": float(np.median(draws)), "low": low, "high": high}
                found[key].append(row)
        return found

    def deliver(
        self,
        problems: Sequence[Problem],
        description: str,
        level: float,
        figures: Figures,
        save: str | None,
        latex: bool,
        as_json: bool,
    ) -> None:
        """Sample the posterior of each problem, and print it."""
        if self.kind == "hpd" and figures.side != "both":
            raise click.UsageError("An HPD interval has two ends. Drop --hpd or --side.")
        rows, tables = [], []
        for post in self._sampled(problems):
            if post.status == Status.FAILED and (as_json or latex):
                warn(f"The posterior of {post.family} failed. Its notes say more.", FitWarning)
            if save:
                post.save(save)
            limits = post.interval(level, self.kind)
            rows.append(post.to_dict() | {"interval": self.kind, "level": level, "limits": limits})
            tables.append(post.summary(limits))
            if figures.quantiles or figures.survival:
                rows[-1] |= (found := self._figures(post, figures, level))
                kind = limits_title(level, "credible", figures.side)
                tables.append(lives.table(found["quantiles"], found["survival"], kind))
        if as_json:
            echo_json(rows if len(rows) > 1 else rows[0])
        else:
            echo_tables(description, tables, latex)


def bayes_options(command: Callable[..., None]) -> Callable[..., None]:
    """Give a command --bayes and its options, as one argument `bayes`, which is None without."""

    @click.option("--bayes", is_flag=True, help="Sample the posterior.")
    @click.option(
        "--prior",
        metavar="NAME=EXPR",
        multiple=True,
        help='With --bayes, a prior such as "shape = gamma(shape=2, scale=1)". Repeat it.',
    )
    @click.option(
        "--draws", type=int, default=4000, show_default=True, help="With --bayes, how many to keep."
    )
    @click.option("--rng", "--seed", type=click.IntRange(0), default=0, help="Their seed.")
    @click.option("--hpd", is_flag=True, help="With --bayes, give highest-density intervals.")
    @functools.wraps(command)
    def checked(
        bayes: bool, prior: tuple[str, ...], draws: int, rng: int, hpd: bool, **rest: Any
    ) -> None:
        context = click.get_current_context()
        flags = {p.name: p.opts[0] for p in context.command.params}
        for name in _NOT_BAYESIAN if bayes else _OWN:
            if context.get_parameter_source(name) == ParameterSource.COMMANDLINE:
                flag, fault = flags[name], "does not go with" if bayes else "needs"
                raise click.UsageError(f"{flag} {fault} --bayes.")
        asked = Bayes(priors_from(prior), draws, rng, "hpd" if hpd else "equal") if bayes else None
        command(bayes=asked, **rest)

    return checked
