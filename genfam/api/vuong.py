"""Vuong's test of which of two families, neither inside the other, is nearer the truth."""

from __future__ import annotations

from typing import Literal

import attrs
import numpy as np
from scipy import special

from genfam.api.ratio_test import check_comparable, place_of
from genfam.api.result import Result, criterion
from genfam.errors import DataError, FitWarning, ParameterError, warn
from genfam.symbolic.expr import Array

_SAME_LAW = 1e-3  # a spread of log ratios this small is what two searches leave of one law


@attrs.frozen
class VuongTest:
    """A standard normal statistic, positive where the first fit is the better, and its two-sided
    p-value.
    """

    statistic: float
    pvalue: float
    notes: tuple[str, ...] = ()
    """Why the p-value may not be valid, if it may not."""


def _by_row(fit: Result) -> tuple[Array, Array]:
    """Each row's log-likelihood and weight, in an order that two fits to the same data share."""
    logs = fit._problem.pointwise(fit._estimate.values[None])[0]
    weights, order = fit._problem.weights, np.arange(len(logs))
    weights = np.ones(len(logs)) if weights is None else weights
    if (sample := getattr(fit, "sample", None)) is not None:
        order = np.lexsort(sample._columns())
    order = order[weights[order] > 0]
    return logs[order], weights[order]


def vuong_test(
    fit: Result, other: Result, correction: Literal["aic", "bic"] | None = None
) -> VuongTest:
    """Vuong's test that two families which are not nested are equally near the truth.

    Parameters
    ----------
    fit, other
        Fits by maximum likelihood to the same independent observations, which may be censored.
    correction
        Charge each family for its parameters, as that criterion does. By default it does not.

    Returns
    -------
    VuongTest
        `statistic` is positive where `fit` is the better, and `pvalue` is two-sided. It warns if
        one family holds the other's fit, since the statistic is then not normal.

    Examples
    --------
    >>> import genfam as gf
    >>> data = gf.datasets.load("guinea_pigs")
    >>> test = gf.vuong_test(gf.family("lognormal").fit(data), gf.family("weibull").fit(data))
    >>> test.statistic > 0
    True
    """
    if correction not in (None, "aic", "bic"):
        raise ParameterError(f"correction must be None, 'aic' or 'bic'; got {correction!r:.80}.")
    check_comparable("vuong_test", fit, other)
    if fit._problem.is_dependent:
        raise DataError("Vuong's test needs independent observations. Compare processes by AIC.")
    (first, weights), (second, _) = _by_row(fit), _by_row(other)
    ratios, n = first - second, weights.sum()
    gain = ratios @ weights
    spread = np.sqrt((ratios - gain / n) ** 2 @ weights)
    if correction:
        gain -= criterion(correction, 0, fit.n_params - other.n_params, n) / 2
    small, large = sorted((fit, other), key=lambda f: f.n_params)
    statistic, notes = 0.0, []
    if spread < _SAME_LAW:
        notes.append("The two fits are the same law at the data, so the test cannot part them.")
    else:
        statistic = float(gain / spread)
        if small.n_params < large.n_params and place_of(small, large) != "outside":
            notes.append(
                f"{small.family} is nested in {large.family}, or is a limit of it, so the p-value "
                "is not valid. Use lr_test."
            )
    if notes:
        warn(" ".join(notes), FitWarning)
    return VuongTest(statistic, float(2 * special.ndtr(-abs(statistic))), tuple(notes))
