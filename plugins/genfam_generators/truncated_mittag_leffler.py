"""The truncated discrete Mittag-Leffler generator."""

import math

import genfam as gf
from genfam.formula import Expr


@gf.generator(
    beta=gf.positive, c=gf.interval(-1, math.inf), special_cases=[({"c": 0}, "exponentiated")]
)
def truncated_mittag_leffler(G: Expr, beta: Expr, c: Expr) -> Expr:
    """F = (1 + c) G^beta/(1 + c G^beta), with c > -1.

    c = 0 is `exponentiated`.

    >>> half = gf.family("loglogistic")(shape=1, scale=1)  # G(x) = x/(1 + x)
    >>> print(round(truncated_mittag_leffler(half, beta=1, c=2).cdf(1), 6))
    0.75
    """
    return (1 + c) * G**beta / (1 + c * G**beta)
