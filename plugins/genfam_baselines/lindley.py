"""The Lindley baseline."""

import genfam as gf
from genfam.formula import Expr, exp, log


@gf.baseline(theta=gf.positive)
def lindley(x: Expr, theta: Expr) -> Expr:
    """F = 1 - (1 + theta x/(1 + theta)) exp(-theta x).

    A mixture of an exponential law and a gamma law of shape 2, both of rate theta.

    >>> print(round(lindley(theta=1).hazard(2), 6))
    0.75
    """
    y = theta * x / (1 + theta)
    # As printed, the slope at 0 is theta - theta/(1 + theta), which cancels where theta is tiny.
    return 1 - exp(-(y * theta + (y - log(1 + y))))
