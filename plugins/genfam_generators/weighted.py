"""The weighted generator."""

import genfam as gf
from genfam.formula import Expr


@gf.weighting(
    k=gf.real,
    l=gf.real,
    m=gf.real,
    positive_support=True,
    special_cases=[({"k": 0, "l": 0, "m": 0}, None)],
)
def weighted(x: Expr, G: Expr, k: Expr, l: Expr, m: Expr) -> Expr:
    """The density is proportional to x^k G^l (1 - G)^m g.

    Each power may be any real number for which that has a finite integral. k = 0 is `beta` with a
    = l + 1 and b = m + 1.

    >>> half = gf.family("loglogistic")(shape=1, scale=1)  # G(x) = x/(1 + x)
    >>> print(round(weighted(half, k=0, l=1, m=0).cdf(1), 6))
    0.25
    """
    return x**k * G**l * (1 - G) ** m
