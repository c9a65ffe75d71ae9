"""The uniform baseline."""

import genfam as gf
from genfam.formula import Expr


@gf.baseline(low=gf.real, high=gf.real, support=lambda low, high: (low, high))
def uniform(x: Expr, low: Expr, high: Expr) -> Expr:
    """F = (x - low)/(high - low), for low < x < high.

    With low = 0 and high = 1, a generator applied to it gives its own law on (0, 1).

    >>> print(round(uniform(low=1, high=5).cdf(2), 6))
    0.25
    """
    return (x - low) / (high - low)
