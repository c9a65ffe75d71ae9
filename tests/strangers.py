"""Generators and baselines that are not in the catalogue, in the forms that papers print.

None is rearranged to spare floating point. The names are the usual ones, or descriptive.
"""

from math import log

import pytest
from printed import Printed

import genfam as gf

CONTAIN_THEIR_BASELINE = [  # at some values, or as a limit
    Printed("arctan_g(G, a) = 1 - arctan(a*(1 - G))/arctan(a)", "weibull"),
    Printed("cbell(G, lam) = (exp(exp(lam*G) - 1) - 1)/(exp(exp(lam) - 1) - 1)", "weibull"),
    Printed(
        "bell_g(G, lam) = (1 - exp(-exp(lam)*(1 - exp(-lam*G))))/(1 - exp(1 - exp(lam)))",
        "loglogistic",
    ),
    Printed("bessel_g(G, t) = (i0(2*sqrt(t*G)) - 1)/(i0(2*sqrt(t)) - 1)", "weibull"),
    Printed("probit_g(G, m: real, s) = ndtr((ndtri(G) - m)/s)", "loglogistic"),
    Printed("new_alpha_power(G, a) = G*a^G/a", "weibull"),
    Printed("gull_alpha_power(G, a) = a*G/a^G", "weibull"),
    Printed("modified_alpha_power(G, a, b) = (b^(G^2)*a^G - 1)/(a*b - 1)", "weibull"),
    Printed(
        "mo_alpha_power(G, a, t) = (a^G - 1)/((a - 1)*(t + (1 - t)*(a^G - 1)/(a - 1)))", "weibull"
    ),
    Printed("cubic(G, l1: [0, 1], l2: [-1, 1]) = l1*G + (l2 - l1)*G^2 + (1 - l2)*G^3", "weibull"),
    Printed("odd_burr(G, a, b) = 1 - (1 - G^a/(G^a + (1 - G)^a))^b", "weibull"),
    Printed("odd_lomax(G, a, b) = 1 - b^a*(b + G/(1 - G))^-a", "weibull"),
    Printed(
        "poisson_lindley_g(G, t) = (1 - (1 + t + t*G)/(1 + t)*exp(-t*G))"
        "/(1 - (1 + 2*t)/(1 + t)*exp(-t))",
        "weibull",
    ),
    Printed(
        "exponentiated_logarithmic(G, a, p: (0, 1)) = 1 - log(1 - (1 - p)*(1 - G^a))/log(p)",
        "lomax",
    ),
    Printed("hyperbolic_cosine(G, a) = 2*exp(a)/(exp(2*a) - 1)*sinh(a*G)", "weibull"),
    Printed("sine_skewed(G, lam: [-1, 1]) = G + lam/pi*sin(pi*G)", "weibull"),
    Printed("log_lindley_g(G, s, lam) = G^s*(1 + s*(lam - log(G)))/(1 + lam*s)", "weibull"),
    Printed("heavy_tailed(G, t) = 1 - ((1 - G)/(1 - (1 - t)*G))^t", "weibull"),
]

OTHER_GENERATORS = [
    Printed("zubair(G, a) = (exp(a*G^2) - 1)/(exp(a) - 1)", "weibull"),
    Printed("odd_lindley(G, a) = 1 - (a + (1 - G))/((1 + a)*(1 - G))*exp(-a*G/(1 - G))", "weibull"),
    Printed("odd_frechet(G, t) = exp(-((1 - G)/G)^t)", "lomax"),
    Printed("odd_chen(G, a, b) = 1 - exp(-a*(exp((G/(1 - G))^b) - 1))", "loglogistic"),
    Printed("tan_g(G) = tan(pi/4*G)", "weibull"),
    Printed("cos_g(G) = 1 - cos(pi/2*G)", "lomax"),
    Printed("sec_g(G) = 1/cos(pi/3*G) - 1", "weibull"),
    Printed("arcsine_g(G, a) = 2/pi*arcsin(G^a)", "weibull"),
    Printed("kavya_manoharan(G) = e/(e - 1)*(1 - exp(-G))", "weibull"),
    Printed("erf_g(G) = erf(G/(1 - G))", "weibull"),
    Printed("flexible_g(G) = 1 - (1 - G)^G", "weibull"),
]

