"""The likelihood-ratio test."""

from __future__ import annotations

import attrs
from scipy import special

from genfam.api.result import Result
from genfam.errors import DataError, FitWarning, ParameterError, warn
from genfam.inference.nesting import embedding
from genfam.likelihood.structure import Structure
from genfam.status import NO_MAXIMUM


@attrs.frozen
class LikelihoodRatioTest:
    """Twice the gain in log-likelihood, its degrees of freedom, and its p-value."""

    statistic: float
    df: int
    pvalue: float
    notes: tuple[str, ...] = ()
    """Why the p-value may not be exact, if it may not."""


_DOUBTS = {
    "boundary": (
        "The null hypothesis lies on the boundary of {large}, or where its parameters are barely "
        "identified, so the chi-squared p-value is only approximate. If the null holds one "
        "parameter on a bound, it is twice too large."
    ),
    "outside": (
        "{small} does not appear to be nested in {large}, so the p-value has no meaning. Compare "
        "them by AIC."
    ),
}


def lr_test(smaller_fit: Result, larger_fit: Result) -> LikelihoodRatioTest:
    """The likelihood-ratio test of a sub-model against a family that contains it.

    Parameters
    ----------
    smaller_fit, larger_fit
        Maximum-likelihood fits of the two families to the same data.

    Returns
    -------
    LikelihoodRatioTest
        The statistic, the degrees of freedom, which count identified parameters, and the p-value.

    Warns
    -----
    FitWarning
        If the null lies on a boundary of the larger family, or outside it.

    Examples
    --------
    >>> import genfam as gf
    >>> data = gf.datasets.load("ball_bearings")
    >>> test = gf.lr_test(gf.family("exponential").fit(data), gf.family("weibull").fit(data))
    >>> test.df, test.pvalue < 0.001
    (1, True)
    """
    small, large = smaller_fit, larger_fit
    for fit in (small, large):
        if not isinstance(fit, Result):
            raise ParameterError(f"lr_test takes two fits; got {fit!r:.80}.")
        if fit.method != "mle" or fit.status in NO_MAXIMUM:
            raise ParameterError(
                f"The test needs two maxima of the likelihood, but {fit.family} has method "
                f"{fit.method} and status {fit.status}."
            )
    if small._problem.is_dependent != large._problem.is_dependent:
        raise DataError(
            "One fit is of a process and one is not. To test that, use independence_test()."
        )
    if not large._problem.has_data_of(small._problem):
        raise DataError("The two fits are not to the same data.")
    df, statistic = large.n_params - small.n_params, 2 * (large.loglik - small.loglik)
    if df < 1:
        raise ParameterError(
            f"{large.family} must have more identified parameters than {small.family}, but has "
            f"{large.n_params} against {small.n_params}. Give the smaller fit first."
        )
    inner, outer = (Structure.of(fit.family._model) for fit in (small, large))
    values = small._problem.family_values(small._estimate.values)
    place = (
        embedding(inner, values, outer) if large._problem.contains(small._problem) else "outside"
    )
    notes = (
        [_DOUBTS[place].format(small=small.family, large=large.family)] if place in _DOUBTS else []
    )
    if statistic < -1e-3:
        notes.append(
            "The larger family fits worse, so it is not at its maximum or does not contain the "
            "smaller."
        )
    if notes:
        warn(" ".join(notes), FitWarning)
    return LikelihoodRatioTest(
        max(statistic, 0.0), df, float(special.chdtrc(df, max(statistic, 0.0))), tuple(notes)
    )
