"""The exponential baseline."""

import genfam as gf
from genfam.formula import Expr, exp


@gf.baseline(scale=gf.positive)
def exponential(x: Expr, scale: Expr) -> Expr:
    """F = 1 - exp(-x/scale).

    Its hazard is constant.

    >>> print(round(exponential(scale=4).hazard(7), 6))
    0.25
    """
    return 1 - exp(-x / scale)
