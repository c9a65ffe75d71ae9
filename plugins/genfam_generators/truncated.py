"""Truncation at both ends."""

import genfam as gf
from genfam.formula import Expr


@gf.weighting(low=gf.real, high=gf.real, support=lambda low, high: (low, high))
def truncated(x: Expr, G: Expr, low: Expr, high: Expr) -> int:
    """F = (G(x) - G(low))/(G(high) - G(low)), the law of X given low < X < high.

    Both ends must lie in the support. For data that were seen only above known times, give the
    `Sample` an `entry` instead.

    >>> half = gf.family("loglogistic")(shape=1, scale=1)  # G(x) = x/(1 + x)
    >>> print(round(truncated(half, low=1, high=4).cdf(3), 6))
    0.833333
    """
    return 1
