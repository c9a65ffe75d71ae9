"""The result of a Bayesian fit."""

from __future__ import annotations

import contextlib
import functools
import importlib
import math
import warnings
from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any, ClassVar, Literal, Self

import attrs
import numpy as np

from genfam.api.distribution import Distribution
from genfam.api.result import formula_fields
from genfam.errors import DataError, FitWarning, ParameterError, warn
from genfam.inference.bayes import convergence, run, summaries
from genfam.inference.estimate import Estimate
from genfam.inference.intervals import Intervals
from genfam.io import record
from genfam.io.writing import PathLike
from genfam.plots import posteriors
from genfam.problems.base import Problem
from genfam.status import Status
from genfam.symbolic.expr import Array
from genfam.tables import Table, Tabular

if TYPE_CHECKING:
    from genfam.api.family import Family

_MOST_EXPORTED = 2 * 10**7
"""Pointwise log-likelihoods that go to ArviZ unasked: 160 MB."""


@attrs.frozen(eq=False, repr=False, slots=False)
class Posterior(Tabular):
    """Draws of the parameters, and what follows from them. See `Family.posterior`."""

    family: Family
    _problem: Problem
    _run: run.Run

    _kind: ClassVar[str] = "posterior"

    @classmethod
    def _sampled(cls, family: Family, problem: Problem, found: Estimate | None, *args: Any) -> Self:
        return cls(family, problem, run.sample(problem, found, *args))

    def _warned(self) -> Self:
        if self.status == Status.FAILED:
            notes = " ".join(self.notes)
            warn(f"The posterior of {self.family} has status failed. {notes}", FitWarning)
        elif cautions := self._problem.cautions:
            warn(" ".join(cautions), FitWarning)
        return self

    @property
    def draws(self) -> dict[str, Array]:
        """Each parameter's draws, as chains by draws."""
        return {name: self._run.values[..., j].copy() for j, name in enumerate(self._run.priors)}

    @property
    def _rows(self) -> Array:
        return self._run.values.reshape(-1, len(self._run.priors))

    def _each(self, function: Callable[[Array], Any]) -> dict[str, float]:
        with np.errstate(over="ignore"):
            return {name: float(function(own)) for name, own in self.draws.items()}

    @property
    def priors(self) -> dict[str, str]:
        """Each parameter's prior, in words."""
        return dict(self._run.priors)

    @property
    def status(self) -> Status:
        """Either converged, or failed: the chains have not mixed, or they diverge."""
        return self._run.status

    @property
    def notes(self) -> tuple[str, ...]:
        """Why a run failed and what to try, and where the priors decide the answer."""
        return self._run.notes

    @property
    def n(self) -> float:
        """The number of observations, counting weights."""
        return self._problem.n

    @property
    def mean(self) -> dict[str, float]:
        """The posterior means."""
        return self._each(np.mean)

    @property
    def sd(self) -> dict[str, float]:
        """The posterior standard deviations."""
        return self._each(lambda own: (size := np.abs(own).max()) * np.std(own / size, ddof=1))

    @property
    def rhat(self) -> dict[str, float]:
        """Rank-normalised split R-hat. Above 1.01 the chains disagree."""
        return self._each(convergence.rhat)

    @property
    def ess(self) -> dict[str, float]:
        """Bulk effective sample sizes: how many independent draws these are worth."""
        return self._each(convergence.bulk_size)

    @property
    def ess_tail(self) -> dict[str, float]:
        """Effective sample sizes for the 5% and 95% quantiles."""
        return self._each(convergence.tail_size)

    @functools.cached_property
    def _waic(self) -> summaries.Waic:
        try:
            return summaries.waic(self._problem, self._rows)
        except DataError:
            return summaries.Waic(math.nan, math.nan)

    @property
    def waic(self) -> float:
        """Watanabe's criterion on the scale of AIC, so lower is better.

        It is NaN for a kind of fit that has no log-likelihood for each observation.
        """
        return self._waic.value

    @property
    def p_waic(self) -> float:
        """The effective number of parameters that `waic` counts."""
        return self._waic.penalty

    def _quantities(self, of: Mapping[str, Any] | None, at: Any) -> dict[str, Array]:
        if of is None:
            return self.draws
        shape = self._run.values.shape[:2]
        if isinstance(of, Mapping):
            found = {n: self.apply(q, at) if callable(q) else np.asarray(q) for n, q in of.items()}
            if all(own.shape == shape for own in found.values()):
                return found
        raise ParameterError(
            "of must be a dict by name, of functions that give one number or of their draws, such "
            "as {'median': lambda d: d.median()}."
        )

    def estimate(
        self,
        loss: summaries.Loss = "squared",
        c: float | None = None,
        *,
        of: Mapping[str, Any] | None = None,
        at: Any = None,
    ) -> dict[str, float]:
        """Bayes estimates.

        Parameters
        ----------
        loss
            "squared" gives the mean and "absolute" the median. "linex" gives
            -log(E exp(-c x))/c, and "entropy" (the general entropy loss) gives (E x^-c)^(-1/c).
        c
            The constant of the last two, 1 by default. If it is positive, too high an estimate
            costs more than too low a one.
        of
            Other quantities than the parameters: by name, functions as for `apply`, or draws.
        at
            For those functions in a regression, one row of covariates.

        Returns
        -------
        dict
            The estimates by name.
        """
        return summaries.estimates(self._quantities(of, at), loss, c)

    def interval(
        self,
        level: float = 0.95,
        kind: summaries.Kind = "equal",
        *,
        of: Mapping[str, Any] | None = None,
        at: Any = None,
    ) -> Intervals:
        """Credible intervals.

        Parameters
        ----------
        level
            The posterior probability of each.
        kind
            "equal" for equal tails, or "hpd" for the shortest interval.
        of, at
            As for `estimate`.

        Returns
        -------
        dict
            Name -> (low, high).
        """
        pairs = [
            (n, summaries.interval(q, level, kind)) for n, q in self._quantities(of, at).items()
        ]
        return Intervals(pairs, "HPD" if kind == "hpd" else "equal-tailed", level)

    def _distribution(self, values: Array, at: Any = None) -> Distribution:
        """The distributions for values whose last axis is the parameters."""
        model, own = self._problem.law_at(values, at)
        return attrs.evolve(self.family, model=model)(*own)

    def apply(self, function: Callable[[Distribution], Any], at: Any = None) -> Array:
        """Draws of any property of the distribution.

        Parameters
        ----------
        function
            Takes a `Distribution`, and gives a number or an array. It is tried on all the draws
            at once, and else called for each.
        at
            For a regression, one row of covariates.

        Returns
        -------
        ndarray
            Chains by draws, and then the axes of the function's result.

        Examples
        --------
        >>> from genfam.baselines import weibull
        >>> weibull.posterior([3, 5, 6, 9, 14]).apply(lambda d: d.sf([4, 8, 12])).shape
        (4, 1000, 3)
        """
        if not callable(function):
            raise ParameterError(
                f"apply takes a function, such as lambda d: d.ppf(0.1); got {function!r:.60}."
            )

        def each(rows: Array) -> Array:
            return np.array([function(self._distribution(row, at)) for row in rows], dtype=float)

        rows, found = self._rows, None
        some = np.linspace(0, len(rows) - 1, 5).astype(int)
        probe = each(rows[some])
        # A function that was written for one distribution may fail on many, or mix them up.
        with contextlib.suppress(Exception), warnings.catch_warnings():
            warnings.simplefilter("error", DeprecationWarning)
            stacked = np.expand_dims(rows, tuple(range(1, probe.ndim)))
            together = np.asarray(function(self._distribution(stacked, at)), dtype=float)
            if together.shape == (len(rows), *probe.shape[1:]) and np.allclose(
                together[some], probe, rtol=1e-7, atol=0, equal_nan=True
            ):
                found = together
        shape = *self._run.values.shape[:2], *probe.shape[1:]
        return np.reshape(each(rows) if found is None else found, shape)

    def plot(
        self, kind: Literal["trace", "pairs", "survival"] = "trace", ax: Any = None, **options: Any
    ) -> Any:
        """Draw the chains, the parameters in pairs, or the predictive survival curve.

        Parameters
        ----------
        kind
            "trace", "pairs" or "survival".
        ax
            Matplotlib axes to draw on: one for "survival", and else an array of the right shape.
        **options
            "trace" and "pairs" take `parameters`, a list of names. "survival" takes `level`, `at`
            as for `apply`, and `span`, `log` and `given` as `genfam.plots.survival` does.

        Returns
        -------
        Axes or ndarray of Axes
        """
        if kind in ("survival", "predictive"):
            at = options.pop("at", None)
            rows = self._rows[:: max(1, len(self._rows) // posteriors.CURVES)]
            sample = getattr(self._problem, "sample", None) if at is None else None
            d = self._distribution(rows[:, None], at)
            return posteriors.survival(d, sample, self.status, ax, **options)
        if kind not in ("trace", "pairs"):
            raise ParameterError(f"kind must be trace, pairs or survival; got {kind!r:.80}.")
        return getattr(posteriors, kind)(self.draws, self.status, ax, **options)

    def to_arviz(self, *, log_likelihood: bool | None = None) -> Any:
        """The draws for ArviZ, which is the extra genfam[arviz].

        Parameters
        ----------
        log_likelihood
            Whether to add each observation's, for `arviz.loo`. A row of weight 3 is there three
            times. By default it is added if there is one, the weights are whole numbers, and it
            needs no more than 160 MB.

        Returns
        -------
        DataTree or InferenceData
            Whichever the installed ArviZ uses.
        """
        try:
            with warnings.catch_warnings():  # its announcement of its own next release
                warnings.simplefilter("ignore", FutureWarning)
                arviz = importlib.import_module("arviz")
        except ImportError:
            raise ModuleNotFoundError(
                "to_arviz needs ArviZ, the extra genfam[arviz]. Run `pip install arviz`.",
                name="arviz",
            ) from None
        groups, rows, weights = {"posterior": self.draws}, self._rows, self._problem.weights
        whole = weights is None or not np.any(weights % 1)
        if log_likelihood is None:
            small = len(rows) * self.n <= _MOST_EXPORTED
            log_likelihood = whole and small and not math.isnan(self.waic)
        if log_likelihood:
            if not whole:
                raise DataError("ArviZ has no weights, and these are not whole numbers.")
            terms = self._problem.pointwise(rows).reshape(*self._run.values.shape[:2], -1)
            counts = 1 if weights is None else weights.astype(int)
            groups["log_likelihood"] = {"observed": np.repeat(terms, counts, axis=-1)}
        is_old = arviz.__version__.startswith("0.")
        return arviz.from_dict(**groups) if is_old else arviz.from_dict(groups)

    def table(self) -> Table:
        """The same as `summary`."""
        return self.summary()

    def summary(self, limits: Intervals | None = None) -> Table:
        """The estimates, the diagnosis and the priors. It prints, and exports like the posterior.

        It shows 95% equal-tailed intervals, or the `limits` that `interval` gave.
        """
        limits = self.interval() if limits is None else limits
        kind = f"{100 * limits.level:g}%{' HPD' * (limits.method == 'HPD')}"
        columns = "parameter", "mean", "sd", "median", f"{kind} low", f"{kind} high", "R-hat", "ESS"
        figures = self.mean, self.sd, self.estimate("absolute"), limits, self.rhat, self.ess
        rows = [(n, *np.hstack([f[n] for f in figures]).tolist()) for n in self._run.priors]
        title, *rest = self._problem.heading()
        title = title.replace(f", by {self._problem.method.title}", "")
        chains, length, _ = self._run.values.shape
        size = f"{chains} chain{'s' * (chains > 1)} of {length} draws"
        if not math.isnan(self.waic):
            size += f", WAIC {self.waic:.2f} with {self.p_waic:.1f} effective parameters"
        priors = (f"Prior for {name}: {text}" for name, text in self._run.priors.items())
        return Table(
            columns,
            rows,
            [f"Posterior of {title}", *rest, f"status: {self.status}"],
            [size, *priors, *self.notes],
            dict.fromkeys(columns, ".4g") | {"R-hat": ".3f", "ESS": ".0f"},
        )

    def to_dict(self) -> dict[str, Any]:
        """The results, without the draws, as strict JSON would hold them."""
        head = {"family": str(self.family), "method": "bayes", "n": self.n}
        names = "priors mean sd rhat ess ess_tail waic p_waic status notes".split()
        result: dict[str, Any] = record.finite(head | {name: getattr(self, name) for name in names})
        return result

    def save(self, path: PathLike) -> None:
        """Write the family, data, priors and draws as JSON, which `genfam.load` reads."""
        problem = self._problem
        fields = {"of": problem.kind} | self.to_dict() | formula_fields(self.family)
        version = max(2, problem.format_version)
        record.write(
            path, self._kind, version, fields | problem.to_record() | self._run.to_record()
        )

    @classmethod
    def _restored(cls, family: Family, kind: type[Problem], content: Mapping[str, Any]) -> Self:
        problem = kind.from_record(family._model, {**content, "method": "mle"})
        return cls(family, problem, run.Run.from_record(content, problem))
