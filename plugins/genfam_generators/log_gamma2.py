"""The second log-gamma generator."""

import genfam as gf
from genfam.formula import Expr
from genfam_generators.exponentiated import exponentiated
from genfam_generators.gamma_rb import gamma_rb


@gf.generator(
    a=gf.positive,
    b=gf.positive,
    special_cases=[({"b": 1}, "gamma_rb"), ({"a": 1}, "exponentiated")],
)
def log_gamma2(G: Expr, a: Expr, b: Expr) -> Expr:
    """F = Q(a, -b log G), where Q is the upper incomplete gamma ratio.

    This is `gamma_rb` of `exponentiated`.

    >>> half = gf.family("loglogistic")(shape=1, scale=1)  # G(x) = x/(1 + x)
    >>> print(round(log_gamma2(half, a=1, b=2).cdf(1), 6))
    0.25
    """
    return gamma_rb(exponentiated(G, a=b), delta=a)
