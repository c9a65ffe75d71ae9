"""The linear failure rate baseline."""

import genfam as gf
from genfam.formula import Expr, exp


@gf.baseline(
    a=gf.nonnegative,
    b=gf.nonnegative,
    keep_positive=lambda a, b: a + b,
    special_cases=[
        ({"a": 2, "b": 0}, "exponential(scale=0.5)"),
        ({"a": 0, "b": 4}, "rayleigh(scale=0.5)"),
    ],
)
def linear_failure_rate(x: Expr, a: Expr, b: Expr) -> Expr:
    """F = 1 - exp(-a x - b x^2/2).

    The hazard is a + b x. a or b may be 0, but not both.

    >>> print(round(linear_failure_rate(a=1, b=2).hazard(3), 6))
    7.0
    """
    return 1 - exp(-a * x - b * x**2 / 2)
