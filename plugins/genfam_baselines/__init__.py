"""The baselines that come with genfam."""

import genfam as gf
from genfam_baselines.birnbaum_saunders import birnbaum_saunders
from genfam_baselines.burr12 import burr12
from genfam_baselines.chen import chen
from genfam_baselines.chi_square import chi_square
from genfam_baselines.dagum import dagum
from genfam_baselines.exponential import exponential
from genfam_baselines.f import f
from genfam_baselines.flexible_weibull import flexible_weibull
from genfam_baselines.gamma import gamma
from genfam_baselines.generalized_gamma import generalized_gamma
from genfam_baselines.gompertz import gompertz
from genfam_baselines.gumbel import gumbel
from genfam_baselines.gumbel_min import gumbel_min
from genfam_baselines.inverse_exponential import inverse_exponential
from genfam_baselines.inverse_rayleigh import inverse_rayleigh
from genfam_baselines.inverse_weibull import inverse_weibull
from genfam_baselines.lindley import lindley
from genfam_baselines.linear_failure_rate import linear_failure_rate
from genfam_baselines.logistic import logistic
from genfam_baselines.loglogistic import loglogistic
from genfam_baselines.lognormal import lognormal
from genfam_baselines.lomax import lomax
from genfam_baselines.modified_weibull import modified_weibull
from genfam_baselines.nadarajah_haghighi import nadarajah_haghighi
from genfam_baselines.new_modified_weibull import new_modified_weibull
from genfam_baselines.normal import normal
from genfam_baselines.pareto import pareto
from genfam_baselines.power_function import power_function
from genfam_baselines.rayleigh import rayleigh
from genfam_baselines.uniform import uniform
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
        rayleigh,
        gamma,
        generalized_gamma,
        chi_square,
        f,
        burr12,
        dagum,
        lomax,
        pareto,
        power_function,
        gompertz,
        lindley,
        chen,
        linear_failure_rate,
        modified_weibull,
        nadarajah_haghighi,
        birnbaum_saunders,
        inverse_exponential,
        inverse_rayleigh,
        normal,
        logistic,
        gumbel,
        gumbel_min,
        uniform,
    ]
