"""The transmuted generator."""

import genfam as gf
from genfam.formula import Expr


@gf.generator(
    lam=gf.interval(-1, 1, closed="both"),
    special_cases=[({"lam": 0}, None), ({"lam": -1}, "exponentiated(a=2)")],
)
def transmuted(G: Expr, lam: Expr) -> Expr:
    """F = G (1 + lam (1 - G)), with -1 <= lam <= 1.

    The quadratic rank transmutation. lam = 0 is G itself. Shaw and Buckley (2007).

    >>> half = gf.family("loglogistic")(shape=1, scale=1)  # G(x) = x/(1 + x)
    >>> print(round(transmuted(half, lam=1).cdf(1), 6))
    0.75
    """
    return G * (1 + lam * (1 - G))
