"""The Burr X generator."""

import genfam as gf
from genfam.formula import Expr
from genfam_generators.exponentiated import exponentiated
from genfam_generators.odd_weibull import odd_weibull


@gf.generator(a=gf.positive, special_cases=[({"a": 1}, "odd_weibull(a=1, b=2)")])
def burr_x(G: Expr, a: Expr) -> Expr:
    """F = (1 - exp(-(G/(1 - G))^2))^a.

    This is `exponentiated` of `odd_weibull` with a power of 2.

    >>> half = gf.family("loglogistic")(shape=1, scale=1)  # G(x) = x/(1 + x)
    >>> print(round(burr_x(half, a=1).cumulative_hazard(3), 6))
    9.0
    """
    return exponentiated(odd_weibull(G, a=1, b=2), a=a)
