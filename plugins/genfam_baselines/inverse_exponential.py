"""The inverse exponential baseline."""

from genfam_baselines.inverse_weibull import inverse_weibull

_DOC = """F = exp(-scale/x).

An inverse Weibull law of shape 1. It has no mean.

>>> print(round(inverse_exponential(scale=6).logcdf(2), 6))
-3.0
"""

inverse_exponential = inverse_weibull.fix(shape=1).named("inverse_exponential", _DOC)
