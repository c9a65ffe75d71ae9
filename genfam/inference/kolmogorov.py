"""The law of the Kolmogorov-Smirnov distance. `scipy.stats` has it, but is slow to load."""

from __future__ import annotations

import importlib
import math

import numpy as np
from scipy import special

from genfam.symbolic.expr import Array

_ONE_SIDE_ONLY = 4.0
"""Beyond this n d^2, a share of under 1e-10 of the samples that pass one side pass both."""
_LARGEST = 2_500
"""Beyond this n, the matrix powers for a dozen fits take longer than loading SciPy's expansion."""


def _scaled(matrix: Array, log_scale: float) -> tuple[Array, float]:
    largest = matrix.max()
    return matrix / largest, log_scale + math.log(largest)


def _cdf(distance: float, n: int) -> float:
    """By Durbin's formula: n!/n^n times the middle entry of the n-th power of a matrix."""
    k = math.ceil(n * distance)
    h, size = k - n * distance, 2 * k - 1
    lags = np.arange(size)[:, None] - np.arange(size) + 1
    matrix, powers = np.ones((size, size)), h ** np.arange(1, size + 1)
    matrix[:, 0] -= powers
    matrix[-1] -= powers[::-1]
    matrix[-1, 0] += max(2 * h - 1, 0) ** size
    matrix *= special.rgamma(lags + 1)  # which is 0 at negative lags
    if not matrix.max() > 0:  # no sample comes closer than 1/2n
        return 0.0
    power, log_scale = matrix, 0.0
    for bit in f"{n:b}"[1:]:
        power, log_scale = _scaled(power @ power, 2 * log_scale)
        if bit == "1":
            power, log_scale = _scaled(power @ matrix, log_scale)
    return float(power[k - 1, k - 1] * math.exp(log_scale + math.lgamma(n + 1) - n * math.log(n)))


def ks_pvalue(distance: float, n: int) -> float:
    """The chance that the empirical cdf of n values is somewhere farther from their own cdf."""
    if n > _LARGEST:
        return float(importlib.import_module("scipy.stats").kstwo.sf(distance, n))
    if n * distance <= 0.5:
        return 1.0
    if distance < 0.5 and n * distance**2 < _ONE_SIDE_ONLY:
        return 1 - _cdf(distance, n)
    return 2 * float(special.smirnov(n, distance))
