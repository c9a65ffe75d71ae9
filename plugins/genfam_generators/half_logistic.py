"""The type I half-logistic generator."""

import genfam as gf
from genfam.formula import Expr


@gf.generator(a=gf.positive, special_cases=[({"a": 1}, "marshall_olkin(alpha=2)")])
def half_logistic(G: Expr, a: Expr) -> Expr:
    """F = (1 - S^a)/(1 + S^a), where S = 1 - G.

    This is `marshall_olkin`, with alpha = 2, of `lehmann2`.

    >>> half = gf.family("loglogistic")(shape=1, scale=1)  # G(x) = x/(1 + x)
    >>> print(round(half_logistic(half, a=2).cdf(1), 6))
    0.6
    """
    return (1 - (1 - G) ** a) / (1 + (1 - G) ** a)
