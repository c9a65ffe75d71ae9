"""The result of fitting a family to one sample."""

from __future__ import annotations

from concurrent.futures import Executor
from typing import TYPE_CHECKING, Any, ClassVar, Literal, Self

import attrs
import numpy.typing as npt

from genfam.api import bands
from genfam.api.distribution import Distribution
from genfam.data.sample import Sample
from genfam.errors import ParameterError
from genfam.inference import components, intervals
from genfam.inference.estimate import Estimate
from genfam.inference.goodness import GoodnessOfFit, goodness_of_fit
from genfam.numerics.randomness import Seed
from genfam.plots.kinds import FitPlot, draw
from genfam.problems.base import Problem
from genfam.problems.one_sample import OneSample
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

    def _band(
        self, function: str, at: npt.ArrayLike, level: float, method: str, options: dict[str, Any]
    ) -> bands.Band:
        valid = self._check_interval(method, level, ("wald", "bootstrap"))
        draws = None
        if valid and method == "bootstrap":
            draws = intervals.bootstrap(self._problem, self._estimate, **options)
        elif options and valid:
            raise ParameterError(f"{min(options)} is an option of method='bootstrap'.")
        return bands.band(
            self.distribution,
            self._problem.structure,
            self._estimate if valid else None,
            function,
            at,
            level,
            draws,
        )

    def quantile_interval(
        self,
        p: npt.ArrayLike,
        level: float = 0.95,
        method: Literal["wald", "bootstrap"] = "wald",
        **bootstrap: Any,
    ) -> bands.Band:
        """Quantiles, such as the B10 life, with pointwise confidence limits.

        Parameters
        ----------
        p
            The share that has failed: a number or an array.
        level
            The confidence level, between 0 and 1.
        method
            "wald" for the delta method, or "bootstrap" for percentiles.
        **bootstrap
            `replicates`, `rng` and `executor`, as for `confint`.

        Returns
        -------
        Band
            The named tuple (estimate, low, high).

        Examples
        --------
        >>> from genfam.baselines import exponential
        >>> b10 = exponential.fit([1, 2, 6, 3]).quantile_interval(0.1)
        >>> print(b10.estimate.round(3), b10.low.round(3), b10.high.round(3))
        0.316 0.119 0.842
        """
        return self._band("ppf", p, level, method, bootstrap)

    def survival_interval(
        self,
        t: npt.ArrayLike,
        level: float = 0.95,
        method: Literal["wald", "bootstrap"] = "wald",
        **bootstrap: Any,
    ) -> bands.Band:
        """The survival function with pointwise limits; see `quantile_interval`."""
        return self._band("sf", t, level, method, bootstrap)

    def hazard_interval(
        self,
        t: npt.ArrayLike,
        level: float = 0.95,
        method: Literal["wald", "bootstrap"] = "wald",
        **bootstrap: Any,
    ) -> bands.Band:
        """The hazard with pointwise limits; see `quantile_interval`."""
        return self._band("hazard", t, level, method, bootstrap)

    def gof(
        self, bootstrap: int = 0, rng: Seed = 0, *, executor: Executor | None = None
    ) -> GoodnessOfFit:
        """Test the goodness of fit to a complete sample.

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
            their p-values. It prints as a table.

        Examples
        --------
        >>> from genfam.baselines import exponential
        >>> round(exponential.fit([1, 2, 6]).gof().ks, 4)  # the cdf at 1, which is 1 - exp(-1/3)
        0.2835
        """
        return goodness_of_fit(
            self.family._model,
            self._estimate.values,
            self._problem.method,
            self.sample,
            bootstrap,
            rng,
            executor,
        )

    def plot(self, kind: FitPlot = "survival", ax: Axes | None = None, **options: Any) -> Axes:
        """Draw the fit against its data, and return the matplotlib axes.

        `kind` is survival, density, cdf, hazard, pp, qq, ttt or profile. `options` go to the
        function of that name in `genfam.plots`.
        """
        return draw(self, kind, ax, options)

    def _sharing(self, sample: Sample) -> Self:
        """The fit with this equal sample in place of the copy that came back from a worker."""
        problem = self._problem
        prepared = sample if problem.prepared is problem.sample else problem.prepared
        return attrs.evolve(self, problem=attrs.evolve(problem, sample=sample, prepared=prepared))
