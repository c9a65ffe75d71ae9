"""The Kumaraswamy generator."""

import genfam as gf
from genfam.formula import Expr


@gf.generator(
    a=gf.positive,
    b=gf.positive,
    special_cases=[({"b": 1}, "exponentiated"), ({"a": 1}, "lehmann2")],
)
def kumaraswamy(G: Expr, a: Expr, b: Expr) -> Expr:
    """F = 1 - (1 - G^a)^b.

    b = 1 is `exponentiated` and a = 1 is `lehmann2`. Cordeiro and de Castro (2011).

    >>> half = gf.family("loglogistic")(shape=1, scale=1)  # G(x) = x/(1 + x)
    >>> print(round(kumaraswamy(half, a=2, b=2).cdf(1), 6))
    0.4375
    """
    return 1 - (1 - G**a) ** b
