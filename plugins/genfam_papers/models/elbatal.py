"""The reflected generalized beta inverse Weibull law, and its relatives."""

import genfam as gf
from genfam_baselines.loglogistic import loglogistic
from genfam_generators.beta import beta
from genfam_generators.exponentiated import exponentiated
from genfam_generators.reflected_gb1 import reflected_gb1
from genfam_papers.models.common import Models, rate_inverse_weibull

IWEI = rate_inverse_weibull.rename(rate="gamma", shape="theta")
DAGUM = exponentiated(loglogistic).reparameterise(
    lambda beta, lam, theta: {"a": beta, "shape": theta, "scale": lam ** (1 / theta)},
    lam=gf.positive,
)
_BURR = (DAGUM.fix(lam=1), "(1 + x^-theta)^-beta")

MODELS: Models = {
    "IWei": (IWEI, "exp(-gamma x^-theta)"),
    "rGB1-IWei": (
        reflected_gb1(IWEI).reparameterise(lambda a, b, c, gamma, theta: {}),
        "1 - I((1 - G)^c; a, b), where G = exp(-gamma x^-theta)",
    ),
    "BeIWei": (
        beta(IWEI).reparameterise(lambda a, b, gamma, theta: {}),
        "I(exp(-gamma x^-theta); a, b)",
    ),
    "Dagum": (DAGUM, "(1 + lam x^-theta)^-beta"),
    "BurrIII": _BURR,
    "Burr-III": _BURR,
    "rGB1-Da": (
        reflected_gb1(DAGUM).reparameterise(lambda a, b, c, beta, lam, theta: {}),
        "1 - I((1 - G)^c; a, b), where G = (1 + lam x^-theta)^-beta",
    ),
}
