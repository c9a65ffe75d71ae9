"""The exponentiated exponential Poisson generator."""

import genfam as gf
from genfam.formula import Expr
from genfam_generators.exponentiated import exponentiated
from genfam_generators.poisson import poisson


@gf.generator(
    a=gf.positive,
    t=gf.real,
    special_cases=[({"t": 0}, "exponentiated"), ({"a": 1}, "truncated_exponential_skew_symmetric")],
)
def exponentiated_exponential_poisson(G: Expr, a: Expr, t: Expr) -> Expr:
    """F = (1 - exp(-t G^a))/(1 - exp(-t)), for t of either sign.

    This is `poisson`, with lam = -t, of `exponentiated`.

    >>> half = gf.family("loglogistic")(shape=1, scale=1)  # G(x) = x/(1 + x)
    >>> print(round(exponentiated_exponential_poisson(half, a=2, t=0).cdf(1), 6))
    0.25
    """
    return poisson(exponentiated(G, a=a), lam=-t)
