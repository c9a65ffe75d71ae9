"""The kinds of step that a plugin can be, and what each does to a law.

A step is plain data: a name, parameters and a traced formula. So it compares and pickles by value.
"""

from __future__ import annotations

import contextlib
import functools
from collections.abc import Iterable, Mapping
from typing import Any, ClassVar

import attrs
import numpy as np

from genfam.errors import FamilyError, FormulaError
from genfam.model import display, special
from genfam.model.display import Display
from genfam.model.facts import Facts
from genfam.model.law import Constraint, G, Law, Support, T, X, support_of
from genfam.model.lowering import Lowering
from genfam.model.parameters import Parameter, nonnegative, positive, real
from genfam.model.probability import ROOT, Line, Probability, Scale
from genfam.model.quantities import Algebra, Bounded, NoRuleError, Quantity
from genfam.numerics import integrals
from genfam.numerics.elementary import exp, log, power, sinh
from genfam.numerics.expr import ONE, ZERO, Expr, constant, div, mul, substitute, symbols
from genfam.numerics.logscale import softplus
from genfam.numerics.printing import render

MOST_NESTED_INTEGRALS = 3
Args = Mapping[Expr, Expr]
SpecialCase = tuple[tuple[tuple[str, float], ...], Any]


@attrs.frozen(kw_only=True)
class Step:
    """What baselines and generators share."""

    name: str
    parameters: tuple[Parameter, ...]
    keep_positive: tuple[Expr, ...] = ()
    """Functions of the parameters that must be positive."""
    doc: str = attrs.field(default="", eq=False)
    special_cases: tuple[SpecialCase, ...] = attrs.field(default=(), eq=False)
    """Claims for the conformance kit: some values, and what the step then is."""

    sees_x: ClassVar[bool] = True
    """Whether its parameters can carry the units of x."""

    @property
    def depth(self) -> int:
        """How many generators this step counts for."""
        return 0

    def constraints(self, args: Args) -> tuple[Constraint, ...]:
        return tuple(Constraint(substitute(value, args), positive) for value in self.keep_positive)

    def text(self, arguments: Iterable[str]) -> str:
        """The step as `genfam.family` reads it, given the texts of what it wraps and fixes."""
        inside = ", ".join(arguments)
        return f"{self.name}({inside})" if inside else self.name


@attrs.frozen(kw_only=True)
class Source(Step):
    """The innermost step: a law by itself."""

    def law(self) -> Law:
        """The law, in the step's own parameters."""
        raise NotImplementedError

    def display(self) -> Display:
        """The cdf, in the step's own parameters."""
        raise NotImplementedError

    def groups(self) -> list[tuple[tuple[str, ...], bool]]:
        """Its parameters by the plugin that they act in, and whether that one sees x."""
        return [(tuple(p.name for p in self.parameters), True)]


@attrs.frozen(kw_only=True)
class Wrapper(Step):
    """A generator: a step that makes one law from another."""

    positive_support: bool = False
    """Whether it applies only to lifetimes."""

    @property
    def depth(self) -> int:
        return 1

    def apply(self, inner: Law, args: Args, facts: Facts) -> Law:
        """The new law. `args` names this step's parameters, and `facts` knows all the names."""
        raise NotImplementedError

    def display(self, inner: Display, support: Support, args: Args, facts: Facts) -> Display:
        """The new cdf, given the inner one and its support."""
        raise NotImplementedError


def can_be_negative(support: Support, facts: Facts) -> bool:
    """Whether a support reaches below zero for some values of the parameters."""
    return support.low is None or not facts.inside(support.low, nonnegative)


def needs_positive_support(name: str) -> FamilyError:
    """The refusal of a generator that is for lifetimes only."""
    return FamilyError(
        f"{name} needs a family on the positive numbers, and this one can be negative."
    )


@functools.lru_cache(maxsize=1024)
def _lowered(step: Step, formula: Expr, variable: Expr, quantity: Quantity) -> Quantity | None:
    try:
        return Lowering(variable, quantity, Facts(step.parameters))(formula)
    except NoRuleError:
        return None


def _as_cdf(step: Step, formula: Expr, variable: Expr, quantity: Quantity) -> Probability:
    if (result := _lowered(step, formula, variable, quantity)) is None:
        density = "gives='pdf'" if variable is X else "gf.weighting"
        raise FormulaError(
            f"{step.name} is not a cdf that genfam can use: {render(formula)} must rise from 0 to "
            "1, for every value in its parameters' domains. Check the formula, the domains and the "
            "support, and split a parameter whose sign changes the formula's direction. If it is "
            f"right as it stands, give its derivative instead, with {density}."
        )
    if isinstance(result, Bounded) and result.start is ZERO and result.end is ONE:
        return result.p
    ends = (
        f"runs from {render(result.start)} to {render(result.end)}"
        if isinstance(result, Bounded)
        else "is unbounded"
    )
    raise FormulaError(
        f"The cdf of {step.name} must run from 0 to 1, but it {ends}. Check the formula and the "
        "support."
    )


