"""The law of the process k steps after a known value x.

Let a(y) be 1 - rho times the innovation's survival function: the chance that a step neither
restarts nor falls to y. With the marginal's F and S, P(Y <= y) = F (1 - a^k) below x, and
P(Y > y) = S (1 - a^k) from x on. That leaves an atom of a(x)^k at x.
"""

from __future__ import annotations

from typing import Any, cast

import attrs
import numpy as np
import numpy.typing as npt
from scipy import special

from genfam.api.distribution import Distribution, Values
from genfam.numerics.logscale import log_softplus, logaddexp, softplus
from genfam.numerics.mirror import minus_log_cdf
from genfam.problems.paths import quantile_at
from genfam.properties.batch import flatten
from genfam.properties.integration import integrate
from genfam.symbolic.elementary import exp, log
from genfam.symbolic.expr import Array, Expr, substitute, symbol
from genfam.symbolic.program import compiled
from genfam.tables import Table, Tabular

_INPUTS = _LOG_CDF, _LOG_SF, _RHO_ODDS, _STEPS = tuple(
    map(symbol, ("#log_cdf", "#log_sf", "#rho_log_odds", "#steps"))
)
_LOG_A = -softplus(_RHO_ODDS - _LOG_SF)
_LOG_STAY = _STEPS * _LOG_A
_LOG_MOVE = -minus_log_cdf(log(_STEPS) + log_softplus(_RHO_ODDS - _LOG_SF))
# The logs of the cdf and of the survival function, on each side of the known value.
_BELOW = _LOG_CDF + _LOG_MOVE, logaddexp(_LOG_SF, _LOG_CDF + _LOG_STAY)
_ABOVE = logaddexp(_LOG_CDF, _LOG_SF + _LOG_STAY), _LOG_SF + _LOG_MOVE
_WIDEST_LOG_ODDS = 768.0


def log_persistence(rho: float, log_sf: Array) -> Array:
    """log a, where the marginal has that log survival function."""
    return compiled((_LOG_SF, _RHO_ODDS), (_LOG_A,)).full(log_sf, special.logit(rho))[0]


