"""The inverse Weibull baseline."""

import genfam as gf
from genfam.formula import Expr, exp


@gf.baseline(shape=gf.positive, scale=gf.positive)
def inverse_weibull(x: Expr, shape: Expr, scale: Expr) -> Expr:
    """F = exp(-(scale/x)^shape).

    This is the Fréchet law: that of 1/X for a Weibull X.

    >>> print(round(inverse_weibull(shape=2, scale=3).logcdf(1), 6))
    -9.0
    """
    return exp(-((scale / x) ** shape))
