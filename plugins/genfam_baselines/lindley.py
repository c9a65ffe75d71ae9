"""The Lindley baseline."""

import genfam as gf
from genfam.formula import Expr, exp


@gf.baseline(theta=gf.positive)
def lindley(x: Expr, theta: Expr) -> Expr:
    """F = 1 - (1 + theta x/(1 + theta)) exp(-theta x).

    A mixture of an exponential law and a gamma law of shape 2, both of rate theta.

    >>> print(round(lindley(theta=1).hazard(2), 6))
    0.75
    """
    return 1 - (1 + theta * x / (1 + theta)) * exp(-theta * x)