@attrs.frozen(eq=False)
class Conditional:
    """The distribution `steps` after the value `last`. It has an atom there.

    Make one with `MinificationAR1.conditional`. Arguments broadcast with `last` and `steps`.
    """

    _marginal: Distribution
    _rho: float
    last: Values
    steps: Values | float

    def _run(self, outputs: tuple[Expr, ...], log_cdf: Any, log_sf: Any) -> list[Array]:
        inputs = np.broadcast_arrays(log_cdf, log_sf, self.steps, self.last)
        return compiled(_INPUTS, outputs).full(*inputs[:2], special.logit(self._rho), inputs[2])

    def _at(self, y: Any, *outputs: Expr) -> list[Array]:
        return self._run(outputs, self._marginal.logcdf(y), self._marginal.logsf(y))

    def _log_tails(self, y: npt.ArrayLike, *, strict: bool = False) -> Array:
        """The logs of P(Y <= y) and of its complement; with `strict`, of P(Y < y)."""
        points = self._marginal._argument(y)
        logs = self._at(points, *_BELOW, *_ABOVE)
        return np.where(points <= self.last if strict else points < self.last, logs[:2], logs[2:])

    @property
    def atom(self) -> Values:
        """The probability that the value is still `last`."""
        return self._at(self.last, exp(_LOG_STAY))[0][()]

    def cdf(self, y: npt.ArrayLike) -> Values:
        """P(Y <= y)."""
        return cast("Values", np.exp(self._log_tails(y)[0]))

    def sf(self, y: npt.ArrayLike) -> Values:
        """P(Y > y)."""
        return cast("Values", np.exp(self._log_tails(y)[1]))

    def pdf(self, y: npt.ArrayLike) -> Values:
        """The density of the continuous part, whose integral is 1 - `atom`."""
        points, rho, k = self._marginal._argument(y), self._rho, self.steps
        log_a, moved, cdf = self._at(points, _LOG_A, exp(_LOG_MOVE), exp(_LOG_CDF))
        leave = -np.expm1(log_a)
        below = moved + k * np.exp(log_a) ** (k - 1) * cdf * (1 - rho) * (leave / rho) * leave
        above = special.betainc(2, k, leave)  # 1 - a^k - k a^k (1 - a), which would cancel
        return self._marginal.pdf(points) * np.where(points < self.last, below, above)[()]

    def ppf(self, p: npt.ArrayLike) -> Values:
        """The smallest value at which the cdf reaches p. It is NaN outside [0, 1]."""
        levels = self._marginal._argument(p)
        target = special.logit(levels)
        before, after = (np.subtract(*self._log_tails(self.last, strict=s)) for s in (True, False))
        falls, rises = target < before, target > after
        u, reach = np.zeros(falls.shape), _WIDEST_LOG_ODDS
        while (reach := reach / 2) > 1e-16:  # bisection in the marginal's log odds
            logs = self._run((*_BELOW, *_ABOVE), special.log_expit(u), special.log_expit(-u))
            reached = np.where(falls, logs[0] - logs[1], logs[2] - logs[3])
            u = u + np.where(reached < target, reach, -reach)
        x = quantile_at(self._marginal._model, self._marginal._values, u)
        return np.select(
            [~np.isfinite(target), falls, rises],
            [self._marginal.ppf(levels), np.minimum(x, self.last), np.maximum(x, self.last)],
            self.last,
        )[()]

    def median(self) -> Values:
        """The quantile at one half."""
        return self.ppf(0.5)

    def mean(self) -> Values:
        """The expected value. It is infinite where the marginal's is."""
        marginal = self._marginal
        batch, (last, steps, median), shape = flatten(
            marginal._model,
            marginal._values,
            *map(np.asarray, (self.last, self.steps, self.median())),
        )
        law = batch.law
        own = {_LOG_CDF: law.p.log_cdf, _LOG_SF: law.p.log_sf}
        with np.errstate(all="ignore"):
            batch = batch.bind({_RHO_ODDS: special.logit(self._rho), _STEPS: steps})
            jump, centre = batch.coordinate(last), batch.coordinate(median)

            def area(tail: Expr, low: Any, high: Any) -> Array:
                logs = substitute(tail, own) + law.support.log_stretch
                return integrate(batch, logs, low=low, high=high).checked("The conditional mean")

            first, second = np.minimum(jump, centre), np.maximum(jump, centre)
            under = area(_BELOW[0], -np.inf, first) + area(_ABOVE[0], first, centre)
            over = area(_BELOW[1], centre, second) + area(_ABOVE[1], second, np.inf)
            return cast("Values", (median + over - under).reshape(shape)[()])


@attrs.frozen(eq=False, repr=False)
class Forecast(Tabular):
    """Predictions, with one entry for each step ahead. It prints as a table."""

    steps: Array
    mean: Array
    median: Array
    low: Array
    high: Array
    """With `low`, the equal-tailed interval. Where an end is on the atom, it covers more."""
    unchanged: Array
    """The probability that the value is still the last one."""
    level: float

    @classmethod
    def of(cls, law: Conditional, level: float) -> Forecast:
        """The summary of a conditional law with one last value and an array of steps."""
        median, low, high = np.asarray(law.ppf([[0.5], [(1 - level) / 2], [(1 + level) / 2]]))
        steps, mean, atom = map(np.asarray, (law.steps, law.mean(), law.atom))
        return cls(steps.astype(int), mean, median, low, high, atom, level)

    def table(self) -> Table:
        share = f"{100 * self.level:g}%"
        columns = ("step", "mean", "median", f"{share} low", f"{share} high", "P(unchanged)")
        cells = (self.steps, self.mean, self.median, self.low, self.high, self.unchanged)
        rows = list(zip(*(column.tolist() for column in cells), strict=True))
        return Table(columns, rows, formats=dict.fromkeys(columns, ".4g"))