BASELINES = [
    Printed("teissier(x, t) = 1 - exp(t*x - exp(t*x) + 1)"),
    Printed("muth(x, a: (0, 1], b) = 1 - exp(a*x/b - (exp(a*x/b) - 1)/a)"),
    Printed("power_lindley(x, a, b) = 1 - (1 + b*x^a/(b + 1))*exp(-b*x^a)"),
    Printed("akash(x, t) = 1 - (1 + t*x*(t*x + 2)/(t^2 + 2))*exp(-t*x)"),
    Printed("bilal(x, t) = 1 - exp(-2*x/t)*(3 - 2*exp(-x/t))"),
    Printed(
        "wald(x, m, lam) = ndtr(sqrt(lam/x)*(x/m - 1)) + exp(2*lam/m)*ndtr(-sqrt(lam/x)*(x/m + 1))"
    ),
    Printed("lambert(x, g, s) = 1 - exp(-lambertw(g*x/s)/g)"),
    Printed("exponential_integral(x, a, s) = 1 - exp1(a + x/s)/exp1(a)"),
    Printed("unit_teissier(x: (0, 1), t) = x^-t*exp(1 - x^-t)"),
    Printed("arcsech_weibull(x: (0, 1), alpha, theta) = exp(-alpha*arccosh(1/x)^theta)"),
    Printed("unit_gompertz(x: (0, 1), a, b) = exp(-a*(x^-b - 1))"),
    Printed(
        "xgamma(x, t) gives pdf = t^2/(1 + t)*(1 + t/2*x^2)*exp(-t*x)",
        cdf="1 - (1 + t + t*x + t^2*x^2/2)/(1 + t)*exp(-t*x)",
    ),
    Printed(
        "unit_lindley(x: (0, 1), t) gives pdf = t^2/(1 + t)*(1 - x)^-3*exp(-t*x/(1 - x))",
        cdf="1 - (1 - t*x/((1 + t)*(x - 1)))*exp(-t*x/(1 - x))",
    ),
    Printed(
        "hjorth(x, a, b, c) gives hazard = a*x + b/(1 + c*x)",
        cdf="1 - exp(-a*x^2/2)*(1 + c*x)^(-b/c)",
    ),
    Printed(
        "makeham(x, a, b, c) gives hazard = a*exp(b*x) + c",
        cdf="1 - exp(-c*x - a/b*(exp(b*x) - 1))",
    ),
    Printed("davies(u, c, a, b) gives quantile = c*u^a/(1 - u)^b"),
    Printed(
        "power_geometric(u, a, b, p: (0, 1), lam) gives quantile = "
        "a*u^(1/b) + log((1 - p*u)/(1 - u))/lam"
    ),
]

STRANGERS = {
    law.text.partition("(")[0]: law
    for law in (*CONTAIN_THEIR_BASELINE, *OTHER_GENERATORS, *BASELINES)
}

IS_A_CDF = {
    "new_alpha_power": lambda a: 1 + log(a) >= -1e-12,
    "gull_alpha_power": lambda a: 1 - log(a) >= -1e-12,
    "modified_alpha_power": lambda a, b: log(a) * (log(a) + 2 * log(b)) >= -1e-12,
    "cubic": lambda l1, l2: l2 >= l1 or 3 * l1 * (1 - l2) - (l2 - l1) ** 2 >= -1e-12,
}
"""Where the slope in G is never negative, for those that are a cdf in only part of their domain."""

LOGS = ("logpdf", "logcdf", "logsf")


def made(law):
    """The family of a printed law, or of a stranger by name."""
    law = STRANGERS[law] if isinstance(law, str) else law
    plugin = gf.define(law.text)
    return plugin(gf.family(law.on)) if law.on else plugin


def close(value, tolerance=1e-9):
    return pytest.approx(value, rel=tolerance, abs=tolerance)


def printed_loglik(law, params, sample):
    return pytest.approx(law.loglik(params, sample.time, sample.event), abs=1e-6, rel=0)
