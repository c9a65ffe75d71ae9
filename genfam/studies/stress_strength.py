"""The chance that a strength exceeds a stress, estimated from a sample of each."""

from __future__ import annotations

import functools
import math
from collections.abc import Iterable
from concurrent.futures import Executor
from typing import Any, ClassVar, Literal

import attrs
import numpy as np
from scipy import special

from genfam.api.distribution import Distribution
from genfam.api.family import Family
from genfam.api.pairs import stress_strength
from genfam.api.result import Result
from genfam.arguments import normal_quantile
from genfam.data.sample import Data
from genfam.errors import AccuracyWarning, warn
from genfam.inference import intervals
from genfam.inference.estimate import Estimate, estimate
from genfam.io.record import finite
from genfam.model.law import T
from genfam.numerics.randomness import Seed
from genfam.problems.base import Problem
from genfam.problems.two_samples import EVENT, TwoSamples
from genfam.properties.batch import flatten
from genfam.properties.integration import integrate
from genfam.registry import text
from genfam.status import NO_MAXIMUM, Status
from genfam.symbolic.calculus import gradient
from genfam.symbolic.expr import Array

_AT_A_LIMIT = (
    f"The standard error of {EVENT} takes that bound or limit as known, so it may be too small."
)


def _distributions(family: Family, problem: TwoSamples, values: Array) -> list[Distribution]:
    """The strength and the stress. The last axis of `values` runs over the parameters."""
    return [family(*values.T[places]) for places in problem.places]


def _slopes(pair: TwoSamples, values: Array, upper: int, wanted: Array) -> tuple[Array, Array]:
    """The wanted derivatives of the chance that side `upper` is the larger, and their errors.

    The integral runs over the other side's coordinate, whose range no parameter moves, and its
    integrand is continuous. So the derivative passes under the integral sign.
    """
    structure, sides = pair.structure, _distributions(Family(pair.model), pair, values)
    top, base, other = structure.laws[upper], structure.laws[1 - upper], sides[1 - upper]
    batch = flatten(other._model, other._values)[0]
    batch = batch.bind(dict(zip(structure.symbols, values, strict=True)))
    low, high = (batch.coordinate(np.array([end])) for end in sides[upper].support())
    log_sf = top.p.log_sf if top.support == base.support else top.at(top.p.log_sf, base.x_at(T))
    slopes, errors = np.zeros((2, len(values)))
    for logs, start, stop in (
        (base.p.log_density, -np.inf, low),
        (base.p.log_density + log_sf, low, high),
    ):
        scores = gradient(logs, structure.symbols)
        for j in np.flatnonzero(wanted):
            part = integrate(batch, logs, scores[j], low=start, high=stop)
            slopes[j] += part.value[0]
            errors[j] += (part.error * np.exp(part.log_size))[0]
    return slopes, errors


def _standard_error(pair: TwoSamples, found: Estimate, upper: int) -> float:
    """The delta method. `upper` is the side less likely to be larger, so that nothing cancels."""
    with np.errstate(all="ignore"):
        slopes, errors = _slopes(pair, found.values, upper, np.abs(found.root).sum(axis=1) > 0)
        se, doubt = math.hypot(*slopes @ found.root), math.hypot(*errors @ np.abs(found.root))
    if not doubt <= 1e-3 * se:
        warn(
            f"The standard error of {EVENT} could not be computed accurately. Use "
            "confint(method='bootstrap').",
            AccuracyWarning,
        )
    return se if se > 0 else math.nan


