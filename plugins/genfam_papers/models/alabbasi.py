"""The Kumaraswamy inverse flexible Weibull law, and its rivals."""

from genfam_generators.kumaraswamy import kumaraswamy
from genfam_papers.models.common import Models, inverse_flexible_weibull, rate_inverse_weibull

IFW = inverse_flexible_weibull.rename(alpha="mu", beta="sigma")
KIFW = kumaraswamy(IFW).reparameterise(lambda alpha, beta, mu, sigma: {"a": alpha, "b": beta})

MODELS: Models = {
    "IW": (rate_inverse_weibull.rename(rate="mu", shape="sigma"), "exp(-mu x^-sigma)"),
    "IFW": (IFW, "exp(-exp(mu/x - sigma x))"),
    "KIFW": (KIFW, "1 - (1 - exp(-alpha exp(mu/x - sigma x)))^beta"),
}