def _log_of(formula: Expr, variables: Mapping[Expr, tuple[Quantity, Expr]], facts: Facts) -> Expr:
    """The log of a product of factors, each taken on the log scale where that can be done.

    `variables` gives the quantity that each variable is, and what stands for its root.
    """
    used = [v for v in symbols(formula) if v in variables]

    def plain(part: Expr) -> Expr:
        return substitute(
            part, {v: substitute(q.value, {ROOT: root}) for v, (q, root) in variables.items()}
        )

    def is_negative(part: Expr) -> bool:
        return variables.keys().isdisjoint(symbols(part)) and facts.sign(part) <= 0

    if formula.op in (mul, div) and not any(map(is_negative, formula.args)):
        first, second = (_log_of(part, variables, facts) for part in formula.args)
        return first + second if formula.op is mul else first - second
    if formula.op is exp:
        return plain(formula.args[0])
    if formula.op is power and constant(formula.args[1]) is None:
        return plain(formula.args[1]) * _log_of(formula.args[0], variables, facts)
    if len(used) != 1:
        return log(plain(formula))
    quantity, root = variables[used[0]]
    return substitute(Lowering(used[0], quantity, facts).log_value(formula), {ROOT: root})


def normalised(
    name: str, support: Support, log_weight: Expr, constraints: tuple[Constraint, ...]
) -> Law:
    """The law whose density in `T` is proportional to exp(`log_weight`)."""
    if integrals.nesting(log_weight) >= MOST_NESTED_INTEGRALS:
        raise FamilyError(
            f"{name} would need {MOST_NESTED_INTEGRALS + 1} numerical cdfs, one inside another. "
            f"The limit is {MOST_NESTED_INTEGRALS}, because each multiplies the cost."
        )
    if support.low is None and support.high is None:
        # A tail that falls like a power of x can be integrated only where x grows exponentially.
        stretched = substitute(log_weight, {T: sinh(T)}) + special.log_cosh(T)
        p, log_total = special.integrated(special.compressed(Line(T)), stretched, T)
        p = attrs.evolve(p, known_log_density=log_weight - log_total)
    else:
        p, log_total = special.integrated(Line(T), log_weight, T)
    failure = f"The density of {name} has no finite integral, so it is no distribution"
    return Law(support, p, (*constraints, Constraint(log_total, real, failure)))


def _ordered(support: Support) -> tuple[Constraint, ...]:
    if support.low is None or support.high is None or not symbols(support.low, support.high):
        return ()
    return (Constraint(support.high - support.low, positive),)


@attrs.frozen(kw_only=True)
class Baseline(Source):
    """A law given by its cdf."""

    formula: Expr
    support: Support

    def law(self) -> Law:
        p = _as_cdf(self, self.formula, X, self.support.variable)
        return Law(self.support, p, self.constraints({}) + _ordered(self.support))

    def display(self) -> Display:
        return Display(self.formula)


@attrs.frozen(kw_only=True)
class Density(Source):
    """A law given by its density."""

    formula: Expr
    support: Support

    def law(self) -> Law:
        facts = Facts(self.parameters)
        log_pdf = _log_of(self.formula, {X: (self.support.variable, T)}, facts)
        constraints = self.constraints({}) + _ordered(self.support)
        return normalised(self.name, self.support, log_pdf + self.support.log_stretch, constraints)

    def display(self) -> Display:
        return Display(
            display.integral(
                substitute(self.formula, {X: display.S}), display.S, self.support.low, X
            )
        )


def unit_probability(scale: Scale) -> Bounded:
    """G, as a function of `ROOT` on that scale."""
    return Bounded(ZERO, ONE, Probability(scale, Line(ROOT)))


@attrs.frozen(kw_only=True)
class Reshaping(Wrapper):
    """A generator whose cdf is a function of G."""

    formula: Expr
    sees_x = False

    def apply(self, inner: Law, args: Args, facts: Facts) -> Law:
        own = _as_cdf(self, self.formula, G, unit_probability(inner.p.scale))
        p = own.on(inner.p.line, args)
        return Law(inner.support, p, inner.constraints + self.constraints(args))

    def display(self, inner: Display, support: Support, args: Args, facts: Facts) -> Display:
        return inner.into(substitute(self.formula, args), G)


