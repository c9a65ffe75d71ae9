"""Competing risks with known causes: a family for each, and their cumulative incidence."""

from __future__ import annotations

import functools
from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, ClassVar, Literal

import attrs
import numpy as np
import numpy.typing as npt

from genfam.api.bands import Band
from genfam.api.distribution import Distribution, Values
from genfam.api.family import Family
from genfam.api.fit import Fit
from genfam.api.generator import from_step
from genfam.api.result import Result
from genfam.arguments import normal_quantile
from genfam.data.causes import Cause, aalen_johansen, as_cause, in_order, row_causes
from genfam.data.nonparametric import empirical
from genfam.data.sample import Data, Sample, as_sample
from genfam.errors import DataError, DataWarning, ParameterError, listing, suggestion, warn
from genfam.inference import intervals
from genfam.inference.estimate import Estimate, estimate
from genfam.io.record import finite
from genfam.model.combination import Combination
from genfam.model.law import G
from genfam.model.model import MOST_LAYERS
from genfam.model.parameters import real
from genfam.plots import incidence as plots
from genfam.problems.base import Problem
from genfam.problems.competing_risks import CompetingRisks
from genfam.properties import incidence
from genfam.properties.batch import Batch, flatten
from genfam.registry import text
from genfam.symbolic.expr import Array, symbol

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_H = symbol("H")
_SERIES = from_step(
    Combination(name="minimum", parameters=(), formula=1 - (1 - G) * (1 - _H), cdfs=(G, _H))
)
"""The first of two failures. It is part of the model's definition, so no plugin may change it."""


