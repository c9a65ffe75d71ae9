"""What every kind of fit offers: estimates, criteria, intervals, printing and saving."""

from __future__ import annotations

import functools
import importlib
import math
import textwrap
from collections.abc import Mapping
from concurrent.futures import Executor
from typing import TYPE_CHECKING, Any, ClassVar, Literal, Self

import attrs
import numpy as np

from genfam.api import bands
from genfam.arguments import normal_quantile
from genfam.errors import FitWarning, ParameterError, listing, warn
from genfam.inference import intervals
from genfam.inference.estimate import Estimate, Optimum, doubts
from genfam.inference.intervals import Intervals
from genfam.io import record
from genfam.io.writing import PathLike
from genfam.likelihood.redundancy import redundancy
from genfam.numerics.randomness import Seed
from genfam.problems.base import Problem
from genfam.status import NO_MAXIMUM, Status
from genfam.symbolic.expr import Array
from genfam.tables import Table, Tabular

if TYPE_CHECKING:
    from genfam.api.family import Family
    from genfam.api.posterior import Posterior

CRITERIA = {"aic": "AIC", "aicc": "AICc", "bic": "BIC", "hqic": "HQIC"}


def criterion(name: str, loglik: Any, k: Any, n: Any) -> Any:
    """An information criterion. It is inf, or NaN, where the sample is too small for it."""
    with np.errstate(all="ignore"):
        small_sample = np.where(n > k + 1, np.divide(2 * n, n - k - 1), np.inf)
        hqic = np.where(n > 1, 2 * np.log(np.log(n)), np.nan)
        penalty = {"aic": 2, "aicc": small_sample, "bic": np.log(n), "hqic": hqic}[name]
        return k * penalty - 2 * loglik


def formula_fields(family: Family) -> dict[str, Any]:
    """What a saved file holds of a family besides its name: its formula, and any definitions."""
    model = family._model
    fields: dict[str, Any] = {"formula": model.display().as_written()}
    if model.definitions:
        fields["definitions"] = [d._asdict() for d in model.definitions]
    return fields


def posterior_of(*args: Any) -> Posterior:
    """`Posterior._sampled`, with its warning. The sampler is loaded on first use."""
    post: Posterior = importlib.import_module("genfam.api.posterior").Posterior._sampled(*args)
    return post._warned()


