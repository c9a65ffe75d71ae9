"""The result of fitting a family to one sample."""

from __future__ import annotations

from concurrent.futures import Executor
from typing import TYPE_CHECKING, Any, ClassVar, Self

import attrs
import numpy.typing as npt

from genfam.api import bands
from genfam.api.distribution import Distribution
from genfam.data.sample import Sample
from genfam.inference import components
from genfam.inference.estimate import Estimate
from genfam.inference.function_profile import Profiled
from genfam.inference.goodness import GoodnessOfFit, goodness_of_fit
from genfam.inference.ridge import stops_at
from genfam.numerics.randomness import Seed
from genfam.plots.kinds import FitPlot, draw
from genfam.problems.base import Problem
from genfam.problems.one_sample import OneSample
from genfam.status import NO_MAXIMUM
from genfam.symbolic.expr import Array

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from genfam.api.family import Family

from genfam.api.result import Result


@attrs.frozen(eq=False, repr=False, slots=False)
class Fit(Result):
    """Estimates, their uncertainty, and what kind of maximum they are. `Family.fit` makes one.

    Examples
    --------
    >>> from genfam.baselines import exponential
    >>> fit = exponential.fit([1, 2, 6, 3])
    >>> fit.status, round(fit.params["scale"], 6), round(fit.se["scale"], 6)
    ('converged', 3.0, 1.5)
    >>> print(fit.distribution.mean().round(6))
    3.0
    """

    family: Family
    _problem: OneSample
    _estimate: Estimate

    _problem_type: ClassVar[type[Problem]] = OneSample

    @property
    def sample(self) -> Sample:
        """The data."""
        return self._problem.sample

    @property
    def distribution(self) -> Distribution:
        """The fitted distribution."""
        return self.family(**{name: self.params[name] for name in self.family.parameters})

    def membership(self) -> Array:
        """For each row of the sample, the probability that its unit is of the first component.

        For a cure that is the probability that the unit is not cured.
        """
        return components.membership(self.family._model, self.distribution.params, self.sample)

    def _stops_at(self) -> list[float]:
        fit = self.limit or self
        return [] if fit.status in NO_MAXIMUM else stops_at(fit._problem, fit._estimate.values)

    def _band(
        self,
        function: str,
        at: npt.ArrayLike,
        level: float,
        method: str,
        side: bands.Side,
        options: dict[str, Any],
    ) -> bands.Band:
        valid, draws = self._band_draws(level, method, side, options)
        structure, found = self._problem.structure, self._estimate
        is_profile = valid and method == "profile"
        return bands.band(
            self.distribution,
            structure,
            found if valid else None,
            function,
            at,
            level,
            draws,
            side,
            Profiled(self._problem.objective(), found, structure, found) if is_profile else None,
        )

    def quantile_interval(
        self,
        p: npt.ArrayLike,
        level: float = 0.95,
        method: bands.IntervalMethod = "wald",
        side: bands.Side = "both",
        **bootstrap: Any,
    ) -> bands.Band:
        """Quantiles with pointwise confidence limits. The B10 life is the quantile at 0.1.

        Parameters
        ----------
        p
            The shares that have failed.
        level
            The confidence level, of the interval or of its one bound.
        method
            "wald", "profile" or "bootstrap".
        side
            "both"; or "lower" or "upper" for one bound, with the other at the end of the range.
        **bootstrap
            `replicates`, `rng` and `executor`, as in `confint`.

        Returns
        -------
        Band
            (estimate, low, high), each with the shape of `p`.

        Examples
        --------
        >>> import genfam as gf
        >>> sample = gf.Sample([1.5, 1.75, 1.95] + [2.1] * 5, event=[1] * 3 + [0] * 5)
        >>> b10 = gf.family("weibull").fit(sample).quantile_interval(0.1, 0.9, "profile", "lower")
        >>> print(f"{b10.low:.4f} {b10.high}")
        1.1474 inf
        """
        return self._band("ppf", p, level, method, side, bootstrap)

    def survival_interval(
        self,
        t: npt.ArrayLike,
        level: float = 0.95,
        method: bands.IntervalMethod = "wald",
        side: bands.Side = "both",
        **bootstrap: Any,
    ) -> bands.Band:
        """The survival function with pointwise limits; see `quantile_interval`."""
        return self._band("sf", t, level, method, side, bootstrap)

    def hazard_interval(
        self,
        t: npt.ArrayLike,
        level: float = 0.95,
        method: bands.IntervalMethod = "wald",
        side: bands.Side = "both",
        **bootstrap: Any,
    ) -> bands.Band:
        """The hazard with pointwise limits; see `quantile_interval`."""
        return self._band("hazard", t, level, method, side, bootstrap)

    def gof(
        self, bootstrap: int = 0, rng: Seed = 0, *, executor: Executor | None = None
    ) -> GoodnessOfFit:
        """Goodness of fit to a complete or right-censored sample.

        Parameters
        ----------
        bootstrap
            How many samples to draw from the fit and refit. Valid p-values need some, say 999.
        rng
            A seed or a NumPy generator, for the bootstrap.
        executor
            Where to run the refits, such as a `ProcessPoolExecutor`. The result is the same.

        Returns
        -------
        GoodnessOfFit
            The Kolmogorov-Smirnov, Cramér-von Mises, Anderson-Darling and related statistics, and
            their p-values. It prints as a table. With censoring they compare the fit with the
            Kaplan-Meier curve, and the bootstrap's samples are censored alike.

        Examples
        --------
        >>> from genfam.baselines import exponential
        >>> round(exponential.fit([1, 2, 6]).gof().ks, 4)  # the cdf at 1, which is 1 - exp(-1/3)
        0.2835
        """
        return goodness_of_fit(self._problem, self._estimate.values, bootstrap, rng, executor)

    def plot(self, kind: FitPlot = "survival", ax: Axes | None = None, **options: Any) -> Axes:
        """Draw the fit against its data, and return the matplotlib axes.

        `kind` is survival, density, cdf, hazard, probability, pp, qq, ttt or profile. `options` go
        to the function of that name in `genfam.plots`.
        """
        return draw(self, kind, ax, options)

    def _sharing(self, sample: Sample) -> Self:
        """The fit with this equal sample in place of the copy that came back from a worker."""
        return attrs.evolve(self, problem=self._problem.sharing(sample))
