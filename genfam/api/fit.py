"""The result of fitting a family to a sample."""

from __future__ import annotations

import math
from collections.abc import Mapping
from concurrent.futures import Executor
from typing import TYPE_CHECKING, Any, ClassVar, Literal, Self

import attrs
import numpy as np
import numpy.typing as npt

from genfam.api.distribution import Distribution
from genfam.arguments import normal_quantile
from genfam.data.sample import Sample
from genfam.errors import FitWarning, ParameterError, warn
from genfam.inference import bands, intervals
from genfam.inference.estimate import Estimate, Optimum
from genfam.inference.goodness import GoodnessOfFit, goodness_of_fit
from genfam.inference.intervals import Intervals
from genfam.inference.profile import Profile
from genfam.io import record
from genfam.io.writing import PathLike
from genfam.likelihood.estimators import METHODS
from genfam.likelihood.redundancy import redundancy
from genfam.likelihood.structure import Structure
from genfam.model.parameters import Parameter
from genfam.numerics.randomness import Seed
from genfam.plots.kinds import draw
from genfam.problems.base import OneSample, Problem
from genfam.status import NO_MAXIMUM, Status
from genfam.symbolic.expr import Array
from genfam.tables import Table, Tabular

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from genfam.api.family import Family

CRITERIA = {"aic": "AIC", "aicc": "AICc", "bic": "BIC", "hqic": "HQIC"}


def criterion(name: str, loglik: Any, k: Any, n: Any) -> Any:
    """An information criterion. It is inf, or NaN, where the sample is too small for it."""
    with np.errstate(all="ignore"):
        small_sample = np.where(n > k + 1, np.divide(2 * n, n - k - 1), np.inf)
        hqic = np.where(n > 1, 2 * np.log(np.log(n)), np.nan)
        penalty = {"aic": 2, "aicc": small_sample, "bic": np.log(n), "hqic": hqic}[name]
        return k * penalty - 2 * loglik


class Diagnosed(Tabular):
    """What every kind of fit reports of its maximum."""

    __slots__ = ()
    _estimate: Estimate

    @property
    def loglik(self) -> float:
        """The log-likelihood at the estimates, whatever the method."""
        return self._estimate.loglik

    @property
    def n_params(self) -> int:
        """How many parameters are identified. The criteria count these."""
        return self._estimate.n_params

    @property
    def status(self) -> str:
        """One of converged, boundary, unidentified, unbounded and failed."""
        return self._estimate.status

    @property
    def notes(self) -> tuple[str, ...]:
        """What the status means here, and what to try."""
        return self._estimate.notes


