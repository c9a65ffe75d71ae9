"""The forms of the Weibull laws that several papers share."""

import genfam as gf
from genfam_baselines.flexible_weibull import flexible_weibull
from genfam_baselines.inverse_weibull import inverse_weibull
from genfam_generators.inverse import inverse

Models = dict[str, tuple[gf.Family, str]]

rate_inverse_weibull = inverse_weibull.reparameterise(
    lambda rate, shape: {"scale": rate ** (1 / shape)}, rate=gf.positive
)
"""F = exp(-rate x^-shape)."""

inverse_flexible_weibull = inverse(flexible_weibull)
"""F = exp(-exp(alpha/x - beta x))."""
