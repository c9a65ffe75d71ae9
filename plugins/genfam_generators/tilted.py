"""Exponential tilting."""

import genfam as gf
from genfam.formula import Expr, exp


@gf.weighting(t=gf.real, special_cases=[({"t": 0}, None)])
def tilted(x: Expr, G: Expr, t: Expr) -> Expr:
    """The density is proportional to exp(t x) g.

    The Esscher transform. It exists where the moment generating function does.

    >>> half = gf.family("loglogistic")(shape=1, scale=1)  # G(x) = x/(1 + x)
    >>> print(round(tilted(half, t=0).cdf(1), 6))
    0.5
    """
    return exp(t * x)
