"""Rank-normalised R-hat and effective sample sizes, by the method of Vehtari and others (2021).

Each function takes the draws of one quantity, as chains by draws.
"""

from __future__ import annotations

import numpy as np
from scipy import special

from genfam.symbolic.expr import Array


def normal_scores(draws: Array) -> Array:
    """The normal quantile of each draw's rank among all. Ties share their average rank."""
    _, place, counts = np.unique(draws.ravel(), return_inverse=True, return_counts=True)
    ranks = np.cumsum(counts) - (counts - 1) / 2
    scores: Array = special.ndtri((ranks - 3 / 8) / (draws.size + 1 / 4))
    return scores[place].reshape(draws.shape)


def _halves(draws: Array) -> Array:
    """Each chain as two, so that a drift shows as a difference between chains."""
    half = draws.shape[1] // 2
    return np.vstack([draws[:, :half], draws[:, -half:]])


def _variances(chains: Array) -> tuple[float, float]:
    """Within the chains, and over all of them."""
    n, within = chains.shape[1], chains.var(axis=1, ddof=1).mean()
    return within, within * (n - 1) / n + chains.mean(axis=1).var(ddof=1)


def rhat(draws: Array) -> float:
    """The larger of R-hat for the location and for the spread. It is near 1 if chains agree."""
    chains = _halves(draws)
    folded = np.abs(chains - np.median(chains))
    within, overall = np.transpose([_variances(normal_scores(c)) for c in (chains, folded)])
    with np.errstate(all="ignore"):
        return float(np.sqrt(overall / within).max())


def _effective_size(chains: Array) -> float:
    n, (within, overall) = chains.shape[1], _variances(chains)
    if not overall:  # nothing ever moved
        return 1.0
    spectrum = np.fft.rfft(chains - chains.mean(axis=1, keepdims=True), 2 * n)
    covariance = np.fft.irfft(np.abs(spectrum) ** 2)[:, :n].mean(axis=0) / n
    correlation = np.r_[1, 1 - (within - covariance[1:]) / overall]
    # Geyer's rule: sums of neighbouring lags are positive and fall, until noise takes over.
    pairs = correlation[: 2 * ((n - 1) // 2)].reshape(-1, 2).sum(axis=1)
    last = int(np.argmax(np.r_[pairs[:-1] <= 0, True]))
    rest = correlation[2 * last] if pairs[last] >= 0 else max(correlation[2 * last], 0)
    time = 2 * np.minimum.accumulate(pairs[:last]).sum() - 1 + rest
    return float(chains.size / max(time, 1 / np.log10(chains.size)))


def bulk_size(draws: Array) -> float:
    """How many independent draws would place the centre as well."""
    return _effective_size(normal_scores(_halves(draws)))


def tail_size(draws: Array) -> float:
    """The same for the 5% and 95% quantiles, whichever is less."""
    ends = np.quantile(draws, [0.05, 0.95])
    return min(_effective_size(1.0 * _halves(draws <= end)) for end in ends)
