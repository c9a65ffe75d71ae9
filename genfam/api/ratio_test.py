"""The likelihood-ratio test."""

from __future__ import annotations

import math
from concurrent.futures import Executor

import attrs
from scipy import special

from genfam.api.result import Result
from genfam.arguments import positive_count
from genfam.errors import DataError, FitWarning, ParameterError, warn
from genfam.inference.nesting import embedding
from genfam.inference.ratio_bootstrap import null_statistics
from genfam.likelihood.structure import Structure
from genfam.model.combination import components
from genfam.numerics.randomness import Seed
from genfam.optimize.settings import COARSE
from genfam.status import NO_MAXIMUM


@attrs.frozen
class LikelihoodRatioTest:
    """Twice the gain in log-likelihood, its degrees of freedom, and its p-value."""

    statistic: float
    df: int
    pvalue: float
    notes: tuple[str, ...] = ()
    """Why the p-value may not be exact, if it may not."""
    replicates: int = attrs.field(default=0, repr=False)
    """How many bootstrap samples the p-value is from; 0 if it is from the chi-squared law."""


_TIE = 1e-3
"""Statistics that differ by less are equal, as far as two optimisations can tell."""

_DOUBTS = {
    "boundary": (
        "The null hypothesis lies on the boundary of {large}, or where its parameters are barely "
        "identified, so the chi-squared p-value is only approximate. If the null holds one "
        "parameter on a bound, it is twice too large."
    ),
    "components": (
        "{large} has more components than {small}. The chi-squared law fails for that, since a "
        "component that is absent has no parameters to estimate, so there is no p-value. Use "
        "lr_test(..., bootstrap=199)."
    ),
    "limit": (
        "{small} is the limit that the fit of {large} tends to, so the larger family gains nothing "
        "on these data. A limit is on the boundary, where the chi-squared law does not hold."
    ),
    "outside": (
        "{small} does not appear to be nested in {large}, so the p-value has no meaning. Compare "
        "them by AIC."
    ),
}


def check_comparable(test: str, small: Result, large: Result) -> None:
    """Refuse any but two maxima of the likelihood of the same data."""
    for fit in (small, large):
        if not isinstance(fit, Result):
            raise ParameterError(f"{test} takes two fits; got {fit!r:.80}.")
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


def place_of(small: Result, large: Result) -> str:
    """Where the smaller fit lies in the larger family; see `_DOUBTS`."""
    if not large._problem.contains(small._problem):
        return "outside"
    limit = large.limit
    if limit is not None and limit._problem.title == small._problem.title:
        return "limit"

    def within(fit: Result) -> str:
        nestings = fit._problem.nestings(small._problem, small._estimate.values)
        places = (embedding(Structure.of(a), values, Structure.of(b)) for a, values, b in nestings)
        return max(places, key=("interior", "boundary", "outside").index)

    # A limit is approached too slowly for the larger family to show what lies in it.
    if limit is not None and within(limit) != "outside":
        is_same = small.n_params == limit.n_params and abs(small.loglik - limit.loglik) < COARSE
        return "limit" if is_same else "boundary" if within(large) != "interior" else "interior"
    return within(large)


def lr_test(
    smaller_fit: Result,
    larger_fit: Result,
    bootstrap: int = 0,
    rng: Seed = 0,
    executor: Executor | None = None,
) -> LikelihoodRatioTest:
    """The likelihood-ratio test of a sub-model against a family that contains it.

    Parameters
    ----------
    smaller_fit, larger_fit
        Maximum-likelihood fits of the two families to the same data.
    bootstrap
        How many samples to draw from the smaller fit, say 199. Both families are fitted to each,
        and the p-value is the share with as large a statistic. It needs no chi-squared law.
    rng
        A seed or a NumPy generator, for the bootstrap.
    executor
        Where to run the refits, such as a `ProcessPoolExecutor`. The result is the same.

    Returns
    -------
    LikelihoodRatioTest
        The statistic, the degrees of freedom, which count identified parameters, and the p-value.
        If the larger family has more components, the p-value is NaN without a bootstrap.

    Warns
    -----
    FitWarning
        Without a bootstrap: if the null lies on a boundary of the larger family, or outside it, or
        has fewer components.

    Examples
    --------
    >>> import genfam as gf
    >>> data = gf.datasets.load("ball_bearings")
    >>> test = gf.lr_test(gf.family("exponential").fit(data), gf.family("weibull").fit(data))
    >>> test.df, test.pvalue < 0.001
    (1, True)
    """
    small, large, replicates = smaller_fit, larger_fit, positive_count("bootstrap", bootstrap, 0)
    check_comparable("lr_test", small, large)
    df, statistic = large.n_params - small.n_params, 2 * (large.loglik - small.loglik)
    fewer, more = (max(1, len(components(fit.family._model))) for fit in (small, large))
    # A component that has vanished in the fit leaves its parameters unidentified.
    if df < 1 and more <= fewer:
        raise ParameterError(
            f"{large._problem.title} must have more identified parameters than "
            f"{small._problem.title}, but has {large.n_params} against {small.n_params}. "
            "Give the smaller fit first."
        )
    place = None if replicates else "components" if more > fewer else place_of(small, large)
    notes = (
        [_DOUBTS[place].format(small=small._problem.title, large=large._problem.title)]
        if place in _DOUBTS
        else []
    )
    if statistic < -_TIE and place != "limit":
        notes.append(
            "The larger family fits worse, so it is not at its maximum or does not contain the "
            "smaller."
        )
    if notes:
        warn(" ".join(notes), FitWarning)
    if replicates:
        null = null_statistics(
            small._problem, large._problem, small._estimate.values, replicates, rng, executor
        )
        replicates, larger = len(null), int((null >= statistic - _TIE).sum())
        pvalue = (1 + larger) / (1 + replicates) if replicates else math.nan
    else:
        pvalue = math.nan if more > fewer else float(special.chdtrc(df, max(statistic, 0.0)))
    return LikelihoodRatioTest(max(statistic, 0.0), max(df, 0), pvalue, tuple(notes), replicates)
