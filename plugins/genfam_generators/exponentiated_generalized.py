"""The exponentiated generalized generator."""

import genfam as gf
from genfam.formula import Expr


@gf.generator(
    a=gf.positive,
    b=gf.positive,
    special_cases=[({"a": 1}, "exponentiated"), ({"b": 1}, "lehmann2")],
)
def exponentiated_generalized(G: Expr, a: Expr, b: Expr) -> Expr:
    """F = (1 - (1 - G)^a)^b.

    a = 1 is `exponentiated` and b = 1 is `lehmann2`. Cordeiro, Ortega and da Cunha (2013).

    >>> half = gf.family("loglogistic")(shape=1, scale=1)  # G(x) = x/(1 + x)
    >>> print(round(exponentiated_generalized(half, a=2, b=2).cdf(1), 6))
    0.5625
    """
    return (1 - (1 - G) ** a) ** b