@attrs.frozen(eq=False, repr=False, slots=False)
class Result(Tabular):
    """What every kind of fit offers: estimates, criteria, intervals, a summary and saving.

    `Fit` and the other kinds of result add only what is their own. Print one for its summary, and
    read `status` and `notes` before relying on `params`.
    """

    family: Family
    _problem: Problem
    _estimate: Estimate

    _problem_type: ClassVar[type[Problem]]

    @property
    def method(self) -> str:
        """The name of the estimator, such as "mle"."""
        return self._problem.method.name

    def _by_name(self, values: Array) -> dict[str, float]:
        return dict(zip(self._problem.structure.names, values.tolist(), strict=True))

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
    def loglik(self) -> float:
        """The log-likelihood at the estimates, whatever the method."""
        return self._estimate.loglik

    @property
    def n_params(self) -> int:
        """How many parameters are identified. The criteria count these."""
        return self._estimate.n_params

    @property
    def status(self) -> Status:
        """One of converged, boundary, unidentified, unbounded and failed."""
        return self._estimate.status

    @property
    def notes(self) -> tuple[str, ...]:
        """What the status means here, and what to try."""
        return self._estimate.notes

    @property
    def n(self) -> float:
        """The number of observations, counting weights."""
        return self._problem.n

    @property
    def optima(self) -> tuple[Optimum, ...]:
        """The distinct local maxima that were met: this one, and the rest from the highest down."""
        return tuple(attrs.evolve(o, params=dict(o.params)) for o in self._estimate.optima)

    @property
    def limit(self) -> Self | None:
        """The fit of the simpler family that a boundary fit tends to, with its own estimates.

        It is looked for when first asked for or shown, among the installed plugins.

        Returns
        -------
        Result or None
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
    def _limit(self) -> Self | None:
        # The candidates come from the registry, which is built on this module.
        found: Self | None = importlib.import_module("genfam.selection.limits").limit_of(self)
        return found

    def _stops_at(self) -> list[float]:
        """The observations at which the support of the fit, or of its limit, ends."""
        return []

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
        """Lines to go above the estimates, about the limit."""
        wrapper = textwrap.TextWrapper(100, break_long_words=False, break_on_hyphens=False)
        return [line for words in self._limit_sentences() for line in wrapper.wrap(words)]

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
        estimator = self._problem.method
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
        """Confidence intervals for the parameters, always inside their domains.

        Parameters
        ----------
        level
            The confidence level, between 0 and 1.
        method
            "wald" uses the standard errors, and gives NaN where `se` does. "profile" follows the
            profile likelihood, and reaches the end of the domain where that stays flat.
            "bootstrap" resamples the data, or runs their censoring scheme again on the fitted law,
            and takes percentiles.
        replicates
            How many bootstrap samples to refit.
        rng
            A seed or a NumPy generator, for the bootstrap.
        executor
            Where to run the refits, such as a `ProcessPoolExecutor`. The result is the same.

        Returns
        -------
        Intervals
            A dict of (low, high) by name. `summary` can show it.

        Examples
        --------
        >>> from genfam.baselines import exponential
        >>> exponential.fit([1, 2, 6, 3]).confint()  # 3 exp(-1.96 / 2) and 3 exp(1.96 / 2)
        <95% wald intervals {'scale': (1.12595, 7.99322)}>
        """
        estimate, names = self._estimate, self._problem.structure.names
        pairs: Any = np.full((len(names), 2), np.nan)
        if self._check_interval(method, level, bands.INTERVAL_METHODS):
            if method == "wald":
                pairs = [
                    intervals.wald(p.domain, value, se, level)
                    for p, value, se in zip(
                        self._problem.structure.free, estimate.values, estimate.se, strict=True
                    )
                ]
            elif method == "profile":
                pairs = intervals.profile_limits(self._problem, estimate, names, level)
            else:
                pairs = intervals.percentiles(
                    intervals.bootstrap(self._problem, estimate, replicates, rng, executor), level
                ).T
                pairs[np.isin(names, redundancy(self._problem.structure).names)] = np.nan
        return Intervals(
            ((n, (float(low), float(high))) for n, (low, high) in zip(names, pairs, strict=True)),
            method,
            level,
        )

    def profile(self, name: str, level: float = 0.99) -> tuple[Array, Array]:
        """The profile log-likelihood of one parameter.

        Parameters
        ----------
        name
            The parameter. The others are maximised over at each of its values.
        level
            The curve spans the profile interval of this level.

        Returns
        -------
        values, loglik : array
            The parameter's values in rising order, and the log-likelihood at each.

        Examples
        --------
        >>> from genfam.baselines import exponential
        >>> values, loglik = exponential.fit([1, 2, 6]).profile("scale")
        >>> print(values[loglik.argmax()].round(6))
        3.0
        """
        if name not in self.params:
            raise ParameterError(
                f"The fit has no parameter {name!r}. It has: {', '.join(self.params)}."
            )
        if not self._check_interval("profile", level, ("profile",)):
            return np.array([self.params[name]]), np.array([self.loglik])
        return intervals.profile_curves(self._problem, self._estimate, [name], level)[0]

    def posterior(
        self,
        priors: Mapping[str, Any] | None = None,
        *,
        draws: int = 4000,
        chains: int = 4,
        rng: Seed = 0,
    ) -> Posterior:
        """Sample the posterior of this model and these data. See `Family.posterior`."""
        return posterior_of(self.family, self._problem, self._estimate, priors, draws, chains, rng)

    def _band_draws(
        self, level: float, method: str, side: bands.Side, options: dict[str, Any]
    ) -> tuple[bool, Array | None]:
        """Whether a curve can have limits, and any bootstrap estimates that they are made of."""
        bands.two_sided_level(level, side)
        valid = self._check_interval(method, level, bands.INTERVAL_METHODS)
        if valid and method == "bootstrap":
            return valid, intervals.bootstrap(self._problem, self._estimate, **options)
        if options and valid:
            raise ParameterError(f"{min(options)} is an option of method='bootstrap'.")
        return valid, None

    def _derived_rows(self) -> list[tuple[Any, ...]]:
        """Rows for the top of the summary, of quantities that follow from the parameters."""
        return []

    def _figures(self) -> list[str]:
        criteria = ((title, self._criterion(name)) for name, title in CRITERIA.items())
        return [
            f"log-likelihood {self.loglik:.4f}",
            *(f"{title} {value:.3f}" for title, value in criteria if not math.isnan(value)),
        ]

    def table(self) -> Table:
        """The same as `summary`."""
        return self.summary()

    def summary(self, limits: Intervals | None = None) -> Table:
        """The family's cdf, the estimates and the diagnosis.

        Parameters
        ----------
        limits
            What `confint` gave, to show in place of 95% Wald intervals.

        Returns
        -------
        Table
            It prints, and exports to CSV, Markdown and LaTeX as the fit does.

        Examples
        --------
        >>> from genfam.baselines import exponential
        >>> fit = exponential.fit([1, 2, 6])
        >>> fit.summary(fit.confint(0.9, "profile")).columns[-1]
        '90% profile high'
        """
        kind = "95% Wald" if limits is None else f"{100 * limits.level:g}% {limits.method}"
        estimate = self._estimate
        derived = self._derived_rows()
        rows = derived + [
            (
                p.name,
                value,
                se,
                *(intervals.wald(p.domain, value, se, 0.95) if limits is None else limits[p.name]),
            )
            for p, value, se in zip(
                self._problem.structure.free, estimate.values, estimate.se, strict=True
            )
        ]
        notes = [", ".join(self._figures()), *self.notes]
        if not self._problem.method.has_errors:
            notes.append(
                "This method has no standard errors or criteria. Use confint(method='bootstrap')."
            )
        columns = (
            "quantity" if derived else "parameter",
            "estimate",
            "std. error",
            f"{kind} low",
            f"{kind} high",
        )
        return Table(
            columns,
            rows,
            [*self._problem.heading(), f"status: {self.status}", *self._limit_lines()],
            notes,
            dict.fromkeys(columns[2:], ".4g"),
        )

    def to_dict(self) -> dict[str, Any]:
        """The results as strict JSON would hold them: what is not finite is None."""
        head = {
            "family": str(self.family),
            "method": self.method,
            "n": self.n,
            "params": self.params,
            "se": self._by_name(self._estimate.se),
        }
        figures = {"loglik": self.loglik, "n_params": self.n_params} | {
            name: self._criterion(name) for name in CRITERIA
        }
        result: dict[str, Any] = record.finite(
            head | figures | {"status": self.status, "notes": list(self.notes)}
        )
        return result

    def save(self, path: PathLike) -> None:
        """Write the family, data and results as JSON, which `genfam.load` reads.

        Parameters
        ----------
        path
            The file to write.

        Examples
        --------
        >>> import genfam as gf
        >>> fit = gf.family("exponential").fit([1, 2, 6])
        >>> fit.save("fit.json")
        >>> gf.load("fit.json") == fit
        True
        """
        problem, fields = self._problem, self.to_dict() | formula_fields(self.family)
        version = max(problem.format_version, 2 if "definitions" in fields else 1)
        record.write(
            path, problem.kind, version, fields | self._estimate.to_record() | problem.to_record()
        )

    @classmethod
    def _restored(cls, family: Family, content: Mapping[str, Any], source: str) -> Self:
        """The inverse of `save`, with a warning if the values no longer give the log-likelihood."""
        problem = cls._problem_type.from_record(family._model, content)
        found = Estimate.from_record(content, problem.structure.names)
        if found.status not in NO_MAXIMUM:
            for p, value in zip(problem.structure.free, found.values, strict=True):
                p.domain.check(p.name, value)
            now = problem.loglik_at(found.values)
            if not np.isclose(now, found.loglik, rtol=1e-8, atol=1e-4):
                warn(
                    f"{source} records a log-likelihood of {found.loglik:.4f}, but its values now "
                    f"give {now:.4f}. A plugin's formula, or the file, has changed since it was "
                    "saved. Fit again.",
                    FitWarning,
                )
        return cls(family, problem, found)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Result):
            return NotImplemented
        return self._problem == other._problem and self.to_dict() == other.to_dict()

    def __hash__(self) -> int:
        return hash((self.family, self.method, self.status))

    def _with_notes(self, *notes: str) -> Self:
        return attrs.evolve(
            self, estimate=attrs.evolve(self._estimate, notes=(*self.notes, *notes))
        )

    def _warned(self) -> Self:
        """The fit, after its one warning if it is no regular maximum or its data are in doubt."""
        if self.status != Status.CONVERGED:
            warn(
                f"The fit of {self.family} has status {self.status}. {' '.join(self.notes)}",
                FitWarning,
            )
        elif cautions := doubts(self._problem, self._estimate.values, self.status):
            warn(" ".join(cautions), FitWarning)
        return self
