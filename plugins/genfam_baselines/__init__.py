"""The baselines that come with genfam."""

import genfam as gf
from genfam_baselines.exponential import exponential
from genfam_baselines.flexible_weibull import flexible_weibull
from genfam_baselines.inverse_weibull import inverse_weibull
from genfam_baselines.loglogistic import loglogistic
from genfam_baselines.lognormal import lognormal
from genfam_baselines.new_modified_weibull import new_modified_weibull
from genfam_baselines.weibull import weibull


@gf.hookimpl
def genfam_baselines() -> list[gf.Family]:
    """Every one of them."""
    return [
        weibull,
        inverse_weibull,
        flexible_weibull,
        new_modified_weibull,
        exponential,
        lognormal,
        loglogistic,
    ]
