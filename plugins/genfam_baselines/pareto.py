"""The Pareto baseline."""

import math

import genfam as gf
from genfam.formula import Expr


@gf.baseline(shape=gf.positive, scale=gf.positive, support=lambda scale: (scale, math.inf))
def pareto(x: Expr, shape: Expr, scale: Expr) -> Expr:
    """F = 1 - (scale/x)^shape, for x > scale.

    The Pareto law of the first kind. The scale is the lower end of the support.

    >>> print(round(pareto(shape=2, scale=1).sf(2), 6))
    0.25
    """
    return 1 - (scale / x) ** shape
