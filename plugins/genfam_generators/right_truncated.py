"""Truncation from above."""

import math

import genfam as gf
from genfam.formula import Expr


@gf.weighting(high=gf.real, support=lambda high: (-math.inf, high))
def right_truncated(x: Expr, G: Expr, high: Expr) -> int:
    """F = G(x)/G(high), the law of X given X < high.

    The end must lie in the support.

    >>> half = gf.family("loglogistic")(shape=1, scale=1)  # G(x) = x/(1 + x)
    >>> print(round(right_truncated(half, high=4).cdf(1), 6))
    0.625
    """
    return 1
