"""The gamma baseline."""

import genfam as gf
from genfam.formula import Expr, gammainc


@gf.baseline(shape=gf.positive, scale=gf.positive, special_cases=[({"shape": 1}, "exponential")])
def gamma(x: Expr, shape: Expr, scale: Expr) -> Expr:
    """F = P(shape, x/scale), where P is the lower incomplete gamma ratio.

    Shape 1 is the exponential.

    >>> print(round(gamma(shape=2, scale=1).hazard(3), 6))
    0.75
    """
    return gammainc(shape, x / scale)