@attrs.frozen(eq=False, repr=False, slots=False)
class CompetingRisksFit(Result):
    """A fit for each cause of failure, and what follows from them together. It prints as a table.

    In `params`, each name ends in its cause. `family` is the series system of the causes' families.
    """

    family: Family
    _problem: CompetingRisks
    _estimate: Estimate
    _own: tuple[Estimate, ...] = ()
    """The estimate of each cause, with its own status and notes."""

    _problem_type: ClassVar[type[Problem]] = CompetingRisks

    @property
    def sample(self) -> Sample:
        """The data, in which a failure of any cause is an event."""
        return self._problem.sample

    @property
    def causes(self) -> tuple[Cause, ...]:
        """The causes: sorted, or in the order of the dict of families."""
        return self._problem.causes

    @property
    def fits(self) -> dict[Cause, Fit]:
        """Each cause's fit, to the sample in which the other causes' failures are censored."""
        each = zip(self.causes, self._problem.sides, self._own, strict=True)
        return {cause: Fit(Family(side.model), side, own) for cause, side, own in each}

    @property
    def distribution(self) -> Distribution:
        """The distribution of the time to a failure of any cause."""
        return self.family(*self._estimate.values)

    def _place(self, cause: Cause) -> int:
        if (plain := as_cause(cause)) not in self.causes:
            raise ParameterError(_no_such(cause, self.causes))
        return self.causes.index(plain)

    def _laws(self, values: Array) -> list[Batch]:
        """The law of each cause, with a row for each row of values."""
        laws = []
        for _, side, places in self._problem.parts():
            free = dict(zip(side.model.names, values.T[places], strict=True))
            laws.append(flatten(side.model, side.model.values(free), np.zeros(len(values)))[0])
        return laws

    def _curve(self, function: Any, cause: Cause, t: Array, given: float, values: Array) -> Array:
        with np.errstate(all="ignore"):
            return np.asarray(function(self._laws(values), self._place(cause), t.ravel(), given))

    def _arguments(self, t: npt.ArrayLike, given: float | None) -> tuple[Array, float]:
        times = self.distribution._argument(t)
        if given is None or given == -np.inf:
            return times, -np.inf
        if np.ndim(start := real.check("given", given)):
            raise ParameterError("given must be one time, not an array.")
        if self.distribution.logsf(start) == -np.inf:
            raise ParameterError(f"Under this fit no unit survives to given = {start:g}.")
        return times, float(start)

    def incidence(self, cause: Cause, t: npt.ArrayLike, *, given: float | None = None) -> Values:
        """The probability of having failed from one cause by time t, with the others at work too.

        Parameters
        ----------
        cause
            One of `causes`.
        t
            A time or an array of them. At inf it is the share that this cause takes in the end.
        given
            Count only the units that survive to this time.

        Returns
        -------
        float or array
            The cumulative incidence. Those of all causes add up to `distribution.cdf(t)`.

        Examples
        --------
        >>> risks = fit_competing_risks("exponential", [1, 2, 3, 4], ["a", "b", "b", "b"])
        >>> print(risks.incidence("a", float("inf")).round(6))
        0.25
        """
        t, start = self._arguments(t, given)
        logs = self._curve(incidence.log_incidence, cause, t, start, self._estimate.values[None])
        return np.exp(logs).reshape(t.shape)[()]

    def _wald(self, cause: Cause, t: Array, given: float, level: float) -> Array:
        curve = functools.partial(self._curve, incidence.log_cumulative_hazard, cause, t, given)
        structure = self._problem.structure
        centre, se = intervals.standard_error_by_differences(structure, self._estimate, curve)
        if np.isnan(self._estimate.se).any():  # no width means that only those parameters count
            se[se == 0] = np.nan
        # Outside the range of times that the families allow, the incidence is known.
        own = self._problem.sides[self._place(cause)]
        low = max(given, own.structure.outer_ends(own.model.law.support)[0])
        se[(t.ravel() <= low) | (centre == np.inf)] = 0
        with np.errstate(over="ignore"):
            return -np.expm1(-np.exp(centre + np.outer([-1, 1], normal_quantile(level) * se)))

    def incidence_interval(
        self,
        cause: Cause,
        t: npt.ArrayLike,
        level: float = 0.95,
        method: Literal["wald", "bootstrap"] = "wald",
        *,
        given: float | None = None,
        **bootstrap: Any,
    ) -> Band:
        """The cumulative incidence with pointwise confidence limits.

        Parameters
        ----------
        cause, t, given
            As for `incidence`.
        level
            The confidence level, between 0 and 1.
        method
            "wald" for the delta method on the scale of log(-log(1 - incidence)), which keeps the
            limits between 0 and 1; or "bootstrap" for percentiles.
        **bootstrap
            `replicates`, `rng` and `executor`, as for `confint`.

        Returns
        -------
        Band
            The named tuple (estimate, low, high).

        Examples
        --------
        >>> risks = fit_competing_risks("exponential", [1, 2, 3, 4], ["a", "b", "b", "b"])
        >>> print(np.round(risks.incidence_interval("a", float("inf")), 3))
        [0.25  0.039 0.872]
        """
        value = np.asarray(self.incidence(cause, t, given=given))
        t, start = self._arguments(t, given)
        limits = np.full((2, t.size), np.nan)
        valid = self._check_interval(method, level, ("wald", "bootstrap"))
        if bootstrap and method != "bootstrap":
            raise ParameterError(f"{min(bootstrap)} is an option of method='bootstrap'.")
        if valid and method == "wald":
            limits = self._wald(cause, t, start, level)
        elif valid:
            draws = intervals.bootstrap(self._problem, self._estimate, **bootstrap)
            curves = np.exp(self._curve(incidence.log_incidence, cause, t, start, draws))
            limits = intervals.percentiles(curves, level)
        return Band(value[()], *(limit.reshape(t.shape)[()] for limit in limits))

    def aalen_johansen(
        self, cause: Cause, t: npt.ArrayLike, *, given: float | None = None
    ) -> Values:
        """The cumulative incidence that the data give without a model.

        Parameters
        ----------
        cause, t, given
            As for `incidence`. With entry times, survival to the earliest is taken as given.

        Returns
        -------
        float or array
            The Aalen-Johansen estimate. It is NaN after the last time, if units remain then.

        Examples
        --------
        >>> risks = fit_competing_risks("exponential", [1, 2, 3, 4], ["a", "b", "b", "b"])
        >>> risks.aalen_johansen("b", [1, 2.5, 4]).round(6).tolist()
        [0.0, 0.25, 0.75]
        """
        rows, (t, start) = self._problem.codes == self._place(cause), self._arguments(t, given)
        curve = empirical(self.sample, given=start)
        if curve.left_out:
            warn(
                f"The estimate cannot cross a time at which no unit is at risk. It is of the units "
                f"that survive to {curve.start:g}, and leaves out {curve.left_out:g}.",
                DataWarning,
            )
        steps = np.append(0.0, aalen_johansen(self.sample, rows, curve))
        known = t <= (curve.end if curve.after[-1] > 0 else np.inf)
        return np.where(known, steps[np.searchsorted(curve.right, t, side="right")], np.nan)[()]

    def plot(
        self,
        ax: Axes | None = None,
        *,
        level: float | None = 0.95,
        given: float | None = None,
        span: tuple[float, float] | None = None,
        log: bool | None = None,
    ) -> Axes:
        """Draw each cause's cumulative incidence against the Aalen-Johansen estimate.

        Parameters
        ----------
        ax
            Where to draw; by default, in a new figure.
        level
            The level of the pointwise Wald bands, or None for none.
        given, span, log
            As for `genfam.plots.survival`.

        Returns
        -------
        Axes
            The matplotlib axes.
        """

        def fitted(cause: Cause, t: Array, start: float) -> tuple[str, Any, Any, Any]:
            fit = self.fits[cause]
            label = f"{cause}: {fit.family}" + f" [{fit.status}]" * (fit.status != "converged")
            if level is None:
                return label, self.incidence(cause, t, given=start), t * np.nan, t * np.nan
            return label, *self.incidence_interval(cause, t, level, given=start)

        failures = {cause: self._problem.codes == j for j, cause in enumerate(self.causes)}
        return plots.draw(self.sample, failures, fitted, ax, level, given, span, log)

    def to_dict(self) -> dict[str, Any]:
        """As for any fit; and under "causes", each one's name and its own fit's results."""
        causes = [
            {"cause": cause, **fit.to_dict(), "optima": finite(list(map(attrs.asdict, fit.optima)))}
            for cause, fit in self.fits.items()
        ]
        return super().to_dict() | {"causes": causes}

    @classmethod
    def _restored(
        cls, family: Family, content: Mapping[str, Any], source: str
    ) -> CompetingRisksFit:
        whole = super()._restored(family, content, source)
        root = whole._estimate.root
        own = (
            Estimate.from_record(
                fields | {"covariance_root": root[np.ix_(at, at)]}, side.model.names
            )
            for (_, side, at), fields in zip(whole._problem.parts(), content["causes"], strict=True)
        )
        return attrs.evolve(whole, own=tuple(own))


