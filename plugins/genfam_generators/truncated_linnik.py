"""The truncated discrete Linnik generator."""

import math

import genfam as gf
from genfam.formula import Expr


@gf.generator(
    beta=gf.positive,
    c=gf.interval(-1, math.inf),
    theta=gf.positive,
    special_cases=[
        ({"theta": 1}, "truncated_mittag_leffler"),
        ({"c": 0, "theta": 2}, "exponentiated"),
    ],
)
def truncated_linnik(G: Expr, beta: Expr, c: Expr, theta: Expr) -> Expr:
    """F = (1 - (1 + c G^beta)^-theta)/(1 - (1 + c)^-theta), with c > -1.

    c = 0 is `exponentiated` and theta = 1 is `truncated_mittag_leffler`.

    >>> half = gf.family("loglogistic")(shape=1, scale=1)  # G(x) = x/(1 + x)
    >>> print(round(truncated_linnik(half, beta=2, c=0, theta=5).cdf(1), 6))
    0.25
    """
    return (1 - (1 + c * G**beta) ** -theta) / (1 - (1 + c) ** -theta)
