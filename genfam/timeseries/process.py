"""The AR(1) minification process, and its fit to a series."""

from __future__ import annotations

from collections.abc import Mapping
from concurrent.futures import Executor
from typing import Any, ClassVar, NoReturn, cast

import attrs
import numpy as np
import numpy.typing as npt

from genfam.api.distribution import Distribution, Values
from genfam.api.family import Family
from genfam.api.fit import Fit
from genfam.api.fitting import Start, start_values
from genfam.api.generator import from_step
from genfam.api.ratio_test import LikelihoodRatioTest
from genfam.arguments import normal_quantile, positive_count
from genfam.errors import DataError, FamilyError, FitWarning, ParameterError, warn
from genfam.inference.estimate import Estimate, estimate
from genfam.model.law import G
from genfam.model.parameters import Parameter, positive, real
from genfam.model.steps import Reshaping, needs_proper_law
from genfam.numerics.randomness import Seed, generator_from
from genfam.problems import recording
from genfam.problems.base import Problem
from genfam.problems.paths import simulate
from genfam.problems.process import RHO, Process, structure_of
from genfam.registry import text
from genfam.symbolic.expr import Array
from genfam.symbolic.printing import number
from genfam.timeseries import diagnostics
from genfam.timeseries.correlation import autocorrelation
from genfam.timeseries.transition import Conditional, Forecast

_ODDS_RATIO = Parameter("alpha", positive)
_TILT = from_step(
    Reshaping(
        name="marshall_olkin",
        parameters=(_ODDS_RATIO,),
        formula=G / (G + _ODDS_RATIO.symbol * (1 - G)),
    )
)
"""Makes the innovation. It is part of the process's definition, so no plugin may change it."""
_INDEPENDENT = (
    "At rho = 1 the values are independent, and the marginal can be fitted alone. Dependence of "
    "another kind gives this estimate too, and shows in residual_test()."
)


def _marginal(marginal: Distribution) -> Distribution:
    if not isinstance(marginal, Distribution):
        raise FamilyError(
            f"marginal must be a distribution; got {marginal!r:.80}. Call a family with its "
            "values, or estimate them with MinificationAR1.fit(family, y)."
        )
    if marginal._model.law.limit is not None:
        raise needs_proper_law("A minification process")
    if marginal.shape:
        raise ParameterError(
            f"marginal must be one distribution, but its parameters have shape {marginal.shape}."
        )
    return marginal


def _rho(rho: float) -> float:
    return recording.one_number("rho", RHO, rho)


def _whole(name: str, values: npt.ArrayLike) -> Array:
    numbers = np.asarray(real.check(name, values))
    if (broken := np.extract(numbers % 1 != 0, numbers)).size:
        raise ParameterError(f"{name} must be whole numbers; got {number(broken[0])}.")
    return numbers


def _start(family: Family, start: Any) -> dict[str, float] | None:
    """As for `Family.fit`, with rho among the names, or last in a sequence."""
    names = structure_of(family._model).names
    if start is None:
        return None
    if isinstance(start, MinificationAR1):
        start = start.marginal.params | {names[-1]: start.rho}
    elif isinstance(start, (Distribution, Fit)):
        start = start.params
    elif not isinstance(start, Mapping):
        if np.shape(start) != (len(names),):
            raise ParameterError(f"start needs {len(names)} values ({', '.join(names)}).")
        start = dict(zip(names, start, strict=True))
    values = dict(start)
    own = {names[-1]: _rho(values.pop(names[-1]))} if names[-1] in values else {}
    return (start_values(family._model, values) or {}) | own


