"""The logistic baseline."""

import math

import genfam as gf
from genfam.formula import Expr, exp


@gf.baseline(location=gf.real, scale=gf.positive, support=(-math.inf, math.inf))
def logistic(x: Expr, location: Expr, scale: Expr) -> Expr:
    """F = 1/(1 + exp(-(x - location)/scale)), on the whole line.

    The law of the log of a log-logistic lifetime.

    >>> print(round(logistic(location=-1, scale=1).pdf(-1), 6))
    0.25
    """
    return 1 / (1 + exp(-((x - location) / scale)))