def _no_such(cause: Any, causes: Sequence[Cause]) -> str:
    hint = suggestion(str(cause), [c for c in causes if isinstance(c, str)])
    return f"No failure has the cause {cause!r:.60}.{hint} There are: {_listed(causes)}."


def _listed(causes: Iterable[Any]) -> str:
    return listing(map(repr, causes))


def _families(
    family: Family | str | Mapping[Any, Family | str], causes: list[Cause]
) -> dict[Any, Family]:
    if not isinstance(family, Mapping):
        return dict.fromkeys(causes, text.family(family))
    families = {as_cause(cause): text.family(own) for cause, own in family.items()}
    for cause in families:
        if cause not in causes:
            raise DataError(_no_such(cause, causes))
    if missing := [cause for cause in causes if cause not in families]:
        raise DataError(f"Every cause needs a family, and there is none for {_listed(missing)}.")
    return families


def risks_quietly(
    family: Family | str | Mapping[Any, Family | str], sample: Data, cause: Any
) -> CompetingRisksFit:
    """`fit_competing_risks` without its warning."""
    sample = as_sample(sample)
    rows = row_causes(sample, cause)
    if not (causes := in_order(rows)):
        raise DataError("There is no observed failure, and so no cause to fit.")
    if len(causes) > MOST_LAYERS:
        raise DataError(
            f"There are {len(causes)} different causes, and at most {MOST_LAYERS} can be fitted. "
            "Check that this is the column of causes, or join the rare ones."
        )
    families = _families(family, causes)
    series = functools.reduce(lambda rest, one: _SERIES(one, rest), reversed(families.values()))
    problem = CompetingRisks.of(series._model, sample, list(families), rows)
    own = tuple(map(estimate, problem.sides))
    return CompetingRisksFit(series, problem, Estimate.side_by_side(problem.parts(), own), own)


def fit_competing_risks(
    family: Family | str | Mapping[Any, Family | str], sample: Data, cause: npt.ArrayLike
) -> CompetingRisksFit:
    """Fit failures whose causes are known, with a family for each cause.

    Parameters
    ----------
    family
        The family of every cause, or its text; or a dict of families by cause.
    sample
        A `Sample` of exact and right-censored times, which may have entry times and weights. A
        failure of any cause is an event.
    cause
        For each row, text or a number. A censored row has None, NaN or "".

    Returns
    -------
    CompetingRisksFit
        As with `Family.fit`, any status but "converged" also gives a `FitWarning`.

    Examples
    --------
    >>> sample = Sample([1, 2, 3, 6], event=[1, 1, 1, 0])
    >>> risks = fit_competing_risks("exponential", sample, ["wear", "shock", "wear", None])
    >>> round(risks.fits["wear"].params["scale"], 6)  # 12 units of time, and 2 such failures
    6.0
    """
    return risks_quietly(family, sample, cause)._warned()