@attrs.frozen
class MinificationAR1:
    """Y(n) = e(n) with probability rho, and otherwise min(Y(n - 1), e(n)).

    The innovations e(n) are independent, with the law that keeps `marginal` stationary. rho is
    in (0, 1]: the smaller, the stronger the dependence. After Jayakumar and Sankaran.

    >>> import genfam as gf
    >>> process = MinificationAR1(gf.family("exponential")(scale=1), rho=0.5)
    >>> process.innovation
    marshall_olkin(exponential)(scale=1, alpha=2)
    >>> round(process.tie_probability, 6)  # 1 - log 2
    0.306853
    """

    marginal: Distribution = attrs.field(converter=_marginal)
    rho: float = attrs.field(converter=_rho)

    @property
    def innovation(self) -> Distribution:
        """The law of e(n): `marshall_olkin(marginal, alpha=1/rho)`."""
        return cast("Distribution", _TILT(self.marginal, alpha=1 / self.rho))

    @property
    def tie_probability(self) -> float:
        """P(Y(n) = Y(n - 1)), which is 1 + rho log(rho)/(1 - rho) for any marginal."""
        rho, rest = self.rho, 1 - self.rho
        if rest < 0.01:  # the closed form cancels
            return sum(rest**k / (k * (k + 1)) for k in range(1, 9))
        return float(1 + rho * np.log(rho) / rest)

    def simulate(self, n: int, rng: Seed = None, paths: int | None = None) -> Array:
        """n steps, stationary from the first. With `paths`, that many, one a row."""
        shape = 1 if paths is None else positive_count("paths", paths), positive_count("n", n)
        rows = simulate(
            self.marginal._model, self.marginal._values, self.rho, shape, generator_from(rng)
        )
        return rows[0] if paths is None else rows

    def _series(self, y: Any, resolution: float | None) -> Process:
        return Process(self.marginal._model, recording.as_series(y), resolution)

    def loglik(self, y: npt.ArrayLike, resolution: float | None = None) -> float:
        """The exact log-likelihood of a series, its first value included.

        With `resolution`, it is the log of the probability of the values as rounded to that step.
        """
        values = np.array([[*self.marginal.params.values(), self.rho]], dtype=float)
        objective = self._series(y, resolution).objective()
        return float(objective.at_values(values, np.zeros(1, dtype=int))[0])

    def acf(self, lags: npt.ArrayLike) -> Values:
        """The autocorrelation at each of these lags. It is refused if the variance is infinite."""
        return autocorrelation(self.marginal, self.rho, np.abs(_whole("lags", lags)))[()]

    def conditional(self, last: npt.ArrayLike, steps: npt.ArrayLike = 1) -> Conditional:
        """The distribution that many steps after the value `last`. The two broadcast."""
        ahead, known = _whole("steps", steps), np.asarray(real.check("The last value", last))
        low, high = map(float, self.marginal.support())
        if (ahead < 1).any():
            raise ParameterError(f"steps must be at least 1; got {number(ahead.min())}.")
        if (outside := np.extract((known < low) | (known > high), known)).size:
            raise DataError(
                f"The last value, {number(outside[0])}, is outside the support of the marginal, "
                f"({number(low)}, {number(high)})."
            )
        try:
            np.broadcast_shapes(known.shape, ahead.shape)
        except ValueError:
            raise ParameterError(
                f"last and steps have shapes {known.shape} and {ahead.shape}, which do not "
                "broadcast."
            ) from None
        return Conditional(self.marginal, self.rho, known[()], ahead[()])

    def forecast(self, y: npt.ArrayLike, steps: int, level: float = 0.95) -> Forecast:
        """Predictions for 1 to `steps` steps after the series. Only its last value matters."""
        normal_quantile(level)
        ahead = np.arange(1, positive_count("steps", steps) + 1)
        return Forecast.of(self.conditional(recording.as_series(y).time[-1], ahead), level)

    def residuals(self, y: npt.ArrayLike, rng: Seed = 0, resolution: float | None = None) -> Array:
        """Randomised quantile residuals: independent and standard normal if the model holds."""
        series = self._series(y, resolution)
        return diagnostics.residuals(self.marginal, self.rho, series, generator_from(rng))

    @staticmethod
    def fit(
        family: Family | str,
        y: npt.ArrayLike,
        *,
        resolution: float | None = None,
        start: Start = None,
    ) -> MinificationFit:
        """Estimate the marginal's parameters and rho by maximum likelihood.

        `resolution` is the step to which the values were rounded. If the family has a parameter
        named rho, the process's is rho_2. `start` is as for `Family.fit`.
        """
        family, sample = text.family(family), recording.as_series(y)
        values, least = sample.time, len(family.parameters) + 3
        if len(values) < least:
            raise DataError(
                f"The series is too short: {least - 2} parameters need at least {least} values, "
                f"and it has {len(values)}."
            )
        series = Process(family._model, sample, resolution)
        if not np.ptp(series.cells(values)[0]):
            raise DataError("The series never changes, so the likelihood has no maximum.")
        fit = MinificationFit(family, series, estimate(series, _start(family, start)))
        fit = (fit._with_notes(_INDEPENDENT) if fit._estimate.values[-1] == 1 else fit)._warned()
        if note := recording.rounding_note(values, series.resolution):
            warn(note, FitWarning)
            return fit._with_notes(note)
        return fit


@attrs.frozen(eq=False, repr=False, slots=False)
class MinificationFit(Fit):
    """A fit whose `params` also hold rho, and whose `distribution` is the marginal.

    Its bootstrap simulates paths of the fitted process.
    """

    family: Family
    _problem: Process  # type: ignore[assignment]
    _estimate: Estimate

    _problem_type: ClassVar[type[Problem]] = Process

    @property
    def resolution(self) -> float | None:
        """The step to which the values were rounded, if they were."""
        return self._problem.resolution

    @property
    def process(self) -> MinificationAR1:
        """The fitted process."""
        return MinificationAR1(self.distribution, self._estimate.values[-1])

    def forecast(self, steps: int, level: float = 0.95) -> Forecast:
        """Predictions after the series. The intervals treat the estimates as exact."""
        last = np.clip(self.sample.time[-1], *self.distribution.support())
        return self.process.forecast(last, steps, level)

    def residuals(self, rng: Seed = 0) -> Array:
        """Randomised quantile residuals, one for each value; see `MinificationAR1.residuals`."""
        return self.process.residuals(self.sample, rng, self.resolution)

    def residual_test(self, lags: int | None = None, rng: Seed = 0) -> diagnostics.ResidualTest:
        """Test the residuals for normality, and for correlation at up to `lags` (10) lags."""
        return diagnostics.ResidualTest.of(self.residuals(rng), lags)

    def independence_test(
        self, permutations: int = 0, rng: Seed = 0, *, executor: Executor | None = None
    ) -> LikelihoodRatioTest:
        """The likelihood-ratio test of rho = 1, which lies on the boundary.

        One exact tie refutes it. Otherwise the p-value is half the chi-squared one; or, with
        `permutations`, the share of shuffled series that fit as well.
        """
        test = diagnostics.independence_test(
            self._problem, self._estimate, permutations, rng, executor
        )
        if note := recording.rounding_note(self.sample.time, self.resolution):
            warn(note, FitWarning)
            return attrs.evolve(test, notes=(*test.notes, note))
        return test

    def gof(self, *args: Any, **options: Any) -> NoReturn:
        """Refused: those statistics need independent observations."""
        raise DataError(
            "gof() needs independent observations, and a series is dependent. Use residual_test()."
        )
