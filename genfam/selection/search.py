"""The search for a model among the compositions of plugins."""

from __future__ import annotations

import collections
import math
from collections.abc import Container, Iterable, Mapping, Sequence
from concurrent.futures import Executor
from typing import Any, Literal

import attrs
import numpy as np

from genfam.api.family import Family
from genfam.api.fit import Fit
from genfam.api.generator import Generator
from genfam.arguments import positive_count
from genfam.data.sample import Data, Sample, as_sample
from genfam.errors import DataError, FitWarning, GenfamError, listing, warn
from genfam.execution import parallel
from genfam.io.record import finite
from genfam.numerics.randomness import Seed, generator_from
from genfam.selection.candidates import Screen, Skip, chosen_baselines, chosen_generators
from genfam.selection.comparison import (
    LEADING,
    RANKINGS,
    Comparison,
    Ranking,
    attempt,
    check_ranking,
    ranked,
)
from genfam.selection.cross_validation import cross_validated, training_weights
from genfam.status import NO_MAXIMUM, Status
from genfam.symbolic.expr import Array
from genfam.tables import Table

SEARCH_RANKINGS = (*RANKINGS, "cv")
DEFAULT_BUDGET = 200
_SKIPS = {
    "duplicate": "the same family under another name",
    "impossible": "impossible compositions",
    "support": "a support that cannot hold the data",
    "size": "too many parameters",
    "budget": "beyond the budget",
}


@attrs.frozen(eq=False, repr=False)
class Search(Comparison):
    """The fits of a search, best first. It prints its leading rows, and exports all."""

    skipped: Mapping[str, Skip]
    """The compositions that were not fitted, and why."""
    parents: Mapping[str, str]
    """For each composition, the family that its outermost generator was applied to."""
    cv: tuple[float, ...] | None
    """Each fit's cross-validated log-likelihood, where that ranks them."""
    notes: tuple[str, ...]
    """How far to trust the ranking, and what the search left out."""

    def _scores(self) -> list[float]:
        return Comparison._scores(self) if self.cv is None else [-value for value in self.cv]

    def _figures(self) -> Table:
        plain = Comparison._figures(self)
        table = attrs.evolve(plain, notes=[*self.notes, *plain.notes])
        if self.cv is None:
            return table
        values = (*self.cv, *[None] * len(self.failures))
        return attrs.evolve(
            table,
            columns=(*plain.columns[:4], "CV loglik", "delta", "status"),
            rows=[(*r[:4], cv, r[4], r[-1]) for r, cv in zip(plain.rows, values, strict=True)],
            heading=[f"n = {self.sample}. Ranked by cross-validated log-likelihood."],
            formats=plain.formats | {"CV loglik": ".3f"},
        )

    def leading(self, count: int = LEADING) -> Table:
        """The table, cut to its first rows, with columns for their limits and marks."""
        return self._shown(positive_count("count", count))

    def to_dicts(self) -> list[dict[str, Any]]:
        """As for a comparison, with each row's parent, and its `cv` where that ranks them."""
        rows = [r | {"parent": self.parents.get(r["family"])} for r in Comparison.to_dicts(self)]
        if self.cv is None:
            return rows
        values = (*self.cv, *[None] * len(self.failures))
        return [row | {"cv": finite(cv)} for row, cv in zip(rows, values, strict=True)]

    def __repr__(self) -> str:
        return str(self.leading())

    def _repr_html_(self) -> str:
        return self.leading()._repr_html_()


def _tried(
    family: Family, sample: Sample, also: Sequence[Mapping[str, float]], training: Array | None
) -> tuple[Fit | Exception, float]:
    """A fit or what prevented it, and its cross-validated log-likelihood if that is wanted."""
    fit = attempt(family, sample, also)
    if training is None or not isinstance(fit, Fit):
        return fit, math.nan
    try:
        return fit, cross_validated(fit, training)
    except Exception as error:  # As in `attempt`, one family must not end the rest.
        return GenfamError(f"In cross-validation, {type(error).__name__}: {error}"), math.nan


@attrs.define
class _Results:
    """What a search has found so far."""

    sample: Sample
    by: str
    training: Array | None
    fits: dict[Family, Fit] = attrs.field(factory=dict)
    cv: dict[Family, float] = attrs.field(factory=dict)
    failures: dict[str, str] = attrs.field(factory=dict)

    def fit(
        self, level: Mapping[Family, Family | None], executor: Executor | None, label: str
    ) -> None:
        """Fit each family, from its parent's maximum too."""
        starts = {f: [fit.params] for f, fit in self.fits.items() if fit.status not in NO_MAXIMUM}
        tasks = [
            (family, self.sample, starts.get(parent, []) if parent else [], self.training)
            for family, parent in level.items()
        ]
        results = parallel.run(_tried, tasks, executor, label)
        for family, (result, cv) in zip(level, results, strict=True):
            if isinstance(result, Fit):
                self.fits[family], self.cv[family] = result._sharing(self.sample), cv
            else:
                self.failures[str(family)] = str(result)

    def forget(self, names: Container[str]) -> None:
        """Drop the families that a greater depth has shown to be duplicates."""
        self.fits = {family: fit for family, fit in self.fits.items() if str(family) not in names}
        self.failures = {name: why for name, why in self.failures.items() if name not in names}

    def ordered(self, families: Iterable[Family]) -> list[Family]:
        """Best first, and those without a fit last."""
        families = list(families)
        fits = ranked(
            (self.fits[f] for f in families if f in self.fits),
            "aic" if self.by == "cv" else self.by,
        )
        order = [fit.family for fit in fits]
        if self.by == "cv":
            order.sort(key=lambda f: math.inf if math.isnan(self.cv[f]) else -round(self.cv[f], 5))
        return order + [f for f in families if f not in self.fits]


