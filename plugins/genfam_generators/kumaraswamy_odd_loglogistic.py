"""The Kumaraswamy odd log-logistic generator."""

import genfam as gf
from genfam.formula import Expr
from genfam_generators.kumaraswamy import kumaraswamy
from genfam_generators.odd_loglogistic import odd_loglogistic


@gf.generator(
    a=gf.positive,
    b=gf.positive,
    c=gf.positive,
    special_cases=[({"c": 1}, "kumaraswamy"), ({"a": 1, "b": 1}, "odd_loglogistic")],
)
def kumaraswamy_odd_loglogistic(G: Expr, a: Expr, b: Expr, c: Expr) -> Expr:
    """F = 1 - (1 - L^a)^b, where L = G^c/(G^c + (1 - G)^c).

    This is `kumaraswamy` of `odd_loglogistic`.

    >>> half = gf.family("loglogistic")(shape=1, scale=1)  # G(x) = x/(1 + x)
    >>> print(round(kumaraswamy_odd_loglogistic(half, a=1, b=2, c=2).cdf(3), 6))
    0.99
    """
    return kumaraswamy(odd_loglogistic(G, a=c), a=a, b=b)
