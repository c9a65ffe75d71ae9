"""The models of five papers, in each paper's own parameters."""

import importlib
from concurrent.futures import Executor

import genfam as gf
from genfam.tables import Table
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
def genfam_defaults(signed: bool = False, unit: bool = False) -> list[str]:
    """The usual baselines, and the kinds of composition that the papers propose."""
    if unit:
        generators = "beta", "kumaraswamy", "exponentiated", "topp_leone", "gamma_rb", "gb1"
        return [f"{name}(uniform(low=0, high=1))" for name in generators]
    if signed:
        return [
            "normal",
            "logistic",
            "gumbel",
            "exponentiated(normal)",
            "lehmann2(normal)",
            "exponentiated(logistic)",
            "lehmann2(logistic)",
            "marshall_olkin(normal)",
            "odd_loglogistic(normal)",
        ]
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


@gf.hookimpl
def genfam_papers() -> list[str]:
    """Each is named after its first author."""
    return list(BY_PAPER)


@gf.hookimpl
def genfam_reproduce(
    paper: str, part: str, executor: Executor | None, replicates: int | None
) -> list[Table]:
    """Recompute one part of a paper. The code for it is loaded only now."""
    if paper not in BY_PAPER:
        return []
    reproduce = importlib.import_module("genfam_papers.reproduce").reproduce
    return list(reproduce(paper, part, executor, replicates))
