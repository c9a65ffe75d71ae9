"""The logarithmic generator."""

import math

import genfam as gf
from genfam.formula import Expr, log


@gf.generator(alpha=gf.interval(-math.inf, 1), special_cases=[({"alpha": 0}, None)])
def logarithmic(G: Expr, alpha: Expr) -> Expr:
    """F = log(1 - alpha G)/log(1 - alpha), with alpha < 1.

    The largest of a number of lifetimes that has the logarithmic series law. alpha = 0 is G
    itself.

    >>> half = gf.family("loglogistic")(shape=1, scale=1)  # G(x) = x/(1 + x)
    >>> print(round(logarithmic(half, alpha=0).cdf(1), 6))
    0.5
    """
    return log(1 - alpha * G) / log(1 - alpha)
