"""The Gompertz baseline."""

import genfam as gf
from genfam.formula import Expr, exp


@gf.baseline(shape=gf.positive, scale=gf.positive)
def gompertz(x: Expr, shape: Expr, scale: Expr) -> Expr:
    """F = 1 - exp(-shape (exp(x/scale) - 1)).

    The hazard starts at shape/scale and grows exponentially.

    >>> print(round(gompertz(shape=3, scale=2).hazard(0), 6))
    1.5
    """
    return 1 - exp(-shape * (exp(x / scale) - 1))
