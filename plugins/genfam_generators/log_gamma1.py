"""The first log-gamma generator."""

import genfam as gf
from genfam.formula import Expr
from genfam_generators.gamma_zb import gamma_zb
from genfam_generators.lehmann2 import lehmann2


@gf.generator(
    a=gf.positive, b=gf.positive, special_cases=[({"b": 1}, "gamma_zb"), ({"a": 1}, "lehmann2")]
)
def log_gamma1(G: Expr, a: Expr, b: Expr) -> Expr:
    """F = P(a, -b log(1 - G)), where P is the lower incomplete gamma ratio.

    This is `gamma_zb` of `lehmann2`.

    >>> half = gf.family("loglogistic")(shape=1, scale=1)  # G(x) = x/(1 + x)
    >>> print(round(log_gamma1(half, a=1, b=2).cdf(1), 6))
    0.75
    """
    return gamma_zb(lehmann2(G, b=b), delta=a)
