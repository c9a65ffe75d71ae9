"""The Rayleigh baseline."""

import genfam as gf
from genfam.formula import sqrt
from genfam_baselines.weibull import weibull

_DOC = """F = 1 - exp(-x^2/(2 scale^2)).

A Weibull law of shape 2. The scale is the mode.

>>> print(round(rayleigh(scale=1).cumulative_hazard(4), 6))
8.0
"""

rayleigh = weibull.reparameterise(
    lambda scale: {"shape": 2, "scale": sqrt(2) * scale}, scale=gf.positive
).named("rayleigh", _DOC)
