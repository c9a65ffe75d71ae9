"""The parallel system."""

import genfam as gf
from genfam.formula import Expr


@gf.generator()
def maximum(G: Expr, H: Expr) -> Expr:
    """F = G H.

    The last of two independent failures: a parallel system.

    >>> half = gf.family("loglogistic")(shape=1, scale=1)  # G(x) = x/(1 + x)
    >>> print(round(maximum(half, half).cdf(1), 6))
    0.25
    """
    return G * H
