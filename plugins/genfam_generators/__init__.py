"""The generators that come with genfam."""

import genfam as gf
from genfam_generators.beta import beta
from genfam_generators.exponentiated import exponentiated
from genfam_generators.exponentiated_generalized import exponentiated_generalized
from genfam_generators.gamma_rb import gamma_rb
from genfam_generators.gamma_zb import gamma_zb
from genfam_generators.gb1 import gb1
from genfam_generators.inverse import inverse
from genfam_generators.kumaraswamy import kumaraswamy
from genfam_generators.lehmann2 import lehmann2
from genfam_generators.length_biased import length_biased
from genfam_generators.logarithmic import logarithmic
from genfam_generators.marshall_olkin import marshall_olkin
from genfam_generators.odd_loglogistic import odd_loglogistic
from genfam_generators.odd_weibull import odd_weibull
from genfam_generators.poisson import poisson
from genfam_generators.reflected_gb1 import reflected_gb1
from genfam_generators.tilted import tilted
from genfam_generators.transmuted import transmuted
from genfam_generators.truncated_linnik import truncated_linnik
from genfam_generators.truncated_mittag_leffler import truncated_mittag_leffler
from genfam_generators.truncated_negative_binomial import truncated_negative_binomial
from genfam_generators.weighted import weighted


@gf.hookimpl
def genfam_generators() -> list[gf.Generator]:
    """Every one of them."""
    return [
        exponentiated,
        lehmann2,
        kumaraswamy,
        exponentiated_generalized,
        beta,
        gb1,
        reflected_gb1,
        gamma_zb,
        gamma_rb,
        marshall_olkin,
        truncated_negative_binomial,
        truncated_mittag_leffler,
        truncated_linnik,
        poisson,
        logarithmic,
        transmuted,
        odd_loglogistic,
        odd_weibull,
        inverse,
        weighted,
        tilted,
        length_biased,
    ]
