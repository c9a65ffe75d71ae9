"""Inversion."""

import genfam as gf
from genfam.formula import Expr


@gf.transformation(positive_support=True)
def inverse(x: Expr) -> Expr:
    """F(x) = 1 - G(1/x), the law of 1/X.

    Applied twice it changes nothing.

    >>> half = gf.family("loglogistic")(shape=1, scale=1)  # G(x) = x/(1 + x)
    >>> print(round(inverse(half).cdf(3), 6))
    0.75
    """
    return 1 / x
