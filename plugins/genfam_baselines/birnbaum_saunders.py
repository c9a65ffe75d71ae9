"""The Birnbaum-Saunders baseline."""

import genfam as gf
from genfam.formula import Expr, ndtr, sqrt


@gf.baseline(shape=gf.positive, scale=gf.positive)
def birnbaum_saunders(x: Expr, shape: Expr, scale: Expr) -> Expr:
    """F = Phi((sqrt(x/scale) - sqrt(scale/x))/shape).

    The fatigue life law. The scale is the median.

    >>> print(round(birnbaum_saunders(shape=2, scale=3).cdf(3), 6))
    0.5
    """
    return ndtr((sqrt(x / scale) - sqrt(scale / x)) / shape)
