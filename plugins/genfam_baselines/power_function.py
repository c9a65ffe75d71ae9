"""The power function baseline."""

import genfam as gf
from genfam.formula import Expr


@gf.baseline(shape=gf.positive, scale=gf.positive, support=lambda scale: (0, scale))
def power_function(x: Expr, shape: Expr, scale: Expr) -> Expr:
    """F = (x/scale)^shape, for 0 < x < scale.

    The law of 1/X for a Pareto X. The scale is the upper end of the support.

    >>> print(round(power_function(shape=2, scale=4).cdf(2), 6))
    0.25
    """
    return (x / scale) ** shape
