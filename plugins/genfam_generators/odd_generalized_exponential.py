"""The odd generalized exponential generator."""

import genfam as gf
from genfam.formula import Expr
from genfam_generators.exponentiated import exponentiated
from genfam_generators.odd_weibull import odd_weibull


@gf.generator(a=gf.positive, b=gf.positive, special_cases=[({"a": 1}, "odd_weibull(b=1)")])
def odd_generalized_exponential(G: Expr, a: Expr, b: Expr) -> Expr:
    """F = (1 - exp(-b G/(1 - G)))^a.

    This is `exponentiated` of `odd_weibull` with a power of 1.

    >>> half = gf.family("loglogistic")(shape=1, scale=1)  # G(x) = x/(1 + x)
    >>> print(round(odd_generalized_exponential(half, a=1, b=2).cumulative_hazard(3), 6))
    6.0
    """
    return exponentiated(odd_weibull(G, a=b, b=1), a=a)
