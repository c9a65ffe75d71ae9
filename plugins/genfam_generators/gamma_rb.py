"""The gamma generator of Ristić and Balakrishnan."""

import genfam as gf
from genfam.formula import Expr, gammaincc, log


@gf.generator(delta=gf.positive, special_cases=[({"delta": 1}, None)])
def gamma_rb(G: Expr, delta: Expr) -> Expr:
    """F = Q(delta, -log G), where Q is the upper incomplete gamma ratio.

    For a whole delta it is a lower record. Ristić and Balakrishnan (2012).

    >>> half = gf.family("loglogistic")(shape=1, scale=1)  # G(x) = x/(1 + x)
    >>> print(round(gamma_rb(half, delta=1).cdf(1), 6))
    0.5
    """
    return gammaincc(delta, -log(G))
