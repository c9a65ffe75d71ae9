"""The odd Weibull generator."""

import genfam as gf
from genfam.formula import Expr, exp


@gf.generator(a=gf.positive, b=gf.positive)
def odd_weibull(G: Expr, a: Expr, b: Expr) -> Expr:
    """F = 1 - exp(-a (G/(1 - G))^b).

    Also called Weibull-G. Bourguignon, Silva and Cordeiro (2014).

    >>> half = gf.family("loglogistic")(shape=1, scale=1)  # G(x) = x/(1 + x)
    >>> print(round(odd_weibull(half, a=1, b=2).cumulative_hazard(3), 6))
    9.0
    """
    return 1 - exp(-a * (G / (1 - G)) ** b)
