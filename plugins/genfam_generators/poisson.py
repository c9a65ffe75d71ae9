"""The Poisson generator."""

import genfam as gf
from genfam.formula import Expr, exp


@gf.generator(lam=gf.real, special_cases=[({"lam": 0}, None)])
def poisson(G: Expr, lam: Expr) -> Expr:
    """F = (exp(lam G) - 1)/(exp(lam) - 1), for lam of either sign.

    The largest of a Poisson number of lifetimes, or the smallest for a negative lam. lam = 0 is G
    itself.

    >>> half = gf.family("loglogistic")(shape=1, scale=1)  # G(x) = x/(1 + x)
    >>> print(round(poisson(half, lam=0).cdf(1), 6))
    0.5
    """
    return (exp(lam * G) - 1) / (exp(lam) - 1)