def _caution(found: _Results) -> str:
    """The one thing that every reader of the ranking must know."""
    statuses = collections.Counter(fit.status for fit in found.fits.values())
    statuses.update([Status.FAILED] * len(found.failures))
    tally = listing(f"{count} {status}" for status, count in statuses.most_common())
    advice = (
        "Cross-validation lessens that but does not remove it: confirm the choice on new data."
        if found.by == "cv"
        else "Prefer a simpler family that comes close, and check by cross-validation (by cv)."
    )
    return (
        f"The best of {statuses.total()} families ({tally}) is chosen optimistically: its score, "
        f"standard errors and p-values look better than they are. {advice}"
    )


def _omissions(screen: Screen, slow: Sequence[Generator], budget: int | None) -> list[str]:
    kinds, notes = collections.Counter(skip.kind for skip in screen.skipped.values()), []
    if kinds:
        counts = "; ".join(f"{why}, {kinds[kind]}" for kind, why in _SKIPS.items() if kinds[kind])
        notes.append(f"Skipped: {counts}.")
    if kinds["budget"]:
        notes.append(
            f"The search is not exhaustive: each depth tried about {budget} compositions, around "
            "the best fits of the depth before. Choose the baselines, or raise the budget."
        )
    if slow:
        notes.append(
            f"{listing(map(str, slow))} are used only when chosen, since their numerical "
            "integrals are slow."
        )
    return notes


def search(
    data: Data,
    depth: int = 2,
    *,
    baselines: Iterable[Family | str] | Family | str | None = None,
    generators: Iterable[Generator | str] | Generator | str | None = None,
    max_params: int = 5,
    by: Literal[Ranking, "cv"] = "aic",
    folds: int = 5,
    rng: Seed = 0,
    budget: int | Literal["auto"] | None = "auto",
    executor: Executor | None = None,
) -> Search:
    """Fit each baseline under up to `depth` generators, and rank the distinct families.

    Parameters
    ----------
    data
        A `Sample`, or a list, array or Series of exact times.
    depth
        The most generators to apply to a baseline.
    baselines, generators
        Those to compose, or their names. By default they come from the installed plugins.
    max_params
        The most parameters that a candidate may have.
    by
        The criterion to rank by; "cv" is the cross-validated log-likelihood.
    folds, rng
        For "cv": how many folds, and the seed or NumPy generator that deals them.
    budget
        About how many compositions to try at each depth, around the best fits so far; None is all.
        By default it is all for chosen baselines, and 200 otherwise.
    executor
        Where to run the fits, such as a `ProcessPoolExecutor`. The result is the same.

    Returns
    -------
    Search
        A `Comparison` that also says which candidates were skipped, and why.

    Warns
    -----
    FitWarning
        One, which says that the best of many is chosen optimistically.

    Examples
    --------
    >>> import warnings
    >>> import genfam as gf
    >>> data = gf.datasets.load("ball_bearings")
    >>> with warnings.catch_warnings(action="ignore", category=gf.FitWarning):
    ...     found = gf.search(data, 1, baselines="exponential", generators="exponentiated")
    >>> print(found.best.family)
    exponentiated(exponential)
    """
    check_ranking(by, SEARCH_RANKINGS)
    depth = positive_count("depth", depth, 0)
    folds, source = positive_count("folds", folds, 2), generator_from(rng)
    if budget == "auto":
        budget = DEFAULT_BUDGET if baselines is None else None
    limit = None if budget is None else positive_count("budget", budget)
    sample, (wrappers, slow) = as_sample(data), chosen_generators(generators)
    found = _Results(sample, by, training_weights(sample, folds, source) if by == "cv" else None)
    screen = Screen(sample, wrappers, positive_count("max_params", max_params))
    level = screen.first(chosen_baselines(baselines))
    parents: dict[str, str] = {}
    for reached in range(depth + 1):
        able = {c.family: c.parent for c in level if screen.holds_data(c.family)}
        found.fit(able, executor, f"Fitting depth {reached}")
        parents |= {str(family): str(parent) for family, parent in able.items() if parent}
        if reached == depth or not (
            level := screen.around(found.ordered(c.family for c in level), limit)
        ):
            break
    found.forget(screen.skipped)
    if not found.fits and not found.failures:
        raise DataError(next(s.reason for s in screen.skipped.values() if s.kind == "support"))
    order = found.ordered(found.fits)
    cv = tuple(found.cv[f] for f in order) if by == "cv" else None
    notes = [_caution(found), *_omissions(screen, slow if depth else (), limit)]
    if cv is not None and not np.isfinite(cv).all():
        notes.append(
            "CV loglik is -inf where a fold's fit rules out an observation that it did not see, "
            "and missing where a fold has no maximum."
        )
    warn(notes[0], FitWarning)
    fits = tuple(found.fits[f] for f in order)
    return Search(fits, found.failures, by, sample, screen.skipped, parents, cv, tuple(notes))
