"""The promotion-time cure model."""

import genfam as gf
from genfam.formula import Expr


@gf.generator(defective=True, cured=gf.interval(0, 1))
def promotion_cure(G: Expr, cured: Expr) -> Expr:
    """F = 1 - cured^G.

    The first of a Poisson number of failures, each with the cdf G. That number may be 0.

    >>> half = gf.family("loglogistic")(shape=1, scale=1)  # G(x) = x/(1 + x)
    >>> print(round(promotion_cure(half, cured=0.25).cdf(1), 6))
    0.5
    """
    return 1 - cured**G
