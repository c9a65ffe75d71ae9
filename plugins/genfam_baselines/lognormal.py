"""The lognormal baseline."""

import genfam as gf
from genfam.formula import Expr, log, ndtr


@gf.baseline(mu=gf.real, sigma=gf.positive)
def lognormal(x: Expr, mu: Expr, sigma: Expr) -> Expr:
    """F = Phi((log x - mu)/sigma).

    mu and sigma are the mean and standard deviation of log X.

    >>> print(round(lognormal(mu=0, sigma=2).cdf(1), 6))
    0.5
    """
    return ndtr((log(x) - mu) / sigma)
