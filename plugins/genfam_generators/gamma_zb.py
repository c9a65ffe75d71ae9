"""The gamma generator of Zografos and Balakrishnan."""

import genfam as gf
from genfam.formula import Expr, gammainc, log


@gf.generator(delta=gf.positive, special_cases=[({"delta": 1}, None)])
def gamma_zb(G: Expr, delta: Expr) -> Expr:
    """F = P(delta, -log(1 - G)), where P is the lower incomplete gamma ratio.

    For a whole delta it is an upper record. Zografos and Balakrishnan (2009).

    >>> half = gf.family("loglogistic")(shape=1, scale=1)  # G(x) = x/(1 + x)
    >>> print(round(gamma_zb(half, delta=1).cdf(1), 6))
    0.5
    """
    return gammainc(delta, -log(1 - G))
