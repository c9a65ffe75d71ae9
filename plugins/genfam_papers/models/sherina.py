"""The thesis's gamma, weighted, new modified and inverse new modified Weibull laws."""

import math

import genfam as gf
from genfam_baselines.exponential import exponential
from genfam_baselines.inverse_weibull import inverse_weibull
from genfam_baselines.logistic import logistic
from genfam_baselines.modified_weibull import modified_weibull
from genfam_baselines.new_modified_weibull import new_modified_weibull
from genfam_baselines.weibull import weibull
from genfam_generators.exponentiated import exponentiated
from genfam_generators.gamma_rb import gamma_rb
from genfam_generators.gamma_zb import gamma_zb
from genfam_generators.inverse import inverse
from genfam_generators.lehmann2 import lehmann2
from genfam_generators.odd_weibull import odd_weibull
from genfam_generators.weighted import weighted
from genfam_papers.models.common import Models, rate_inverse_weibull


def _case(parent: gf.Family, name: str, **held: float) -> tuple[gf.Family, str]:
    values = ", ".join(f"{parameter} = {value}" for parameter, value in held.items())
    return parent.fix(**held), f"that of {name} with {values}"


def _to_delta(family: gf.Family) -> gf.Family:
    return exponentiated(family).rename(a="delta")


IW = inverse_weibull.reparameterise(
    lambda alpha, beta: {"scale": 1 / alpha, "shape": beta}, alpha=gf.positive
)
GIW = rate_inverse_weibull.rename(rate="eta", shape="beta")
GGIW = gamma_zb(lehmann2(GIW)).reparameterise(
    lambda eta, beta, lam, delta: {"b": 1 / lam}, lam=gf.positive
)
ZB_IW = gamma_zb(GIW)
EE = exponentiated(exponential).reparameterise(
    lambda alpha, beta: {"a": alpha, "scale": 1 / beta}, beta=gf.positive
)

_CHAPTER_2: Models = {
    "IW": (IW, "exp(-(alpha x)^-beta)"),
    **dict.fromkeys(["GIW", "EIW", "IW-ch2"], (GIW, "exp(-eta x^-beta)")),
    **dict.fromkeys(["GGIW", "GEIW"], (GGIW, "P(delta, -log(1 - exp(-eta x^-beta))/lam)")),
    "GGIE": _case(GGIW, "GGIW", beta=1),
    "GGIR": _case(GGIW, "GGIW", beta=2),
    "GGF": _case(GGIW, "GGIW", eta=1),
    "ZB-IW": (ZB_IW, "P(delta, -log(1 - exp(-eta x^-beta)))"),
    **dict.fromkeys(["ZB-IE", "ZBIE"], _case(ZB_IW, "ZB-IW", beta=1)),
    "ZB-IR": _case(ZB_IW, "ZB-IW", beta=2),
    "IE": (GIW.fix(beta=1), "exp(-eta/x)"),
    "IR": (GIW.fix(beta=2), "exp(-eta/x^2)"),
    "F": (GIW.fix(eta=1), "exp(-x^-beta)"),
    "EE": (EE, "(1 - exp(-beta x))^alpha"),
    "GEE": (gamma_rb(EE), "Q(delta, -alpha log(1 - exp(-beta x)))"),
}

PIW = rate_inverse_weibull.rename(rate="theta", shape="beta")
WPIW = gamma_rb(rate_inverse_weibull).reparameterise(
    lambda theta, beta, k, l: {"rate": theta * (l + 1), "shape": beta, "delta": 1 - k / beta},
    theta=gf.positive,
    k=gf.real,
    l=gf.interval(-1, math.inf),
)
"""The weight x^k G^l in closed form. The domain of delta keeps k below beta."""

_CHAPTERS_3_AND_4: Models = {
    "PIW": (PIW, "exp(-theta x^-beta)"),
    "WPIW": (WPIW, "Q(1 - k/beta, theta (l + 1) x^-beta), with k < beta"),
    "WPIW-general": (weighted(PIW), "that of PIW, weighted by x^k G^l (1 - G)^m"),
    "WIW": _case(WPIW, "WPIW", k=1, l=1),
}

