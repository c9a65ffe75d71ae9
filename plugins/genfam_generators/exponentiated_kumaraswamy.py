"""The exponentiated Kumaraswamy generator."""

import genfam as gf
from genfam.formula import Expr
from genfam_generators.exponentiated import exponentiated
from genfam_generators.kumaraswamy import kumaraswamy


@gf.generator(
    a=gf.positive,
    b=gf.positive,
    c=gf.positive,
    special_cases=[({"c": 1}, "kumaraswamy"), ({"a": 1}, "exponentiated_generalized")],
)
def exponentiated_kumaraswamy(G: Expr, a: Expr, b: Expr, c: Expr) -> Expr:
    """F = (1 - (1 - G^a)^b)^c.

    This is `exponentiated` of `kumaraswamy`.

    >>> half = gf.family("loglogistic")(shape=1, scale=1)  # G(x) = x/(1 + x)
    >>> print(round(exponentiated_kumaraswamy(half, a=1, b=2, c=2).cdf(1), 6))
    0.5625
    """
    return exponentiated(kumaraswamy(G, a=a, b=b), a=c)
