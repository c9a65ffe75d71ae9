"""The logistic-X generator."""

import genfam as gf
from genfam.formula import Expr, log


@gf.generator(a=gf.positive)
def logistic_x(G: Expr, a: Expr) -> Expr:
    """F = 1/(1 + H^-a), where H = -log(1 - G).

    The log of the cumulative hazard has a logistic law, so the median is where H = 1.

    >>> half = gf.family("loglogistic")(shape=1, scale=1)  # G(x) = x/(1 + x)
    >>> print(round(logistic_x(half, a=3).ppf(0.5), 6))
    1.718282
    """
    return 1 / (1 + (-log(1 - G)) ** -a)
