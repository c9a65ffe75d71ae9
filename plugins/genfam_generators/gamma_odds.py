"""The gamma generator on the odds."""

import genfam as gf
from genfam.formula import Expr, gammainc


@gf.generator(a=gf.positive, special_cases=[({"a": 1}, "odd_weibull(a=1, b=1)")])
def gamma_odds(G: Expr, a: Expr) -> Expr:
    """F = P(a, G/(1 - G)), where P is the lower incomplete gamma ratio.

    The odds have a gamma law. It is one of three generators that are called gamma-G; see also
    `gamma_zb` and `gamma_rb`.

    >>> half = gf.family("loglogistic")(shape=1, scale=1)  # G(x) = x/(1 + x)
    >>> print(round(gamma_odds(half, a=1).cumulative_hazard(3), 6))
    3.0
    """
    return gammainc(a, G / (1 - G))
