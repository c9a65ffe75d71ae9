"""The geometric exponential Poisson generator."""

import math

import genfam as gf
from genfam.formula import Expr
from genfam_generators.marshall_olkin import marshall_olkin
from genfam_generators.poisson import poisson


@gf.generator(
    t=gf.real,
    p=gf.interval(-math.inf, 1),
    special_cases=[({"p": 0}, "poisson"), ({"t": 0, "p": 0.5}, "marshall_olkin(alpha=0.5)")],
)
def geometric_exponential_poisson(G: Expr, t: Expr, p: Expr) -> Expr:
    """F = (exp(-t S) - exp(-t))/(1 - exp(-t) - p + p exp(-t S)), where S = 1 - G.

    This is `marshall_olkin`, with alpha = 1 - p, of `poisson`. So it holds for t of either sign and
    for every p < 1.

    >>> half = gf.family("loglogistic")(shape=1, scale=1)  # G(x) = x/(1 + x)
    >>> print(round(geometric_exponential_poisson(half, t=0, p=-2).cdf(1), 6))
    0.25
    """
    return marshall_olkin(poisson(G, lam=t), alpha=1 - p)
