"""The alpha power generator."""

import genfam as gf
from genfam.formula import Expr


@gf.generator(a=gf.positive, special_cases=[({"a": 1}, None)])
def alpha_power(G: Expr, a: Expr) -> Expr:
    """F = (a^G - 1)/(a - 1).

    This is `poisson` with lam = log a. a = 1 is G itself.

    >>> half = gf.family("loglogistic")(shape=1, scale=1)  # G(x) = x/(1 + x)
    >>> print(round(alpha_power(half, a=9).cdf(1), 6))
    0.25
    """
    return (a**G - 1) / (a - 1)
