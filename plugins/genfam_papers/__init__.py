"""The models of five papers, in each paper's own parameters."""

import genfam as gf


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
