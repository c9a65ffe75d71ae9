"""The distributions on which a plugin is tried."""

from __future__ import annotations

import functools
import math
from collections.abc import Iterator
from typing import Any

import attrs
import numpy as np

from genfam.api.decorators import baseline
from genfam.api.distribution import Distribution
from genfam.api.family import Family
from genfam.api.generator import Generator
from genfam.errors import GenfamError, ParameterError
from genfam.likelihood.structure import Structure
from genfam.model.combination import Combination
from genfam.model.law import T
from genfam.model.model import Model
from genfam.model.parameters import Parameter, positive, real
from genfam.model.steps import Reshaping, Step
from genfam.model.trials import Trials, trials_of
from genfam.symbolic.elementary import exp
from genfam.symbolic.expr import Array, Expr
from genfam.symbolic.printing import number
from genfam.symbolic.program import compiled
from genfam.testing.reference import Reference

_MOST_DRAWS = 60
_MOST_EXTREMES = 8
_SPREADS = (0.6, 1.2, 2.0)


# A generator's formula is rewritten for the scale that its argument is on: one probe for each.
@baseline(power=positive, unit=positive)
def hazard_probe(x: Expr, power: Expr, unit: Expr) -> Expr:
    return 1 - exp(-((x / unit) ** power))


@baseline(power=positive, unit=positive)
def odds_probe(x: Expr, power: Expr, unit: Expr) -> Expr:
    return 1 / (1 + (unit / x) ** power)


@baseline(power=positive, unit=positive)
def reversed_probe(x: Expr, power: Expr, unit: Expr) -> Expr:
    return exp(-((unit / x) ** power))


PROBES = (hazard_probe, odds_probe, reversed_probe)


@attrs.frozen(eq=False, slots=False)
class Case:
    """A family with values for its free parameters."""

    family: Family
    params: dict[str, float]

    @functools.cached_property
    def distribution(self) -> Distribution:
        return self.family(**self.params)

    @functools.cached_property
    def reference(self) -> Reference:
        return Reference(self.family._model, self.params)

    @property
    def failing(self) -> float:
        """The share of the units that ever fail: 1, unless mass is left at infinity."""
        return float(self.distribution.cdf(math.inf))

    def tail_points(self, tails: Array, side: int) -> Array:
        """Where those shares of the units that do fail lie below (side -1), or above."""
        d = self.distribution
        if d._model.law.limit is None:
            return (d.ppf if side < 0 else d.isf)(tails)
        values, log_odds = np.array([[*d.params.values()]]), np.log1p(-tails) - np.log(tails)
        points: Array = Structure.of(d._model).quantiles(values, side * log_odds)[0]
        return points

    def is_admitted(self) -> bool:
        """Whether the values meet the family's conditions. A faulty formula is not their fault."""
        try:
            return self.distribution is not None
        except GenfamError as error:
            return not isinstance(error, ParameterError)

    def run(self, formula: Expr, t: Array) -> Array:
        """One of the law's formulas at coordinates t."""
        d = self.distribution
        return compiled((T, *d._model.inputs), (formula,)).full(t, *d._values)[0]

    def __str__(self) -> str:
        values = ", ".join(f"{name}={number(value)}" for name, value in self.params.items())
        return f"{self.family} at {values}" if values else str(self.family)


def _draw(parameter: Parameter, z: float) -> float:
    domain = parameter.domain
    centre = 0.0 if domain.start is None else domain.to_line(domain.start)
    value = float(domain.value_at(centre + z))
    short = float(f"{value:.3g}")
    # A whole number may be a special case, at which the formula as printed is 0/0.
    return short if domain.interior.contains(short) and short != round(short) else value


def _drawn(family: Family, spread: float, seed: int) -> Iterator[Case]:
    rng = np.random.default_rng(seed)
    for _ in range(_MOST_DRAWS if family.parameters else 1):
        yield Case(
            family, {p.name: _draw(p, spread * rng.uniform(-1, 1)) for p in family._model.free}
        )


def cases_of(family: Family, spread: float, seed: int) -> Iterator[Case]:
    """Admissible values, drawn within that distance of the middle of each domain."""
    return filter(Case.is_admitted, _drawn(family, spread, seed))