@attrs.frozen(kw_only=True)
class Transformation(Wrapper):
    """A generator that gives the law of a monotone function of the variable."""

    formula: Expr

    def _change(self, support: Support, args: Args, facts: Facts) -> tuple[Support, int, Line]:
        """The new support, a direction d, and the old coordinate as a line of d times the new."""
        for width in _ordered(support):
            facts = facts.given(width.value)
        try:
            quantity = Lowering(X, support.variable, facts)(substitute(self.formula, args))
            new, direction, line = support_of(quantity, Algebra(facts))
        except NoRuleError:
            raise FamilyError(
                f"{self.name} cannot be applied here: {render(self.formula)} is not monotone over "
                "this family's support. It may need a family on the positive numbers."
            ) from None
        if line.back is None:
            raise FormulaError(
                f"The transformation {self.name} must have an inverse in closed form."
            )
        old = line.back(T)
        return (
            new,
            direction,
            Line(old, -substitute(line.log_slope, {T: old}), lambda t: substitute(line.u, {T: t})),
        )

    def apply(self, inner: Law, args: Args, facts: Facts) -> Law:
        support, direction, line = self._change(inner.support, args, facts)
        p = inner.p.on(line, {})
        return Law(
            support,
            p if direction > 0 else p.reflected(),
            inner.constraints + self.constraints(args),
        )

    def display(self, inner: Display, support: Support, args: Args, facts: Facts) -> Display:
        # The inverse is the same formula on any support, and is plainest on the widest.
        for wider in (Support(None, None), Support(ZERO, None), support):
            with contextlib.suppress(FamilyError):
                (new, direction, line), support = self._change(wider, args, facts), wider
                break
        old = substitute(
            support.variable.value, {T: substitute(line.u, {T: direction * new.coordinate(X)})}
        )
        cdf = substitute(inner.cdf, {X: old})
        return Display(cdf if direction > 0 else 1 - cdf, inner.definitions)


def _outer_coordinate(window: Support, outer: Support) -> Expr:
    """The coordinate of `outer` at the window's `T`, without x, which is rounded by an end."""
    if outer.low is None and outer.high is None:
        return window.variable.value
    log_below, log_above = T, -T
    if window.low is not None and window.high is not None:
        log_width = log(window.high - window.low)
        log_below, log_above = log_width - softplus(-T), log_width - softplus(T)
    coordinate = ZERO
    if outer.low is not None and window.low is not None:
        coordinate += log((window.low - outer.low) + exp(log_below))
    if outer.high is not None and window.high is not None:
        coordinate -= log((outer.high - window.high) + exp(log_above))
    return coordinate


@attrs.frozen(kw_only=True)
class Weighting(Wrapper):
    """A generator that multiplies the density by a function of x and G, within a window."""

    formula: Expr
    window: Support

    def _support(self, inner: Support, args: Args) -> Support:
        window = self.window.replace(args)
        return Support(
            inner.low if window.low is None else window.low,
            inner.high if window.high is None else window.high,
        )

    def apply(self, inner: Law, args: Args, facts: Facts) -> Law:
        old, support = inner.support, self._support(inner.support, args)
        weight = substitute(self.formula, args)
        if (
            can_be_negative(support, facts)
            and not (facts.values(weight, {X: np.float64(-0.7), G: 0.4}) >= 0).all()
        ):
            raise needs_positive_support(self.name)
        variables = {X: (old.variable, T), G: (unit_probability(inner.p.scale), inner.p.line.u)}
        log_weight = _log_of(weight, variables, facts) + inner.p.log_density
        constraints = inner.constraints + self.constraints(args)
        if support != old:
            moved = substitute(log_weight - old.log_stretch, {T: _outer_coordinate(support, old)})
            log_weight = moved + support.log_stretch
            ends = [(old.low, support.low), (support.high, old.high)]
            gaps = [b - a for a, b in ends if a is not None and b is not None and a is not b]
            constraints += (*(Constraint(gap, nonnegative) for gap in gaps), *_ordered(support))
        return normalised(self.name, support, log_weight, constraints)

    def display(self, inner: Display, support: Support, args: Args, facts: Facts) -> Display:
        inner, new = inner.named(), self._support(support, args)
        if self.formula is ONE:
            low = ZERO if new.low in (None, support.low) else substitute(inner.cdf, {X: new.low})
            high = ONE if new.high in (None, support.high) else substitute(inner.cdf, {X: new.high})
            return Display((inner.cdf - low) / (high - low), inner.definitions)
        measure = substitute(inner.cdf, {X: display.S})
        weight = substitute(self.formula, {**args, X: display.S, G: measure})
        part, whole = (display.integral(weight, measure, new.low, end) for end in (X, new.high))
        return Display(part / whole, inner.definitions)
