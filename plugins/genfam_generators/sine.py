"""The sine generator."""

import genfam as gf
from genfam.formula import Expr, pi, sin


@gf.generator()
def sine(G: Expr) -> Expr:
    """F = sin(pi G/2).

    It adds no parameter.

    >>> half = gf.family("loglogistic")(shape=1, scale=1)  # G(x) = x/(1 + x)
    >>> print(round(sine(half).cdf(0.5), 6))
    0.5
    """
    return sin(pi * G / 2)
