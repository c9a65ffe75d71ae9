"""Lehmann's second alternative."""

import genfam as gf
from genfam.formula import Expr


@gf.generator(b=gf.positive, special_cases=[({"b": 1}, None)])
def lehmann2(G: Expr, b: Expr) -> Expr:
    """F = 1 - (1 - G)^b.

    Proportional hazards: for a whole b, the smallest of b lifetimes. Lehmann (1953).

    >>> half = gf.family("loglogistic")(shape=1, scale=1)  # G(x) = x/(1 + x)
    >>> print(round(lehmann2(half, b=2).cdf(1), 6))
    0.75
    """
    return 1 - (1 - G) ** b
