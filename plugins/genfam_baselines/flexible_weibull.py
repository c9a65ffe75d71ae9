"""The flexible Weibull baseline."""

import genfam as gf
from genfam.formula import Expr, exp


@gf.baseline(alpha=gf.positive, beta=gf.positive)
def flexible_weibull(x: Expr, alpha: Expr, beta: Expr) -> Expr:
    """F = 1 - exp(-exp(alpha x - beta/x)).

    Bebbington, Lai and Zitikis (2007).

    >>> print(round(flexible_weibull(alpha=2, beta=2).cumulative_hazard(1), 6))
    1.0
    """
    return 1 - exp(-exp(alpha * x - beta / x))
