"""The mixture cure model."""

import genfam as gf
from genfam.formula import Expr


@gf.generator(
    defective=True, cured=gf.interval(0, 1, closed="left"), special_cases=[({"cured": 0}, None)]
)
def cure(G: Expr, cured: Expr) -> Expr:
    """F = (1 - cured) G.

    A share of the units never fails, and G is the cdf of the rest.

    >>> half = gf.family("loglogistic")(shape=1, scale=1)  # G(x) = x/(1 + x)
    >>> print(round(cure(half, cured=0.4).cdf(1), 6))
    0.3
    """
    return (1 - cured) * G
