"""The beta exponential generator."""

import genfam as gf
from genfam.formula import Expr
from genfam_generators.beta import beta
from genfam_generators.lehmann2 import lehmann2


@gf.generator(
    a=gf.positive,
    b=gf.positive,
    c=gf.positive,
    special_cases=[({"c": 1}, "beta"), ({"a": 1, "b": 1}, "lehmann2")],
)
def beta_exponential(G: Expr, a: Expr, b: Expr, c: Expr) -> Expr:
    """F = I(1 - (1 - G)^c; a, b), where I is the beta cdf.

    This is `beta` of `lehmann2`, and so `reflected_gb1` with a and b exchanged.

    >>> half = gf.family("loglogistic")(shape=1, scale=1)  # G(x) = x/(1 + x)
    >>> print(round(beta_exponential(half, a=2, b=1, c=2).cdf(1), 6))
    0.5625
    """
    return beta(lehmann2(G, b=c), a=a, b=b)
