"""The normal baseline."""

import math

import genfam as gf
from genfam.formula import Expr, ndtr


@gf.baseline(mu=gf.real, sigma=gf.positive, support=(-math.inf, math.inf))
def normal(x: Expr, mu: Expr, sigma: Expr) -> Expr:
    """F = Phi((x - mu)/sigma), on the whole line.

    mu is the mean and sigma the standard deviation.

    >>> print(round(normal(mu=-1, sigma=2).cdf(-1), 6))
    0.5
    """
    return ndtr((x - mu) / sigma)
