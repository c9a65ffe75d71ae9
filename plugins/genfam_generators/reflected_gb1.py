"""The reflected generalized beta generator of the first kind."""

import genfam as gf
from genfam.formula import Expr, betainc


@gf.generator(
    a=gf.positive, b=gf.positive, c=gf.positive, special_cases=[({"a": 1, "b": 1}, "lehmann2")]
)
def reflected_gb1(G: Expr, a: Expr, b: Expr, c: Expr) -> Expr:
    """F = 1 - I((1 - G)^c; a, b), where I is the beta cdf.

    c = 1 is `beta` with a and b exchanged.

    >>> half = gf.family("loglogistic")(shape=1, scale=1)  # G(x) = x/(1 + x)
    >>> print(round(reflected_gb1(half, a=1, b=1, c=3).cdf(1), 6))
    0.875
    """
    return 1 - betainc(a, b, (1 - G) ** c)
