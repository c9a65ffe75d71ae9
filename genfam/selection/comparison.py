"""Ranking several families on one sample, perhaps under the same effects of covariates."""

from __future__ import annotations

import contextlib
import math
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from concurrent.futures import Executor
from typing import TYPE_CHECKING, Any, Generic, Literal, TypeVar, overload

import attrs
import numpy as np
from scipy import special

from genfam.api.family import Family
from genfam.api.fit import Fit
from genfam.api.fitting import fit_quietly
from genfam.api.regressing import formulas_of, regress_quietly, rows_of
from genfam.api.regression import RegressionFit
from genfam.api.result import CRITERIA, Result
from genfam.data.covariates import Covariates
from genfam.data.sample import Data, Sample, as_sample
from genfam.errors import (
    DataError,
    FamilyError,
    FitWarning,
    FormulaError,
    GenfamError,
    ParameterError,
    listing,
    reason_of,
    warn,
)
from genfam.execution import parallel
from genfam.io.writing import PathLike
from genfam.likelihood.structure import Structure
from genfam.plots.kinds import ComparisonPlot, RegressionPlot, draw
from genfam.registry import text
from genfam.registry.plugins import disabled_hint, registry
from genfam.selection.remarks import remarked
from genfam.status import NO_MAXIMUM, Status
from genfam.tables import Table, Tabular

if TYPE_CHECKING:
    import typing_extensions
    from matplotlib.axes import Axes

    # A bare Comparison holds plain fits. Python's own TypeVar has no default before 3.13.
    F = typing_extensions.TypeVar("F", bound=Fit | RegressionFit, default=Fit)
else:
    F = TypeVar("F")

Ranking = Literal["aic", "aicc", "bic", "hqic", "loglik"]
RANKINGS = CRITERIA | {"loglik": "log-likelihood"}
LEADING = 20
"""The rows that a search prints. A table names only their limits, as each takes some time."""
_MEANINGS = {
    "boundary": "the best value is on a bound or at a limit, so some errors are missing",
    "unidentified": "some parameters act only together, and k counts those that are identified",
    "unbounded": "the likelihood has only spikes, so the family is not ranked",
    "failed": "no maximum was found, so the family is not ranked",
}


def check_ranking(by: str, known: Iterable[str] = RANKINGS) -> None:
    """Refuse an unknown criterion."""
    if by not in list(known):
        raise ParameterError(f"by must be one of {', '.join(known)}; got {by!r}.")


def score(fit: Result, by: str) -> float:
    """The fit's criterion, where lower is better; NaN without a maximum."""
    return (
        math.nan
        if fit.status in NO_MAXIMUM
        else -fit.loglik
        if by == "loglik"
        else float(getattr(fit, by))
    )


def ranked(fits: Iterable[F], by: str) -> tuple[F, ...]:
    """Best first, and those without a maximum last. Of equal fits the smaller family leads."""
    return tuple(
        sorted(
            fits,
            key=lambda f: (
                f.status in NO_MAXIMUM,
                round(np.nan_to_num(score(f, by), posinf=1e200), 5),
                len(f.params),
            ),
        )
    )


