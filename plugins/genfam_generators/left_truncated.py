"""Truncation from below."""

import math

import genfam as gf
from genfam.formula import Expr


@gf.weighting(low=gf.real, support=lambda low: (low, math.inf))
def left_truncated(x: Expr, G: Expr, low: Expr) -> int:
    """F = 1 - (1 - G(x))/(1 - G(low)), the law of X given X > low.

    The end must lie in the support.

    >>> half = gf.family("loglogistic")(shape=1, scale=1)  # G(x) = x/(1 + x)
    >>> print(round(left_truncated(half, low=1).cdf(3), 6))
    0.5
    """
    return 1
