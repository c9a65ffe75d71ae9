"""The generalized inverse Weibull law of the inverse truncated Linnik family, and its rivals."""

import genfam as gf
from genfam_baselines.inverse_weibull import inverse_weibull
from genfam_baselines.weibull import weibull
from genfam_generators.beta import beta
from genfam_generators.exponentiated import exponentiated
from genfam_generators.inverse import inverse
from genfam_generators.kumaraswamy import kumaraswamy
from genfam_generators.lehmann2 import lehmann2
from genfam_generators.logarithmic import logarithmic
from genfam_generators.marshall_olkin import marshall_olkin
from genfam_generators.poisson import poisson
from genfam_generators.truncated_negative_binomial import truncated_negative_binomial
from genfam_papers.models.common import Models, rate_inverse_weibull

W = weibull.reparameterise(lambda lam, beta: {"scale": 1 / lam, "shape": beta}, lam=gf.positive)
IW = inverse_weibull.reparameterise(lambda lam, beta: {"scale": lam, "shape": beta})
IE = IW.fix(beta=1)
GIW = inverse(truncated_negative_binomial(W)).reparameterise(lambda alpha, theta, lam, beta: {})
IMOW = inverse(marshall_olkin(W)).reparameterise(lambda alpha, lam, beta: {})
IWL = logarithmic(rate_inverse_weibull).reparameterise(
    lambda alpha, lam, beta: {"rate": lam, "shape": beta}, alpha=gf.interval(0, 1)
)
IWP = poisson(rate_inverse_weibull).reparameterise(
    lambda alpha, lam, beta: {"lam": alpha, "rate": lam, "shape": beta}
)
EWP = poisson(exponentiated(W)).reparameterise(
    lambda alpha, lam, beta, theta: {"a": alpha, "lam_2": theta}
)
_E = "where E = exp(-(lam/x)^beta)"

MODELS: Models = {
    "GIW": (GIW, f"alpha^theta ((1 - (1 - alpha) E)^-theta - 1)/(1 - alpha^theta), {_E}"),
    "TNBIW": (
        truncated_negative_binomial(IW).reparameterise(lambda alpha, theta, lam, beta: {}),
        f"1 - alpha^theta ((alpha + (1 - alpha) E)^-theta - 1)/(1 - alpha^theta), {_E}",
    ),
    "IMOW": (IMOW, f"alpha E/(1 - (1 - alpha) E), {_E}"),
    "IMOR": (IMOW.fix(beta=2), "that of IMOW with beta = 2"),
    "IMOE": (IMOW.fix(beta=1), "that of IMOW with beta = 1"),
    "MOGIW": (
        marshall_olkin(GIW).reparameterise(lambda nu, alpha, theta, lam, beta: {"alpha_2": nu}),
        "G/(G + nu (1 - G)), where G is the cdf of GIW",
    ),
    "IW": (IW, "exp(-(lam/x)^beta)"),
    "IR": (IW.fix(beta=2), "exp(-(lam/x)^2)"),
    "IE": (IE, "exp(-lam/x)"),
    "W": (W, "1 - exp(-(lam x)^beta)"),
    "EIW": (
        lehmann2(IW).reparameterise(lambda alpha, lam, beta: {"b": alpha}),
        f"1 - (1 - E)^alpha, {_E}",
    ),
    "IWL": (IWL, "log(1 - alpha exp(-lam x^-beta))/log(1 - alpha)"),
    "IWP": (IWP, "(exp(alpha exp(-lam x^-beta)) - 1)/(exp(alpha) - 1)"),
    "Kw-MOIE": (
        kumaraswamy(marshall_olkin(IE)).reparameterise(lambda a, b, alpha, lam: {}),
        "1 - (1 - (G/(alpha + (1 - alpha) G))^a)^b, where G = exp(-lam/x)",
    ),
    "Kw-Fr": (
        kumaraswamy(IW).reparameterise(lambda a, b, lam, beta: {}),
        f"1 - (1 - E^a)^b, {_E}",
    ),
    "BFr": (beta(IW).reparameterise(lambda a, b, lam, beta: {}), f"I(E; a, b), {_E}"),
    "EWP": (EWP, "(exp(theta (1 - exp(-(lam x)^beta))^alpha) - 1)/(exp(theta) - 1)"),
}
