"""What `Family.regress` does with its arguments."""

from __future__ import annotations

import contextlib
import re
from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Any

import attrs

from genfam.api.regression import RegressionFit
from genfam.data.columns import row_name
from genfam.data.covariates import Covariates
from genfam.data.sample import Sample, as_sample
from genfam.errors import DataError, ParameterError
from genfam.inference.estimate import estimate
from genfam.model.effects import WHOLE_LAW
from genfam.optimize.settings import SAME_VALUE
from genfam.problems.one_sample import OneSample
from genfam.problems.regression import Regression
from genfam.status import Status

if TYPE_CHECKING:
    from genfam.api.family import Family


def formulas_of(
    aft: str | None, ph: str | None, po: str | None, on: Mapping[str, str] | None
) -> dict[str, str]:
    """The formula of each effect that was given, by its label."""
    if on is not None and (not isinstance(on, Mapping) or not on.keys().isdisjoint(WHOLE_LAW)):
        raise ParameterError(
            f"on must map parameters to formulas, as in {{'shape': 'sex'}}; got {on!r:.80}."
        )
    given = {
        label: text
        for label, text in zip(WHOLE_LAW, (aft, ph, po), strict=True)
        if text is not None
    }
    if not (formulas := given | dict(on or {})):
        raise ParameterError("Give a formula as aft, ph, po or on. Without covariates, use fit.")
    return formulas


def rows_of(
    data: Any, table: Any, formulas: Mapping[str, str], drop_missing: bool
) -> tuple[Sample, Covariates]:
    """The sample and its covariates, less any rows that are to be dropped."""
    sample = as_sample(data)
    covariates = Covariates.of(
        table, formulas, len(sample), drop_missing=drop_missing, labels=sample
    )
    return sample if covariates.kept is None else sample[covariates.kept], covariates


@contextlib.contextmanager
def rows_before_dropping(covariates: Covariates | None) -> Iterator[None]:
    """Let an error name a row by its place in the data as they were given."""
    try:
        yield
    except DataError as error:
        if covariates is None or (kept := covariates.kept) is None:
            raise
        text = re.sub(r"Row \d+ \(index (\d+)\)", lambda m: row_name(kept[int(m[1])]), str(error))
        raise DataError(text) from None


def regress_quietly(family: Family, sample: Sample, covariates: Covariates) -> RegressionFit:
    """A regression without its warning, for callers that report many."""
    with rows_before_dropping(covariates):
        problem = Regression(OneSample.of(family._model, sample), covariates)
    found = estimate(problem)
    if found.status != Status.CONVERGED and (moved := problem.recentred()):
        again = estimate(moved)
        if again.status == Status.CONVERGED or again.loglik > found.loglik + SAME_VALUE:
            problem, found = moved, again
    if start := problem.reordered(found.values):
        again = estimate(problem, start)
        is_same = again.status == found.status and abs(again.loglik - found.loglik) < SAME_VALUE
        found = (
            attrs.evolve(again, optima=(*again.optima[:1], *found.optima[1:])) if is_same else found
        )
    return RegressionFit(family, problem, found)
