"""The Gumbel baseline."""

import math

import genfam as gf
from genfam.formula import Expr, exp


@gf.baseline(location=gf.real, scale=gf.positive, support=(-math.inf, math.inf))
def gumbel(x: Expr, location: Expr, scale: Expr) -> Expr:
    """F = exp(-exp(-(x - location)/scale)), on the whole line.

    The extreme value law for maxima: that of the log of an inverse Weibull lifetime.

    >>> print(round(gumbel(location=2, scale=3).logcdf(2), 6))
    -1.0
    """
    return exp(-exp(-((x - location) / scale)))