@attrs.frozen(eq=False, slots=False)
class Subject:
    """A plugin, and the baseline that the caller wants a generator tried on."""

    plugin: Family | Generator
    baseline: Family | None

    @property
    def step(self) -> Step | None:
        """The plugin's own step, unless it is a composition or holds some values."""
        if isinstance(self.plugin, Generator):
            (step, held), *others = self.plugin._steps
            return None if held or others else step
        model = self.plugin._model
        return None if model.fixed or len(model.layers) > 1 else model.layers[0].step

    @functools.cached_property
    def inners(self) -> list[Family]:
        """What a generator is applied to."""
        if self.baseline is not None:
            return [self.baseline]
        probes = PROBES if isinstance(self.step, Reshaping | Combination) else PROBES[:1]
        return [probe.fix(power=1.5, unit=1.25) for probe in probes]

    def arguments(self, generator: Generator, inner: Family) -> list[Family]:
        """A family for each cdf. The probes after the first differ from it and from each other."""
        later = (
            self.baseline or PROBES[i % len(PROBES)].fix(power=1.5 + i, unit=1.25 + i)
            for i in range(1, len(generator._cdfs))
        )
        return [inner, *later]

    def applied(self, inner: Family) -> Family:
        """The family to try. A generator's formula is not analysed yet, so this cannot fail."""
        if isinstance(self.plugin, Family):
            return self.plugin
        _, *others = self.arguments(self.plugin, inner)
        if (step := self.step) is None:
            return self.plugin(inner, *others)
        if not isinstance(step, Combination) or not others:
            return Family(inner._model.wrap(step))  # type: ignore[arg-type]
        model = inner._model.wrap(step := step.holding([other._model for other in others]))
        renamings = zip(others, step.shared_out(model.layers[-1].names), strict=False)
        held = [(new[name], v) for other, new in renamings for name, v in other._model.fixed]
        return Family(Model(model.layers, (*model.fixed, *held)))

    def draws(self, count: int) -> list[Case]:
        """That many cases for each spread, or as many as there are."""
        found: dict[Any, Case] = {}
        for seed, spread in enumerate(_SPREADS):
            family = self.applied(self.inners[seed % len(self.inners)])
            for _, case in zip(range(count), cases_of(family, spread, seed), strict=False):
                found[str(case)] = case
        # Where no values are admitted, the checks report why those of one case are not.
        return list(found.values()) or [next(_drawn(family, _SPREADS[0], 0))]

    def _trials(self) -> tuple[Family, Trials, Array]:
        """Values as extreme as a search's that the author allows, and their margins of validity."""
        family = self.applied(self.inners[0])
        model = family._model
        trials = trials_of(model.free)
        margins = np.ones(len(trials.values))
        for c in model.law.replace(model.constants).constraints:
            if c.is_declared and c.domain != real:
                margins[~c.domain.contains(trials.run(c.value))] = np.nan
            elif not c.is_declared:
                value = trials.run(c.value)
                margins = np.minimum(
                    margins, np.where(c.domain.contains(value), 1, -np.abs(value).clip(max=1))
                )
        return family, trials, margins

    @functools.cached_property
    def invalid(self) -> list[Case]:
        """Values in the declared domains at which the formula is no distribution, plainest
        first.
        """
        try:
            family, trials, margins = self._trials()
        except GenfamError:  # it is valid nowhere, so any values show that
            return []
        rows = np.flatnonzero(margins <= 0)
        plainest = rows[np.argsort(margins[rows] > -0.05, kind="stable")][:_MOST_EXTREMES]
        return [
            Case(family, dict(zip(family.parameters, v, strict=True)))
            for v in trials.values[plainest].tolist()
        ]

    @functools.cached_property
    def extremes(self) -> list[Case]:
        """Valid corners of the domains: closed ends, and values near 1e-8 and 1e8."""
        family, trials, margins = self._trials()
        corners = trials.values[(margins > 0) & ~trials.is_drawn][1:]
        chosen = np.random.default_rng(0).permutation(corners)[:_MOST_EXTREMES].tolist()
        cases = (Case(family, dict(zip(family.parameters, v, strict=True))) for v in chosen)
        return list(filter(Case.is_admitted, cases))

    @functools.cached_property
    def cases(self) -> list[Case]:
        """A few cases, the mildest first."""
        return self.draws(1)


def rounding(d: Distribution, x: Array) -> Array:
    """How much a log may change because x, or an end of the support, is rounded.

    It is infinite outside the support, and where the square of x would overflow.
    """
    low, high = d.support()
    with np.errstate(all="ignore"):
        room = np.minimum(x - low, high - x)
        steepness = np.fmax(d.hazard(x), d.reversed_hazard(x)) + 4 / room
        result: Array = np.where(
            (room > 0) & (np.abs(x) < 1e150), 16 * np.spacing(np.abs(x)) * steepness, math.inf
        )
    return result
