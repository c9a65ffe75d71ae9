"""The new modified Weibull baseline."""

import genfam as gf
from genfam.formula import Expr, exp


@gf.baseline(
    alpha=gf.nonnegative,
    theta=gf.positive,
    beta=gf.nonnegative,
    gamma=gf.positive,
    lam=gf.nonnegative,
    keep_positive=lambda alpha, beta: alpha + beta,
)
def new_modified_weibull(
    x: Expr, alpha: Expr, theta: Expr, beta: Expr, gamma: Expr, lam: Expr
) -> Expr:
    """F = 1 - exp(-alpha x^theta - beta x^gamma exp(lam x)).

    alpha or beta may be 0, but not both. lam = 0 is the additive Weibull, and alpha = 0 the
    modified Weibull. Almalki and Yuan (2013).

    >>> print(round(new_modified_weibull(1, 2, 3, 1, 0).cumulative_hazard(2), 6))
    10.0
    """
    return 1 - exp(-alpha * x**theta - beta * x**gamma * exp(lam * x))