@attrs.frozen(eq=False, repr=False)
class Comparison(Tabular, Generic[F]):
    """Fits to one sample, best first. It prints as a table."""

    fits: tuple[F, ...]
    failures: Mapping[str, str]
    """The families that could not be fitted at all, and why."""
    by: str
    sample: Sample
    _covariates: Covariates | None = attrs.field(default=None, kw_only=True)

    @property
    def effects(self) -> dict[str, str]:
        """The formula of each effect that the fits share; empty without covariates."""
        return dict(self._covariates.formulas) if self._covariates else {}

    @property
    def n_dropped(self) -> int:
        """How many rows were dropped for a missing covariate."""
        return self._covariates.n_dropped if self._covariates else 0

    def _effect_lines(self) -> list[str]:
        dropped = [f"Rows dropped for a missing value: {self.n_dropped}."] * bool(self.n_dropped)
        return [*self._covariates.heading(), *dropped] if self._covariates else []

    @property
    def best(self) -> F:
        """The first fit."""
        if not self.fits:
            raise GenfamError(f"No family could be fitted. {' '.join(self.failures.values())}")
        return self.fits[0]

    def _scores(self) -> list[float]:
        return [score(fit, self.by) for fit in self.fits]

    @property
    def deltas(self) -> tuple[float, ...]:
        """Each fit's distance from the best, in the criterion that ranks them."""
        scores = self._scores()
        return tuple(s - scores[0] for s in scores)

    @property
    def weights(self) -> tuple[float, ...]:
        """Akaike weights, from the criterion that ranks them or else the AIC. They sum to 1."""
        name = self.by if self.by in CRITERIA else "aic"
        aic = np.nan_to_num([getattr(fit, name) for fit in self.fits], nan=np.inf, posinf=np.inf)
        return tuple(
            (special.softmax(-aic / 2) if np.isfinite(aic).any() else np.zeros(len(aic))).tolist()
        )

    def __iter__(self) -> Iterator[F]:
        return iter(self.fits)

    def __len__(self) -> int:
        return len(self.fits)

    def __getitem__(self, place: int) -> F:
        return self.fits[place]

    def table(self) -> Table:
        """One row for each family. The notes name the limits of the leading boundary fits."""
        return remarked(self._figures(), self.fits[:LEADING], columns=False)

    def _shown(self, count: int | None = None) -> Table:
        """The first rows, or all, with columns for their limits and marks."""
        table = self._figures()
        if count is not None and count < len(table.rows):
            heading = [*table.heading, f"The first {count} of {len(table.rows)} families."]
            table = attrs.evolve(table, rows=table.rows[:count], heading=heading)
        return remarked(table, self.fits[:count], columns=True)

    def __repr__(self) -> str:
        return str(self._shown())

    def _repr_html_(self) -> str:
        return self._shown()._repr_html_()

    def to_csv(self, path: PathLike | None = None) -> str:
        """The table as CSV, with a column for the formula of each effect."""
        table, effects = self._figures(), self.effects
        columns = (*table.columns, *(f"effect {label}" for label in effects))
        return Table(columns, [(*row, *effects.values()) for row in table.rows]).to_csv(path)

    def _figures(self) -> Table:
        shown = "aic" if self.by not in CRITERIA else self.by
        columns = ("family", "k", "loglik", CRITERIA[shown], "delta", "weight", "status")
        rows: list[Sequence[Any]] = [
            (
                str(fit.family),
                fit.n_params,
                fit.loglik,
                getattr(fit, shown),
                delta,
                weight,
                fit.status,
            )
            for fit, delta, weight in zip(self.fits, self.deltas, self.weights, strict=True)
        ]
        rows += [(name, None, None, None, None, None, "failed") for name in self.failures]
        seen = {fit.status for fit in self.fits}
        notes = [f"{status}: {meaning}." for status, meaning in _MEANINGS.items() if status in seen]
        notes += [f"{name} failed: {reason}" for name, reason in self.failures.items()]
        for fit in self.fits if self.effects else ():  # a column's origin may decide the ranking
            own = [note for note in fit._problem.cautions if note != self.sample._caution]
            notes += [f"{fit.family}: {note}" for note in own]
        heading = [
            f"n = {self.sample}. Ranked by {RANKINGS.get(self.by, self.by)}, with Akaike weights.",
            *self._effect_lines(),
        ]
        return Table(columns, rows, heading, notes, dict.fromkeys(columns[2:6], ".3f"))

    def plot(
        self,
        kind: ComparisonPlot | RegressionPlot = "survival",
        ax: Axes | None = None,
        **options: Any,
    ) -> Axes:
        """Draw the best fits against the data, as `Fit.plot` does. `top` says how many.

        With covariates it draws the best one, as `RegressionFit.plot` does.
        """
        return draw(self.best if self.effects else self, kind, ax, options)

    def to_dicts(self) -> list[dict[str, Any]]:
        """`Fit.to_dict` of each row, with its delta and weight. A failure has null figures.

        With covariates each row also has `ratios`, with 95% Wald limits.
        """
        rows = [
            fit.to_dict()
            | ({"ratios": fit._ratio_dicts()} if isinstance(fit, RegressionFit) else {})
            | {"delta": delta if math.isfinite(delta) else None, "weight": weight}
            for fit, delta, weight in zip(self.fits, self.deltas, self.weights, strict=True)
        ]
        blank = dict.fromkeys(["loglik", "n_params", *CRITERIA, "delta"]) | {
            "weight": 0.0,
            "status": "failed",
        }
        head = {"method": "mle", "n": self.sample.n, "params": {}, "se": {}}
        if self.effects:
            head |= {"effects": self.effects, "n_dropped": self.n_dropped, "ratios": {}}
        return rows + [
            {"family": name, **head, **blank, "notes": [reason]}
            for name, reason in self.failures.items()
        ]


def _reportable(error: Exception) -> GenfamError:
    return error if isinstance(error, GenfamError) else GenfamError(reason_of(error))


def attempt(
    family: Family, sample: Sample, also: Sequence[Mapping[str, float]] = ()
) -> Fit | Exception:
    """A fit, or whatever prevented it. A plugin may raise anything, and must not end the rest."""
    try:
        return fit_quietly(family, sample, also=also)
    except Exception as error:
        return _reportable(error)


def _attempt_regression(
    family: Family, sample: Sample, covariates: Covariates
) -> RegressionFit | Exception:
    try:
        return regress_quietly(family, sample, covariates)
    except Exception as error:  # as in `attempt`
        return _reportable(error)


def _check_default(item: Family | str) -> None:
    with contextlib.suppress(FormulaError):  # A comparison lists that among its failures.
        text.family(item)


def _can_be_negative(item: Family | str) -> bool:
    try:
        model = text.family(item)._model
    except FormulaError:  # A comparison lists that among its failures.
        return True
    return Structure.of(model).outer_ends(model.law.support)[0] < 0


