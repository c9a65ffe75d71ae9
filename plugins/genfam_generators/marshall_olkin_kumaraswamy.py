"""The Marshall-Olkin Kumaraswamy generator."""

import genfam as gf
from genfam.formula import Expr
from genfam_generators.kumaraswamy import kumaraswamy
from genfam_generators.marshall_olkin import marshall_olkin


@gf.generator(
    a=gf.positive,
    b=gf.positive,
    c=gf.positive,
    special_cases=[({"c": 1}, "kumaraswamy"), ({"a": 1, "b": 1}, "marshall_olkin")],
)
def marshall_olkin_kumaraswamy(G: Expr, a: Expr, b: Expr, c: Expr) -> Expr:
    """F = K/(K + c (1 - K)), where K = 1 - (1 - G^a)^b.

    This is `marshall_olkin` of `kumaraswamy`.

    >>> half = gf.family("loglogistic")(shape=1, scale=1)  # G(x) = x/(1 + x)
    >>> print(round(marshall_olkin_kumaraswamy(half, a=1, b=2, c=3).cdf(1), 6))
    0.5
    """
    return marshall_olkin(kumaraswamy(G, a=a, b=b), alpha=c)
