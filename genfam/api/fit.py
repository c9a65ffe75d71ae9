"""The result of fitting a family to one sample."""

from __future__ import annotations

from concurrent.futures import Executor
from typing import TYPE_CHECKING, Any, ClassVar, Self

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
from genfam.plots.kinds import draw
from genfam.problems.base import Problem
from genfam.problems.one_sample import OneSample

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from genfam.api.family import Family

from genfam.api.result import Result


@attrs.frozen(eq=False, repr=False, slots=False)
class Fit(Result):
    """Estimates, their uncertainty, and what kind of maximum they are. See `Family.fit`."""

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
        self, p: npt.ArrayLike, level: float = 0.95, method: str = "wald", **bootstrap: Any
    ) -> bands.Band:
        """Quantiles with pointwise limits. method="bootstrap" takes `confint`'s options."""
        return self._band("ppf", p, level, method, bootstrap)

    def survival_interval(
        self, t: npt.ArrayLike, level: float = 0.95, method: str = "wald", **bootstrap: Any
    ) -> bands.Band:
        """The survival function with pointwise limits; see `quantile_interval`."""
        return self._band("sf", t, level, method, bootstrap)

    def hazard_interval(
        self, t: npt.ArrayLike, level: float = 0.95, method: str = "wald", **bootstrap: Any
    ) -> bands.Band:
        """The hazard with pointwise limits; see `quantile_interval`."""
        return self._band("hazard", t, level, method, bootstrap)

    def gof(
        self, bootstrap: int = 0, rng: Seed = 0, *, executor: Executor | None = None
    ) -> GoodnessOfFit:
        """Goodness of fit to a complete sample. Valid p-values need a bootstrap, say of 999."""
        return goodness_of_fit(
            self.family._model,
            self._estimate.values,
            self._problem.method,
            self.sample,
            bootstrap,
            rng,
            executor,
        )

    def plot(self, kind: str = "survival", ax: Axes | None = None, **options: Any) -> Axes:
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