def default_families(sample: Sample, *, unit: bool = False) -> list[Family | str]:
    """What the installed plugins propose for a first comparison of this sample."""
    # An interval from -inf is only left-censored, unless it ends by 0.
    below = (sample.lower < 0) & ((sample.lower > -math.inf) | (sample.upper <= 0))
    signed = bool((below & (sample._row_weights > 0)).any())
    if proposed := registry().ask("genfam_defaults", _check_default, signed=signed, unit=unit):
        return [item for item in proposed if not signed or _can_be_negative(item)] or proposed
    raise FamilyError(
        "There are no families to compare, since no plugin proposes a default set."
        f"{disabled_hint()} Name the families, on the command line each with --model."
    )


@overload
def compare(
    data: Data,
    families: Iterable[Family | str] | None = None,
    by: Ranking = "aic",
    *,
    executor: Executor | None = None,
) -> Comparison[Fit]: ...
@overload
def compare(
    data: Data,
    families: Iterable[Family | str] | None = None,
    by: Ranking = "aic",
    *,
    covariates: Any,
    aft: str | None = None,
    ph: str | None = None,
    po: str | None = None,
    on: Mapping[str, str] | None = None,
    drop_missing: bool = False,
    executor: Executor | None = None,
) -> Comparison[RegressionFit]: ...
def compare(
    data: Data,
    families: Iterable[Family | str] | None = None,
    by: Ranking = "aic",
    *,
    covariates: Any = None,
    aft: str | None = None,
    ph: str | None = None,
    po: str | None = None,
    on: Mapping[str, str] | None = None,
    drop_missing: bool = False,
    executor: Executor | None = None,
) -> Comparison[Any]:
    """Fit each family by maximum likelihood, and rank them.

    Parameters
    ----------
    data
        A `Sample`, or a list, array or Series of exact times.
    families
        Families, or their texts. Without them it takes a default set, which is on the whole line
        if some data are negative.
    by
        The criterion to rank by.
    covariates, aft, ph, po, on, drop_missing
        As for `Family.regress`. Every family gets the same effects, and each fit is then a
        `RegressionFit`. A family that lacks a parameter of `on` is listed in `failures`.
    executor
        Where to run the fits, such as a `ProcessPoolExecutor`. The result is the same.

    Returns
    -------
    Comparison
        It prints as a table, and has `best` and `fits`. A family that cannot be fitted is listed
        in `failures`, and the rest are ranked.

    Warns
    -----
    FitWarning
        One, which names all the fits that are not regular maxima.

    Examples
    --------
    >>> import genfam as gf
    >>> print(gf.compare(gf.datasets.load("guinea_pigs"), ["weibull", "lognormal"]).best.family)
    lognormal
    """
    check_ranking(by)
    has_effects = on or any(formula is not None for formula in (aft, ph, po))
    if covariates is None and (has_effects or drop_missing):
        raise ParameterError("aft, ph, po, on and drop_missing need covariates=, a table of them.")
    if covariates is None:
        return ranking_of(as_sample(data), None, families, by, executor)
    if not has_effects:
        raise ParameterError("Say how the covariates act, with a formula as aft, ph, po or on.")
    rows = rows_of(data, covariates, formulas_of(aft, ph, po, on), drop_missing)
    return ranking_of(*rows, families, by, executor)


def ranking_of(
    sample: Sample,
    covariates: Covariates | None,
    families: Iterable[Family | str] | None,
    by: Ranking,
    executor: Executor | None,
) -> Comparison[Any]:
    """What `compare` does once its rows are checked."""
    failures, chosen = {}, []
    for item in (
        default_families(sample)
        if families is None
        else [families]
        if isinstance(families, (str, Family))
        else families
    ):
        try:
            chosen.append(text.family(item))
        except FormulaError as error:
            failures[str(item)] = str(error)
    if not chosen and not failures:
        raise FamilyError("There are no families to compare.")
    rows: tuple[Any, ...] = (sample,) if covariates is None else (sample, covariates)
    work: Callable[..., Any] = attempt if covariates is None else _attempt_regression
    tasks = [(family, *rows) for family in dict.fromkeys(chosen)]
    results = list(parallel.run(work, tasks, executor, "Fitting"))
    if results and all(isinstance(result, DataError) for result in results):
        raise DataError(*results[0].args)
    failures |= {
        str(family): str(r)
        for (family, *_), r in zip(tasks, results, strict=True)
        if isinstance(r, Exception)
    }
    fits = ranked((r._sharing(*rows) for r in results if not isinstance(r, Exception)), by)
    doubtful = [
        f"{fit.family} ({fit.status})" for fit in fits if fit.status != Status.CONVERGED
    ] + [f"{name} (failed)" for name in failures]
    if caution := sample._caution:
        warn(caution, FitWarning)
    if doubtful:
        warn(
            f"Not every fit is a regular maximum: {listing(doubtful)}. Each fit's notes say more.",
            FitWarning,
        )
    return Comparison(fits, failures, by, sample, covariates=covariates)
