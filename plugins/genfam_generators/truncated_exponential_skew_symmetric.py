"""The truncated-exponential skew-symmetric generator."""

import genfam as gf
from genfam.formula import Expr
from genfam_generators.poisson import poisson


@gf.generator(t=gf.real, special_cases=[({"t": 0}, None), ({"t": 2}, "poisson(lam=-2)")])
def truncated_exponential_skew_symmetric(G: Expr, t: Expr) -> Expr:
    """F = (1 - exp(-t G))/(1 - exp(-t)), for t of either sign.

    This is `poisson` with lam = -t. t = 0 is G itself.

    >>> half = gf.family("loglogistic")(shape=1, scale=1)  # G(x) = x/(1 + x)
    >>> print(round(truncated_exponential_skew_symmetric(half, t=0).cdf(1), 6))
    0.5
    """
    return poisson(G, lam=-t)
