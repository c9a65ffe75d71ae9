"""The truncated negative binomial generator."""

import genfam as gf
from genfam.formula import Expr


@gf.generator(
    alpha=gf.positive,
    theta=gf.positive,
    special_cases=[({"theta": 1}, "marshall_olkin"), ({"alpha": 1, "theta": 2}, None)],
)
def truncated_negative_binomial(G: Expr, alpha: Expr, theta: Expr) -> Expr:
    """F = 1 - alpha^theta ((G + alpha (1 - G))^-theta - 1)/(1 - alpha^theta).

    alpha = 1 is G itself and theta = 1 is `marshall_olkin`. Nadarajah, Jayakumar and Ristić
    (2013).

    >>> half = gf.family("loglogistic")(shape=1, scale=1)  # G(x) = x/(1 + x)
    >>> print(round(truncated_negative_binomial(half, alpha=3, theta=1).cdf(1), 6))
    0.25
    """
    return 1 - alpha**theta * ((G + alpha * (1 - G)) ** -theta - 1) / (1 - alpha**theta)
