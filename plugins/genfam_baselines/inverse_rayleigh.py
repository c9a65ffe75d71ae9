"""The inverse Rayleigh baseline."""

from genfam_baselines.inverse_weibull import inverse_weibull

_DOC = """F = exp(-(scale/x)^2).

An inverse Weibull law of shape 2. It has no variance.

>>> print(round(inverse_rayleigh(scale=6).logcdf(2), 6))
-9.0
"""

inverse_rayleigh = inverse_weibull.fix(shape=2).named("inverse_rayleigh", _DOC)
