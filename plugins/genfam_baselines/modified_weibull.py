"""The modified Weibull baseline."""

import genfam as gf
from genfam.formula import Expr, exp


@gf.baseline(
    beta=gf.positive,
    gamma=gf.positive,
    lam=gf.nonnegative,
    special_cases=[({"beta": 1, "lam": 0}, "weibull(scale=1)")],
)
def modified_weibull(x: Expr, beta: Expr, gamma: Expr, lam: Expr) -> Expr:
    """F = 1 - exp(-beta x^gamma exp(lam x)).

    This is `new_modified_weibull` with alpha = 0. lam = 0 is a Weibull law, and the hazard is a
    bathtub for gamma < 1 and lam > 0.

    >>> print(round(modified_weibull(beta=3, gamma=2, lam=0).cumulative_hazard(2), 6))
    12.0
    """
    return 1 - exp(-beta * x**gamma * exp(lam * x))
