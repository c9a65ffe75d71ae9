"""The Topp-Leone generator."""

import genfam as gf
from genfam.formula import Expr
from genfam_generators.exponentiated_generalized import exponentiated_generalized


@gf.generator(a=gf.positive, special_cases=[({"a": 1}, "lehmann2(b=2)")])
def topp_leone(G: Expr, a: Expr) -> Expr:
    """F = (1 - (1 - G)^2)^a.

    This is `exponentiated_generalized` with an inner power of 2.

    >>> half = gf.family("loglogistic")(shape=1, scale=1)  # G(x) = x/(1 + x)
    >>> print(round(topp_leone(half, a=2).cdf(1), 6))
    0.5625
    """
    return exponentiated_generalized(G, a=2, b=a)
