"""The result of fitting a family to one sample."""

from __future__ import annotations

import functools
import importlib
import math
import textwrap
from concurrent.futures import Executor
from typing import TYPE_CHECKING, Any, ClassVar, Self

import attrs
import numpy.typing as npt

from genfam.api import bands
from genfam.api.distribution import Distribution
from genfam.data.sample import Sample
from genfam.errors import ParameterError, listing
from genfam.inference import components, intervals
from genfam.inference.estimate import Estimate
from genfam.inference.goodness import GoodnessOfFit, goodness_of_fit
from genfam.inference.ridge import stops_at
from genfam.numerics.randomness import Seed
from genfam.plots.kinds import FitPlot, draw
from genfam.problems.base import Problem
from genfam.problems.one_sample import OneSample
from genfam.status import NO_MAXIMUM, Status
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

    @property
    def limit(self) -> Fit | None:
        """The fit of the simpler family that a boundary fit tends to, with its own estimates.

        It is looked for when first asked for or shown, among the installed plugins.

        Returns
        -------
        Fit or None
            None unless the status is "boundary", or if no such family is found.

        Examples
        --------
        >>> import warnings
        >>> import genfam as gf
        >>> with warnings.catch_warnings(action="ignore"):
        ...     fit = gf.family("gamma_zb(weibull)").fit(gf.datasets.load("guinea_pigs"))
        >>> print(fit.limit.family, fit.limit.status)
        lognormal converged
        """
        return self._limit if self.status == Status.BOUNDARY else None

    @functools.cached_property
    def _limit(self) -> Fit | None:
        # The candidates come from the registry, which is built on this module.
        found: Fit | None = importlib.import_module("genfam.selection.limits").limit_of(self)
        return found

    def _stops_at(self) -> list[float]:
        """The observations at which the support of the fit, or of its limit, ends."""
        fit = self.limit or self
        return [] if fit.status in NO_MAXIMUM else stops_at(fit._problem, fit._estimate.values)

    def _estimates_text(self) -> str:
        """The estimates in one line, each with its standard error if it has one."""
        return ", ".join(
            f"{name} = {value:.6g}" + ("" if math.isnan(se) else f" (std. error {se:.3g})")
            for (name, value), se in zip(self.params.items(), self.se.values(), strict=True)
        )

    def _limit_sentences(self) -> list[str]:
        """What there is to say of the limit, and of a support that stops at an observation."""
        sentences = []
        if limit := self.limit:
            sentences += [
                f"limit: {limit.family}, with {', '.join(limit._figures()[:2])}",
                limit._estimates_text() or "It has no free parameter.",
            ]
        if ends := self._stops_at():
            sentences.append(
                f"The support stops at the data's own {listing(f'{x:.6g}' for x in ends)}, so the "
                "fit rules out any value beyond."
            )
        if limit:
            sentences.append(
                "The values below are on the way to that limit, or at it. Report the limit's."
            )
        return sentences

    def _limit_lines(self) -> list[str]:
        wrapper = textwrap.TextWrapper(100, break_long_words=False, break_on_hyphens=False)
        return [line for words in self._limit_sentences() for line in wrapper.wrap(words)]

    def _band(
        self,
        function: str,
        at: npt.ArrayLike,
        level: float,
        method: str,
        side: bands.Side,
        options: dict[str, Any],
    ) -> bands.Band:
        bands.two_sided_level(level, side)
        valid = self._check_interval(method, level, ("wald", "profile", "bootstrap"))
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
            side,
            self._problem if method == "profile" else None,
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