@attrs.frozen(eq=False, repr=False, slots=False)
class StressStrengthFit(Result):
    """An estimate of P(strength > stress), and the fit behind it. It prints as a table.

    In `params`, the name of a parameter that is not shared ends in _strength or _stress.
    """

    family: Family
    _problem: TwoSamples
    _estimate: Estimate

    _problem_type: ClassVar[type[Problem]] = TwoSamples

    @functools.cached_property
    def _chances(self) -> tuple[float, float, float]:
        """That the strength holds, that it fails, and the standard error of either."""
        if self.status in NO_MAXIMUM:
            return math.nan, math.nan, math.nan
        first, second = self.strength, self.stress
        holds, fails = float(stress_strength(first, second)), float(stress_strength(second, first))
        return holds, fails, _standard_error(self._problem, self._estimate, int(fails < holds))

    @property
    def probability(self) -> float:
        """P(strength > stress)."""
        return self._chances[0]

    @property
    def failure_probability(self) -> float:
        """One minus `probability`, with all its digits however small it is."""
        return self._chances[1]

    @property
    def se(self) -> float:  # type: ignore[override]
        """The standard error of either, by the delta method."""
        return self._chances[2]

    @property
    def params_se(self) -> dict[str, float]:
        """The parameters' standard errors; NaN where there is no valid one."""
        return super().se

    params_confint = Result.confint

    @property
    def strength(self) -> Distribution:
        """The fitted distribution of the strength."""
        return _distributions(self.family, self._problem, self._estimate.values)[0]

    @property
    def stress(self) -> Distribution:
        """The fitted distribution of the stress."""
        return _distributions(self.family, self._problem, self._estimate.values)[1]

    def _wald(self, level: float, side: int = 1) -> Array:
        chances = np.array([self.probability, self.failure_probability])[::side]
        with np.errstate(all="ignore"):
            reach = normal_quantile(level) * self.se / chances.prod()
            log_odds = np.subtract(*np.log(chances))
            result: Array = special.expit([log_odds - reach, log_odds + reach])
        return result

    def confint(  # type: ignore[override]
        self,
        level: float = 0.95,
        method: Literal["wald", "bootstrap"] = "wald",
        *,
        failure: bool = False,
        replicates: int = 999,
        rng: Seed = 0,
        executor: Executor | None = None,
    ) -> tuple[float, float]:
        """Limits for `probability`, or with `failure` for `failure_probability`.

        Wald's are symmetric on the logit scale. The bootstrap resamples and takes percentiles.
        """
        side = -1 if failure else 1
        limits = self._wald(level, side)
        if self._check_interval(method, level, ("wald", "bootstrap")) and method == "bootstrap":
            draws = intervals.bootstrap(self._problem, self._estimate, replicates, rng, executor)
            laws = _distributions(self.family, self._problem, draws)
            limits = intervals.percentiles(np.asarray(stress_strength(*laws[::side])), level)
        return float(limits[0]), float(limits[1])

    def _derived_rows(self) -> list[tuple[Any, ...]]:
        return [(EVENT, self.probability, self.se, *self._wald(0.95))]

    def _figures(self) -> list[str]:
        return [*super()._figures(), f"P(strength < stress) {self.failure_probability:.4g}"]

    def to_dict(self) -> dict[str, Any]:
        """As for any fit, where "se" is the parameters'; and the probability with its own."""
        names = ("probability", "failure_probability", "probability_se")
        return super().to_dict() | dict(zip(names, finite(self._chances), strict=True))


def fit_stress_strength(
    family: Family | str, strength: Data, stress: Data, shared: Iterable[str] | str = ()
) -> StressStrengthFit:
    """Estimate P(strength > stress) from two independent samples, which may be censored.

    Parameters
    ----------
    family
        The family that both follow, or its text.
    strength, stress
        Each a `Sample`, or a list, array or Series of exact values.
    shared
        The parameters that have the same value in both.

    Returns
    -------
    StressStrengthFit
        As with `Family.fit`, any status but "converged" also gives a `FitWarning`.

    Examples
    --------
    >>> fit = fit_stress_strength("exponential", strength=[1, 2, 6], stress=[0.5, 1.5])
    >>> round(fit.probability, 6)  # the means are 3 and 1
    0.75
    """
    family = text.family(family)
    problem = TwoSamples.of(family._model, (strength, stress), shared)
    fit = StressStrengthFit(family, problem, estimate(problem))
    fit = (fit._with_notes(_AT_A_LIMIT) if fit.status == Status.BOUNDARY else fit)._warned()
    _ = fit.probability  # any warning about its accuracy belongs to this call
    return fit
