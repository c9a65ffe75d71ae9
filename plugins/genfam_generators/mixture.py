"""The mixture of two families."""

import genfam as gf
from genfam.formula import Expr


@gf.generator(weight=gf.interval(0, 1, closed="both"))
def mixture(G: Expr, H: Expr, weight: Expr) -> Expr:
    """F = weight G + (1 - weight) H.

    Two populations. Nest it for more: mixture(a, mixture(b, c)).

    >>> half = gf.family("loglogistic")(shape=1, scale=1)  # G(x) = x/(1 + x)
    >>> print(round(mixture(half, gf.family("uniform")(0, 1), weight=0.5).cdf(1), 6))
    0.75
    """
    return weight * G + (1 - weight) * H
