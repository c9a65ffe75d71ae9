"""The Marshall-Olkin generator."""

import genfam as gf
from genfam.formula import Expr


@gf.generator(alpha=gf.positive, special_cases=[({"alpha": 1}, None)])
def marshall_olkin(G: Expr, alpha: Expr) -> Expr:
    """F = G/(G + alpha (1 - G)).

    It multiplies the odds of survival by alpha. Marshall and Olkin (1997).

    >>> half = gf.family("loglogistic")(shape=1, scale=1)  # G(x) = x/(1 + x)
    >>> print(round(marshall_olkin(half, alpha=3).cdf(1), 6))
    0.25
    """
    return G / (G + alpha * (1 - G))
