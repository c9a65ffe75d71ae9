"""The location shift."""

import genfam as gf
from genfam.formula import Expr


@gf.transformation(location=gf.real, special_cases=[({"location": 0}, None)])
def shifted(x: Expr, location: Expr) -> Expr:
    """F(x) = G(x - location), the law of X + location.

    On a family of lifetimes, the location is the threshold below which nothing fails.

    >>> half = gf.family("loglogistic")(shape=1, scale=1)  # G(x) = x/(1 + x)
    >>> print(round(shifted(half, location=2).cdf(3), 6))
    0.5
    """
    return x + location
