"""The log-logistic baseline."""

import genfam as gf
from genfam.formula import Expr


@gf.baseline(shape=gf.positive, scale=gf.positive)
def loglogistic(x: Expr, shape: Expr, scale: Expr) -> Expr:
    """F = 1/(1 + (x/scale)^-shape).

    The scale is the median.

    >>> print(round(loglogistic(shape=2, scale=1).cdf(3), 6))
    0.9
    """
    return 1 / (1 + (x / scale) ** -shape)
