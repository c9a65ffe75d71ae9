"""The exponentiated inverse flexible Weibull extension, and its rivals."""

from genfam_baselines.flexible_weibull import flexible_weibull
from genfam_baselines.inverse_weibull import inverse_weibull
from genfam_generators.exponentiated import exponentiated
from genfam_generators.exponentiated_generalized import exponentiated_generalized
from genfam_papers.models.common import Models, inverse_flexible_weibull

IW = inverse_weibull.reparameterise(lambda alpha, beta: {"scale": alpha, "shape": beta})
EGIW = exponentiated_generalized(IW).reparameterise(
    lambda alpha, beta, theta, lam: {"a": lam, "b": theta}
)

MODELS: Models = {
    "FW": (flexible_weibull, "1 - exp(-exp(alpha x - beta/x))"),
    "IFW": (inverse_flexible_weibull, "exp(-exp(alpha/x - beta x))"),
    "EIFW": (
        exponentiated(inverse_flexible_weibull).rename(a="lam"),
        "exp(-lam exp(alpha/x - beta x))",
    ),
    "IW": (IW, "exp(-(alpha/x)^beta)"),
    "GIW": (exponentiated(IW).rename(a="theta"), "exp(-theta (alpha/x)^beta)"),
    "EGIW": (EGIW, "(1 - (1 - exp(-(alpha/x)^beta))^lam)^theta"),
}
