"""The odd log-logistic generator."""

import genfam as gf
from genfam.formula import Expr


@gf.generator(a=gf.positive, special_cases=[({"a": 1}, None)])
def odd_loglogistic(G: Expr, a: Expr) -> Expr:
    """F = G^a/(G^a + (1 - G)^a).

    It raises the odds to the power a.

    >>> half = gf.family("loglogistic")(shape=1, scale=1)  # G(x) = x/(1 + x)
    >>> print(round(odd_loglogistic(half, a=2).cdf(3), 6))
    0.9
    """
    return G**a / (G**a + (1 - G) ** a)
