"""The Gumbel baseline for minima."""

import math

import genfam as gf
from genfam.formula import Expr, exp


@gf.baseline(location=gf.real, scale=gf.positive, support=(-math.inf, math.inf))
def gumbel_min(x: Expr, location: Expr, scale: Expr) -> Expr:
    """F = 1 - exp(-exp((x - location)/scale)), on the whole line.

    The smallest extreme value law, which is that of the log of a Weibull time.

    >>> print(round(gumbel_min(location=3, scale=2).hazard(3), 6))
    0.5
    """
    return 1 - exp(-exp((x - location) / scale))
