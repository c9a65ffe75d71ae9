"""The generalized beta generator of the first kind."""

import genfam as gf
from genfam.formula import Expr, betainc


@gf.generator(
    a=gf.positive,
    b=gf.positive,
    c=gf.positive,
    special_cases=[({"c": 1}, "beta"), ({"a": 1, "b": 1}, "exponentiated")],
)
def gb1(G: Expr, a: Expr, b: Expr, c: Expr) -> Expr:
    """F = I(G^c; a, b), where I is the beta cdf.

    Also called McDonald-G. c = 1 is `beta`. Alexander, Cordeiro, Ortega and Sarabia (2012).

    >>> half = gf.family("loglogistic")(shape=1, scale=1)  # G(x) = x/(1 + x)
    >>> print(round(gb1(half, a=1, b=1, c=3).cdf(1), 6))
    0.125
    """
    return betainc(a, b, G**c)