NMW = new_modified_weibull.reparameterise(lambda alpha, beta, gamma, theta, lam: {})
GNMW = _to_delta(NMW)
W = weibull.reparameterise(
    lambda alpha, theta: {"scale": alpha ** (-1 / theta), "shape": theta}, alpha=gf.positive
)
GW = _to_delta(W)
EV = odd_weibull(logistic.fix(location=0, scale=1), a=1).rename(b="lam")
_HAZARD = "alpha x^theta - beta x^gamma exp(lam x)"

_CHAPTER_5: Models = {
    "GNMW": (GNMW, f"(1 - exp(-{_HAZARD}))^delta"),
    "GNMR": _case(GNMW, "GNMW", gamma=2, theta=2),
    **dict.fromkeys(["GNME", "GNEME"], _case(GNMW, "GNMW", gamma=1, theta=1)),
    "GNEMW": _case(GNMW, "GNMW", gamma=1),
    "GS-ZMW": _case(GNMW, "GNMW", theta=1, lam=0),
    "S-ZMW": _case(NMW, "NMW", theta=1, lam=0),
    "GLFR": _case(GNMW, "GNMW", gamma=2, theta=1, lam=0),
    "LFR": _case(NMW, "NMW", gamma=2, theta=1, lam=0),
    "GEV": (_to_delta(EV), "(1 - exp(-exp(lam x)))^delta, on the whole line"),
    "EV": (EV, "1 - exp(-exp(lam x)), on the whole line"),
    "GAW": _case(GNMW, "GNMW", lam=0),
    "AW": _case(NMW, "NMW", lam=0),
    **dict.fromkeys(
        ["GMW", "EMW"], (_to_delta(modified_weibull), "(1 - exp(-beta x^gamma exp(lam x)))^delta")
    ),
    "MW": (modified_weibull, "1 - exp(-beta x^gamma exp(lam x))"),
    "GW": (GW, "(1 - exp(-alpha x^theta))^delta"),
    "W": (W, "1 - exp(-alpha x^theta)"),
    "GR": _case(GW, "GW", theta=2),
    "R": _case(W, "W", theta=2),
    "GE": _case(GW, "GW", theta=1),
    "E": _case(W, "W", theta=1),
    "NMW": (NMW, f"1 - exp(-{_HAZARD})"),
}

INMW = inverse(NMW)
IMW = inverse(modified_weibull)
IW_6 = rate_inverse_weibull.rename(rate="alpha", shape="theta")

_CHAPTER_6: Models = {
    "INMW": (INMW, "exp(-alpha x^-theta - beta x^-gamma exp(lam/x))"),
    "IMW": (IMW, "exp(-beta x^-gamma exp(lam/x))"),
    "MF": _case(IMW, "IMW", beta=1),
    "AIW": _case(INMW, "INMW", lam=0),
    "AIR": _case(INMW, "INMW", gamma=2, theta=2, lam=0),
    "AIE": _case(INMW, "INMW", gamma=1, theta=1, lam=0),
    "INMR": _case(INMW, "INMW", gamma=2, theta=2),
    "INME": _case(INMW, "INMW", gamma=1, theta=1),
    "NMF": _case(INMW, "INMW", alpha=1, beta=1),
    "AF": _case(INMW, "INMW", alpha=1, beta=1, lam=0),
    "IW-ch6": (IW_6, "exp(-alpha x^-theta)"),
    "IR-ch6": (IW_6.fix(theta=2), "exp(-alpha/x^2)"),
    "IE-ch6": (IW_6.fix(theta=1), "exp(-alpha/x)"),
    "F-ch6": (inverse_weibull.fix(scale=1).rename(shape="gamma"), "exp(-x^-gamma)"),
}

MODELS = _CHAPTER_2 | _CHAPTERS_3_AND_4 | _CHAPTER_5 | _CHAPTER_6
