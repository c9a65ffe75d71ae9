"""The generators that come with genfam."""

import genfam as gf
from genfam_generators.alpha_power import alpha_power
from genfam_generators.beta import beta
from genfam_generators.beta_exponential import beta_exponential
from genfam_generators.burr_x import burr_x
from genfam_generators.cure import cure
from genfam_generators.exponentiated import exponentiated
from genfam_generators.exponentiated_exponential_poisson import exponentiated_exponential_poisson
from genfam_generators.exponentiated_generalized import exponentiated_generalized
from genfam_generators.exponentiated_kumaraswamy import exponentiated_kumaraswamy
from genfam_generators.gamma_odds import gamma_odds
from genfam_generators.gamma_rb import gamma_rb
from genfam_generators.gamma_zb import gamma_zb
from genfam_generators.gb1 import gb1
from genfam_generators.generalized_transmuted import generalized_transmuted
from genfam_generators.geometric_exponential_poisson import geometric_exponential_poisson
from genfam_generators.half_logistic import half_logistic
from genfam_generators.inverse import inverse
from genfam_generators.kumaraswamy import kumaraswamy
from genfam_generators.kumaraswamy_odd_loglogistic import kumaraswamy_odd_loglogistic
from genfam_generators.left_truncated import left_truncated
from genfam_generators.lehmann2 import lehmann2
from genfam_generators.length_biased import length_biased
from genfam_generators.log_gamma1 import log_gamma1
from genfam_generators.log_gamma2 import log_gamma2
from genfam_generators.logarithmic import logarithmic
from genfam_generators.logistic_x import logistic_x
from genfam_generators.marshall_olkin import marshall_olkin
from genfam_generators.marshall_olkin_kumaraswamy import marshall_olkin_kumaraswamy
from genfam_generators.maximum import maximum
from genfam_generators.minimum import minimum
from genfam_generators.mixture import mixture
from genfam_generators.modified_beta import modified_beta
from genfam_generators.odd_generalized_exponential import odd_generalized_exponential
from genfam_generators.odd_loglogistic import odd_loglogistic
from genfam_generators.odd_weibull import odd_weibull
from genfam_generators.poisson import poisson
from genfam_generators.promotion_cure import promotion_cure
from genfam_generators.reflected_gb1 import reflected_gb1
from genfam_generators.right_truncated import right_truncated
from genfam_generators.shifted import shifted
from genfam_generators.sine import sine
from genfam_generators.tilted import tilted
from genfam_generators.topp_leone import topp_leone
from genfam_generators.transmuted import transmuted
from genfam_generators.truncated import truncated
from genfam_generators.truncated_exponential_skew_symmetric import (
    truncated_exponential_skew_symmetric,
)
from genfam_generators.truncated_linnik import truncated_linnik
from genfam_generators.truncated_mittag_leffler import truncated_mittag_leffler
from genfam_generators.truncated_negative_binomial import truncated_negative_binomial
from genfam_generators.weibull_x import weibull_x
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
        gamma_odds,
        log_gamma1,
        log_gamma2,
        beta_exponential,
        modified_beta,
        weibull_x,
        logistic_x,
        exponentiated_kumaraswamy,
        truncated_exponential_skew_symmetric,
        exponentiated_exponential_poisson,
        geometric_exponential_poisson,
        generalized_transmuted,
        odd_generalized_exponential,
        marshall_olkin_kumaraswamy,
        kumaraswamy_odd_loglogistic,
        topp_leone,
        half_logistic,
        alpha_power,
        sine,
        burr_x,
        shifted,
        truncated,
        left_truncated,
        right_truncated,
        mixture,
        minimum,
        maximum,
        cure,
        promotion_cure,
    ]
