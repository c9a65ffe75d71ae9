"""The section that states the family: its parameters, formulas, sub-models and expansion."""

from __future__ import annotations

import math
from typing import Literal

from genfam.api.family import Family
from genfam.errors import GenfamError
from genfam.model.parameters import Domain
from genfam.report import formulas
from genfam.report.latex_tables import as_number
from genfam.report.manuscript.parts import Part, code, name, settings, text
from genfam.symbolic.printing import render

_FUNCTIONS: dict[Literal["cdf", "pdf", "hazard"], str] = {
    "cdf": "distribution function",
    "pdf": "density",
    "hazard": "hazard",
}


def _range(domain: Domain) -> str:
    low, high = (as_number(end, ".6g").strip("$") for end in (domain.low, domain.high))
    if math.isinf(domain.high) and math.isfinite(domain.low):
        return rf"{{}}\geq {low}" if domain.closed_low else f"{{}}> {low}"
    return rf"{{}}\in {'(['[domain.closed_low]}{low}, {high}{')]'[domain.closed_high]}"


def definition(family: Family) -> Part:
    """The whole section."""
    part, model = Part(), family._model
    part.say(r"\section{The family}")
    with part.attempt("the support"):
        ranges = [f"{name(n)[:-1]} {_range(domain)}$" for n, domain in family.domains.items()]
        support = model.law.support.replace(model.constants)
        low = r"-\infty" if support.low is None else render(support.low, latex=True)
        high = r"\infty" if support.high is None else render(support.high, latex=True)
        part.say(
            f"The family {code(family)} has support ${low} < x < {high}$",
            f"and parameters {', '.join(ranges)}." if ranges else "and no free parameter.",
        )
    for of, title in _FUNCTIONS.items():
        with part.attempt(f"the formula of the {title}"):
            part.say(f"The {title} is\n{formulas.displayed(family, of)}")
    with part.attempt("the formula of the quantile function"):
        try:
            part.say(f"The quantile function is\n{formulas.displayed(family, 'quantile')}")
        except GenfamError as error:
            part.say(text(error))
    with part.attempt("the expansion"):
        if expansion := formulas.expansion(family):
            part.say(r"\subsection*{Expansion in powers of the baseline}")
            part.say(expansion)
    with part.attempt("the sub-models"):
        found = formulas.submodels(family)
        part.results["submodels"] = [{"held": held, "family": str(sub)} for held, sub in found]
        if found:
            rows = [(settings(held), str(sub)) for held, sub in found]
            part.table("Sub-models.", ("Held", "Family"), rows)
        else:
            part.say("No sub-model was found by holding parameters at special values.")
    return part
