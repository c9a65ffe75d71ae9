"""The Nadarajah-Haghighi baseline."""

import genfam as gf
from genfam.formula import Expr, exp


@gf.baseline(shape=gf.positive, scale=gf.positive, special_cases=[({"shape": 1}, "exponential")])
def nadarajah_haghighi(x: Expr, shape: Expr, scale: Expr) -> Expr:
    """F = 1 - exp(1 - (1 + x/scale)^shape).

    Shape 1 is the exponential.

    >>> print(round(nadarajah_haghighi(shape=2, scale=1).cumulative_hazard(2), 6))
    8.0
    """
    return 1 - exp(1 - (1 + x / scale) ** shape)
