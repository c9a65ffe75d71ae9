"""The Weibull baseline."""

import genfam as gf
from genfam.formula import Expr, exp


@gf.baseline(shape=gf.positive, scale=gf.positive, special_cases=[({"shape": 1}, "exponential")])
def weibull(x: Expr, shape: Expr, scale: Expr) -> Expr:
    """F = 1 - exp(-(x/scale)^shape).

    Shape 1 is the exponential. Weibull (1951).

    >>> print(round(weibull(shape=2, scale=1).cumulative_hazard(3), 6))
    9.0
    """
    return 1 - exp(-((x / scale) ** shape))
