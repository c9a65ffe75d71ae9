"""The series system."""

import genfam as gf
from genfam.formula import Expr


@gf.generator()
def minimum(G: Expr, H: Expr) -> Expr:
    """F = 1 - (1 - G)(1 - H).

    The first of two independent failures: a series system, or competing risks with unknown causes.

    >>> half = gf.family("loglogistic")(shape=1, scale=1)  # G(x) = x/(1 + x)
    >>> print(round(minimum(half, half).cdf(1), 6))
    0.75
    """
    return 1 - (1 - G) * (1 - H)
