"""The Chen baseline."""

import genfam as gf
from genfam.formula import Expr, exp


@gf.baseline(lam=gf.positive, beta=gf.positive, special_cases=[({"beta": 1}, "gompertz(scale=1)")])
def chen(x: Expr, lam: Expr, beta: Expr) -> Expr:
    """F = 1 - exp(lam (1 - exp(x^beta))).

    The hazard is a bathtub for beta < 1. beta = 1 is the Gompertz law of scale 1.

    >>> print(round(chen(lam=1, beta=2).cumulative_hazard(1), 6))
    1.718282
    """
    return 1 - exp(lam * (1 - exp(x**beta)))
