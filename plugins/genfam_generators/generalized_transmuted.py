"""The generalized transmuted generator."""

import genfam as gf
from genfam.formula import Expr
from genfam_generators.exponentiated import exponentiated
from genfam_generators.transmuted import transmuted


@gf.generator(
    a=gf.positive,
    b=gf.interval(-1, 1, closed="both"),
    special_cases=[({"a": 1}, "transmuted"), ({"b": 0}, "exponentiated"), ({"b": 1}, "topp_leone")],
)
def generalized_transmuted(G: Expr, a: Expr, b: Expr) -> Expr:
    """F = (G (1 + b (1 - G)))^a, with -1 <= b <= 1.

    This is `exponentiated` of `transmuted`.

    >>> half = gf.family("loglogistic")(shape=1, scale=1)  # G(x) = x/(1 + x)
    >>> print(round(generalized_transmuted(half, a=2, b=1).cdf(1), 6))
    0.5625
    """
    return exponentiated(transmuted(G, lam=b), a=a)
