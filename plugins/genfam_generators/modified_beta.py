"""The modified beta generator."""

import genfam as gf
from genfam.formula import Expr
from genfam_generators.beta import beta
from genfam_generators.marshall_olkin import marshall_olkin


@gf.generator(a=gf.positive, b=gf.positive, c=gf.positive, special_cases=[({"c": 1}, "beta")])
def modified_beta(G: Expr, a: Expr, b: Expr, c: Expr) -> Expr:
    """F = I(c G/(1 - G + c G); a, b), where I is the beta cdf.

    This is `beta` of `marshall_olkin` with alpha = 1/c.

    >>> half = gf.family("loglogistic")(shape=1, scale=1)  # G(x) = x/(1 + x)
    >>> print(round(modified_beta(half, a=2, b=1, c=3).cdf(1), 6))
    0.5625
    """
    return beta(marshall_olkin(G, alpha=1 / c), a=a, b=b)
