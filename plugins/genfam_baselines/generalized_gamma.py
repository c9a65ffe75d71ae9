"""Prentice's generalised gamma baseline."""

import genfam as gf
from genfam.formula import Expr, log, loggamma_cdf


@gf.baseline(mu=gf.real, sigma=gf.positive, q=gf.real, special_cases=[({"q": 0}, "lognormal")])
def generalized_gamma(x: Expr, mu: Expr, sigma: Expr, q: Expr) -> Expr:
    """F = P(1/q^2, exp(q w)/q^2) for q > 0 and 1 less that for q < 0, where w = (log x - mu)/sigma.

    P is the lower incomplete gamma ratio. It is the lognormal at q = 0, the Weibull at q = 1, the
    inverse Weibull at q = -1 and the gamma at q = sigma. Prentice (1974).

    >>> print(round(generalized_gamma(mu=0, sigma=0.5, q=1).hazard(3), 6))
    6.0
    """
    return loggamma_cdf(q, (log(x) - mu) / sigma)
