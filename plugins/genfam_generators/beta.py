"""The beta generator."""

import genfam as gf
from genfam.formula import Expr, betainc


@gf.generator(
    a=gf.positive,
    b=gf.positive,
    special_cases=[({"b": 1}, "exponentiated"), ({"a": 1}, "lehmann2")],
)
def beta(G: Expr, a: Expr, b: Expr) -> Expr:
    """F = I(G; a, b), where I is the beta cdf.

    For whole a and b it is an order statistic. Eugene, Lee and Famoye (2002).

    >>> half = gf.family("loglogistic")(shape=1, scale=1)  # G(x) = x/(1 + x)
    >>> print(round(beta(half, a=3, b=3).cdf(1), 6))
    0.5
    """
    return betainc(a, b, G)
