"""The Weibull-X generator."""

import genfam as gf
from genfam.formula import Expr, exp, log


@gf.generator(b=gf.positive, c=gf.positive, special_cases=[({"b": 1, "c": 1}, None)])
def weibull_x(G: Expr, b: Expr, c: Expr) -> Expr:
    """F = 1 - exp(-(H/b)^c), where H = -log(1 - G).

    The cumulative hazard has a Weibull law. It is one of two generators that are called Weibull-G;
    the other is `odd_weibull`.

    >>> half = gf.family("loglogistic")(shape=1, scale=1)  # G(x) = x/(1 + x)
    >>> print(round(weibull_x(half, b=0.5, c=1).cdf(1), 6))
    0.75
    """
    return 1 - exp(-((-log(1 - G) / b) ** c))
