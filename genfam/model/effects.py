"""How a linear predictor acts on a law: on its time, its hazard, its odds or one of its
parameters.
"""

from __future__ import annotations

import functools
import math

import attrs

from genfam.errors import FamilyError, ParameterError
from genfam.model.law import G, Law, X
from genfam.model.model import Model
from genfam.model.parameters import Domain, Parameter, real
from genfam.model.steps import Reshaping, Transformation, Wrapper
from genfam.numerics.logscale import expit
from genfam.symbolic.elementary import exp, log
from genfam.symbolic.expr import Expr, symbol, symbols

AFT, PH, PO = WHOLE_LAW = ("aft", "ph", "po")
"""The effects that act on the whole law, in the order in which they are applied."""


def step_of(effect: str, model: Model) -> Wrapper:
    """The step through which one of those acts on a model. Its parameter is the predictor."""
    u, own = symbol(effect), (Parameter(effect, real),)
    if effect == AFT:
        moved = X + u if model.law.support.low is None else X * exp(u)
        return Transformation(name=effect, parameters=own, formula=moved)
    formula = 1 - (1 - G) ** exp(u) if effect == PH else G * exp(u) / (G * exp(u) + (1 - G))
    return Reshaping(name=effect, parameters=own, formula=formula)


def shifted(domain: Domain, value: Expr, by: Expr) -> Expr:
    """A parameter with `by` added to its log, to its logit, or to itself."""
    low, high = domain.low, domain.high
    if math.isinf(low):
        return value + by if math.isinf(high) else high - exp(log(high - value) - by)
    if math.isinf(high):
        return low + exp(log(value - low) + by)
    log_odds = log(value - low) - log(high - value) + by
    return low * expit(-log_odds) + high * expit(log_odds)


@attrs.frozen(eq=False, slots=False)
class Effects:
    """A family, and what each of some linear predictors does to it."""

    family: Model
    labels: tuple[str, ...]
    """For each predictor: one of `WHOLE_LAW`, or the name of a parameter."""

    @property
    def predictors(self) -> tuple[Expr, ...]:
        return tuple(symbol(f"#predictor {label}") for label in self.labels)

    @property
    def on(self) -> list[Parameter]:
        """The parameters that have effects."""
        return [p for p in self.family.free if p.name in self.labels]

    @functools.cached_property
    def model(self) -> Model:
        """The family at any one row of covariates: its own parameters, and one for each step."""
        model = self.family
        for effect in (e for e in WHOLE_LAW if e in self.labels):
            model = model.wrap(step_of(effect, model))
        return model

    @functools.cached_property
    def formulas(self) -> tuple[Expr, ...]:
        """That model's free parameters, in the family's and the predictors."""
        u = dict(zip(self.labels, self.predictors, strict=True))
        own = (
            shifted(p.domain, p.symbol, u[p.name]) if p.name in u else p.symbol
            for p in self.family.free
        )
        return (*own, *(u[effect] for effect in WHOLE_LAW if effect in u))

    @functools.cached_property
    def law(self) -> Law:
        """The law in the family's parameters and the predictors."""
        pairs = zip(self.model.free, self.formulas, strict=True)
        return self.model.law.replace({p.symbol: formula for p, formula in pairs})


@functools.lru_cache(maxsize=256)
def effects_of(family: Model, labels: tuple[str, ...]) -> Effects:
    """The effects, or an error if the family cannot take them."""
    family.check_names(label for label in labels if label not in WHOLE_LAW)
    if clash := set(labels) & set(WHOLE_LAW) & {p.name for p in family.parameters}:
        raise ParameterError(
            f"{family} has a parameter named {min(clash)}, like the effect. Rename it."
        )
    found = Effects(family, labels)
    tested = symbols(
        *(c.value for c in family.law.constraints if not c.is_declared and c.value.args)
    )
    for p in found.on:
        if p.symbol in tested:
            raise FamilyError(
                f"{family} is a distribution for only some values of {p.name}, which an effect "
                f"could "
                "leave. Declare a domain in which the formula is always a cdf."
            )
    return found
