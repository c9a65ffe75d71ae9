"""The exponentiated generator."""

import genfam as gf
from genfam.formula import Expr


@gf.generator(a=gf.positive, special_cases=[({"a": 1}, None)])
def exponentiated(G: Expr, a: Expr) -> Expr:
    """F = G^a.

    Lehmann's first alternative: for a whole a, the largest of a lifetimes. Lehmann (1953).

    >>> half = gf.family("loglogistic")(shape=1, scale=1)  # G(x) = x/(1 + x)
    >>> print(round(exponentiated(half, a=2).cdf(1), 6))
    0.25
    """
    return G**a
