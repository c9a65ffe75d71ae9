"""The models of five papers, in each paper's own parameters."""

import genfam as gf
from genfam_papers.models import BY_PAPER


@gf.hookimpl
def genfam_models() -> list[gf.Family]:
    """Every model and sub-model, as "paper.NAME"."""
    return [
        family.named(f"{paper}.{name}", f"The cdf is {cdf}.")
        for paper, models in BY_PAPER.items()
        for name, (family, cdf) in models.items()
    ]


@gf.hookimpl
def genfam_defaults() -> list[str]:
    """The usual baselines, and the kinds of composition that the papers propose."""
    return [
        "weibull",
        "inverse_weibull",
        "lognormal",
        "loglogistic",
        "exponentiated(weibull)",
        "marshall_olkin(weibull)",
        "gamma_zb(weibull)",
        "kumaraswamy(weibull)",
        "lehmann2(inverse_weibull)",
        "inverse(marshall_olkin(weibull))",
        "exponentiated(inverse(flexible_weibull))",
        "kumaraswamy(inverse(flexible_weibull))",
    ]