@attrs.frozen(eq=False, repr=False)
class Fit(Diagnosed):
    """Estimates, their uncertainty, and what kind of maximum they are. See `Family.fit`."""

    family: Family
    sample: Sample
    method: str
    _estimate: Estimate

    _kind: ClassVar[str] = "sample"
    """What a saved file calls this class of fit."""

    @property
    def _design(self) -> Problem:
        return OneSample.of(self.family._model, self.sample, METHODS[self.method])

    @property
    def _structure(self) -> Structure:
        return Structure.of(self.family._model)

    @property
    def _parameters(self) -> tuple[Parameter, ...]:
        return self._structure.free

    def _by_name(self, values: Array) -> dict[str, float]:
        return dict(zip(self._structure.names, values.tolist(), strict=True))

    @property
    def params(self) -> dict[str, float]:
        """The estimates, by name."""
        return self._by_name(self._estimate.values)

    @property
    def se(self) -> dict[str, float]:
        """Standard errors from the observed information; NaN where there is no valid one."""
        return self._by_name(self._estimate.se)

    @property
    def cov(self) -> Array:
        """The covariance matrix, in the order of `params`; NaN where `se` is."""
        root, missing = self._estimate.root, np.isnan(self._estimate.se)
        with np.errstate(all="ignore"):
            return np.where(missing | missing[:, None], np.nan, root @ root.T)

    @property
    def distribution(self) -> Distribution:
        """The fitted distribution."""
        return self.family(**{name: self.params[name] for name in self.family.parameters})

    @property
    def n(self) -> float:
        """The number of observations, counting weights."""
        return self.sample.n

    @property
    def optima(self) -> tuple[Optimum, ...]:
        """The distinct local maxima that were met: this one, and the rest from the highest down."""
        return tuple(attrs.evolve(o, params=dict(o.params)) for o in self._estimate.optima)

    def _criterion(self, name: str) -> float:
        valid = self.method == "mle" and self.status not in NO_MAXIMUM
        return float(criterion(name, self.loglik, self.n_params, self.n)) if valid else math.nan

    @property
    def aic(self) -> float:
        """Akaike's criterion. Like the others it is NaN unless the likelihood was maximised."""
        return self._criterion("aic")

    @property
    def aicc(self) -> float:
        """Akaike's criterion corrected for small samples, which some papers call CAIC."""
        return self._criterion("aicc")

    @property
    def bic(self) -> float:
        """Schwarz's criterion."""
        return self._criterion("bic")

    @property
    def hqic(self) -> float:
        """Hannan and Quinn's criterion."""
        return self._criterion("hqic")

    def _check_interval(self, method: str, level: float, known: tuple[str, ...]) -> bool:
        """Refuse an interval that is not valid here; False if there is no maximum."""
        normal_quantile(level)
        if method not in known:
            raise ParameterError(f"method must be one of {', '.join(known)}; got {method!r}.")
        estimator = METHODS[self.method]
        if (method == "wald" and not estimator.has_errors) or (
            method == "profile" and self.method != "mle"
        ):
            raise ParameterError(
                f"A {method} interval is not valid for {estimator.title}. Use method='bootstrap'."
            )
        if self.status in NO_MAXIMUM:
            warn(f"There is no interval, since the fit's status is {self.status}.", FitWarning)
        return self.status not in NO_MAXIMUM

    def confint(
        self,
        level: float = 0.95,
        method: Literal["wald", "profile", "bootstrap"] = "wald",
        *,
        replicates: int = 999,
        rng: Seed = 0,
        executor: Executor | None = None,
    ) -> Intervals:
        """Name -> (low, high), always inside the parameter's domain.

        Wald limits are NaN where `se` is. A profile interval reaches the end of the domain where
        the profile stays flat. The bootstrap resamples the data and takes percentiles.
        """
        estimate, names = self._estimate, self._structure.names
        pairs: Any = np.full((len(names), 2), np.nan)
        if self._check_interval(method, level, ("wald", "profile", "bootstrap")):
            if method == "wald":
                pairs = [
                    intervals.wald(p.domain, value, se, level)
                    for p, value, se in zip(
                        self._parameters, estimate.values, estimate.se, strict=True
                    )
                ]
            elif method == "profile":
                pairs = intervals.profile(self._design, estimate, level)
            else:
                pairs = intervals.percentiles(
                    intervals.bootstrap(self._design, estimate, replicates, rng, executor), level
                ).T
                pairs[np.isin(names, redundancy(self._structure).names)] = np.nan
        return Intervals(
            ((n, (float(low), float(high))) for n, (low, high) in zip(names, pairs, strict=True)),
            method,
            level,
        )

    def profile(self, name: str, level: float = 0.99) -> tuple[Array, Array]:
        """A parameter's values across its profile interval, and the log-likelihood at each."""
        if name not in self.params:
            raise ParameterError(
                f"The fit has no parameter {name!r}. It has: {', '.join(self.params)}."
            )
        points = [(self.params[name], self.loglik)]
        if self._check_interval("profile", level, ("profile",)):
            curve = Profile.of(
                self._design.objective(), self._estimate, list(self.params).index(name)
            )
            for side in (-1, 1):
                walk = curve.walk(side, normal_quantile(level), longest=0.15)
                points += [(curve.value_of(z), self.loglik - drop**2 / 2) for z, drop in walk]
        values, loglik = np.array(sorted(points)).T
        return values, loglik

    def _band(
        self, function: str, at: npt.ArrayLike, level: float, method: str, options: dict[str, Any]
    ) -> bands.Band:
        valid = self._check_interval(method, level, ("wald", "bootstrap"))
        draws = None
        if valid and method == "bootstrap":
            draws = intervals.bootstrap(self._design, self._estimate, **options)
        elif options and valid:
            raise ParameterError(f"{min(options)} is an option of method='bootstrap'.")
        return bands.band(
            self.distribution,
            self._structure,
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
            METHODS[self.method],
            self.sample,
            bootstrap,
            rng,
            executor,
        )

    def _heading(self) -> list[str]:
        return [
            f"{self.family}, by {METHODS[self.method].title}",
            *self.family.formula().splitlines(),
            f"n = {self.sample}",
        ]

    def table(self) -> Table:
        """The same as `summary`."""
        return self.summary()

    def summary(self, limits: Intervals | None = None) -> Table:
        """The family's cdf, the estimates and the diagnosis. It prints, and exports like the fit.

        It shows 95% Wald intervals, or the `limits` that `confint` gave.
        """
        kind = "95% Wald" if limits is None else f"{100 * limits.level:g}% {limits.method}"
        estimate = self._estimate
        rows = [
            (
                p.name,
                value,
                se,
                *(intervals.wald(p.domain, value, se, 0.95) if limits is None else limits[p.name]),
            )
            for p, value, se in zip(self._parameters, estimate.values, estimate.se, strict=True)
        ]
        figures = [f"log-likelihood {self.loglik:.4f}"]
        figures += [
            f"{title} {value:.3f}"
            for name, title in CRITERIA.items()
            if not math.isnan(value := self._criterion(name))
        ]
        notes = [", ".join(figures), *self.notes]
        if not METHODS[self.method].has_errors:
            notes.append(
                "This method has no standard errors or criteria. Use confint(method='bootstrap')."
            )
        columns = ("parameter", "estimate", "std. error", f"{kind} low", f"{kind} high")
        return Table(
            columns,
            rows,
            [*self._heading(), f"status: {self.status}"],
            notes,
            dict.fromkeys(columns[2:], ".4g"),
        )

    def plot(self, kind: str = "survival", ax: Axes | None = None, **options: Any) -> Axes:
        """Draw the fit against its data, and return the matplotlib axes.

        `kind` is survival, density, cdf, hazard, pp, qq, ttt or profile. `options` go to the
        function of that name in `genfam.plots`.
        """
        return draw(self, kind, ax, options)

    def to_dict(self) -> dict[str, Any]:
        """The results as strict JSON would hold them: what is not finite is None."""
        head = {
            "family": str(self.family),
            "method": self.method,
            "n": self.n,
            "params": self.params,
            "se": self.se,
        }
        figures = {"loglik": self.loglik, "n_params": self.n_params} | {
            name: self._criterion(name) for name in CRITERIA
        }
        result: dict[str, Any] = record.finite(
            head | figures | {"status": self.status, "notes": list(self.notes)}
        )
        return result

    def save(self, path: PathLike) -> None:
        """Write the family, sample and results as JSON, which `genfam.load` reads."""
        record.write(
            path,
            self._kind,
            self.to_dict(),
            self.family.formula(),
            self.sample,
            self._estimate,
            self._extras(),
            self.family._model.definitions,
        )

    def _extras(self) -> Mapping[str, Any]:
        """A subclass's further fields, by the names that its constructor takes."""
        return {}

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Fit):
            return NotImplemented
        mine, theirs = (
            (type(f), f.family, f.sample, f._extras(), f.to_dict()) for f in (self, other)
        )
        return mine == theirs

    def __hash__(self) -> int:
        return hash((self.family, self.method, self.status))

    def _warned(self) -> Self:
        """The fit, after its one warning if it is no regular maximum."""
        if self.status != Status.CONVERGED:
            warn(
                f"The fit of {self.family} has status {self.status}. {' '.join(self.notes)}",
                FitWarning,
            )
        elif caution := self.sample._caution:
            warn(caution, FitWarning)
        return self
