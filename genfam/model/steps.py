"""The kinds of step that a plugin can be, and what each does to a law.

A step is plain data: a name, parameters and a traced formula. So it compares and pickles by value.
"""

from __future__ import annotations

import contextlib
import functools
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, ClassVar, NamedTuple

import attrs
import numpy as np

from genfam.errors import FamilyError
from genfam.model import display, forms, special, validity
from genfam.model.display import Display
from genfam.model.facts import Facts
from genfam.model.law import Constraint, G, Law, Support, T, U, X, support_of
from genfam.model.lowering import Lowering
from genfam.model.parameters import Parameter, nonnegative, positive, real
from genfam.model.probability import Line, Probability, Scale
from genfam.model.quantities import Algebra, NoRuleError
from genfam.model.trials import trials_of
from genfam.numerics import integrals
from genfam.numerics.cumulative import log_cumulative
from genfam.numerics.logscale import softplus
from genfam.symbolic.elementary import exp, log
from genfam.symbolic.expr import ONE, ZERO, Expr, substitute, symbols, walk
from genfam.symbolic.printing import number, render

MOST_NESTED_INTEGRALS = 3
Args = Mapping[Expr, Expr]
SpecialCase = tuple[tuple[tuple[str, float], ...], Any]


@functools.lru_cache(maxsize=512)
def _declared(parameters: tuple[Parameter, ...], value: Expr) -> Constraint:
    return validity.kept_positive(trials_of(parameters), value)


class Definition(NamedTuple):
    """The arguments from which `genfam.define` made a step."""

    text: str
    gives: str | None = None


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
    definition: Definition | None = attrs.field(default=None, eq=False)

    sees_x: ClassVar[bool] = True
    """Whether its parameters can carry the units of x."""

    @property
    def depth(self) -> int:
        """How many generators this step counts for."""
        return 0

    def constraints(self, args: Args) -> tuple[Constraint, ...]:
        return tuple(
            _declared(self.parameters, value).replace(args) for value in self.keep_positive
        )

    @property
    def stems(self) -> tuple[str, ...]:
        """The names of its parameters, before any has a number added to tell it from another."""
        return tuple(p.name for p in self.parameters)

    def text_holding(self, inner: Sequence[str], held: Mapping[str, float]) -> str:
        """`text`, given the text of what it wraps and the values of the parameters that are
        held.
        """
        return self.text([*inner, *(f"{name}={number(value)}" for name, value in held.items())])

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

    def groups(self, names: Sequence[str]) -> list[tuple[tuple[str, ...], bool]]:
        """`Source.groups`, given its parameters' names. The first is added to the baseline's."""
        return [((), True), (tuple(names), self.sees_x)]

    def display(self, inner: Display, support: Support, args: Args, facts: Facts) -> Display:
        """The new cdf, given the inner one and its support."""
        raise NotImplementedError


def can_be_negative(support: Support, facts: Facts) -> bool:
    """Whether a support reaches below zero for some values of the parameters."""
    return support.low is None or not facts.inside(support.low, nonnegative)


def needs_proper_law(name: str) -> FamilyError:
    """The refusal of a step that has no meaning for mass at infinity."""
    return FamilyError(
        f"{name} cannot be applied to a law with mass at infinity. Apply it first, and the cure "
        f"last."
    )


def needs_positive_support(name: str) -> FamilyError:
    """The refusal of a generator that is for lifetimes only."""
    return FamilyError(
        f"{name} needs a family on the positive numbers, and this one can be negative."
    )


def normalised(
    name: str,
    support: Support,
    log_weight: Expr,
    constraints: tuple[Constraint, ...],
    landmarks: tuple[Expr, ...] = (),
) -> Law:
    """The law whose density in `T` is proportional to exp(`log_weight`)."""
    if integrals.nesting(log_weight) >= MOST_NESTED_INTEGRALS:
        raise FamilyError(
            f"{name} would need {MOST_NESTED_INTEGRALS + 1} numerical cdfs, one inside another. "
            f"The limit is {MOST_NESTED_INTEGRALS}, because each multiplies the cost."
        )
    p, log_total = special.normalised(
        log_weight,
        [support.coordinate(x) for x in landmarks],
        whole_line=support == Support(None, None),
    )
    failure = f"The density of {name} has no finite integral, so it is no distribution"
    return Law(support, p, (*constraints, Constraint(log_total, real, failure)), None, landmarks)


def _ordered(support: Support) -> tuple[Constraint, ...]:
    if support.low is None or support.high is None or not symbols(support.low, support.high):
        return ()
    return (Constraint(support.high - support.low, positive),)


@attrs.frozen(kw_only=True)
class Baseline(Source):
    """A law given by its cdf."""

    formula: Expr
    support: Support

    def _written(self, variable: Expr = X) -> forms.Written:
        ordered = tuple(c.value for c in _ordered(self.support))
        return forms.Written(
            self.name, self.formula, variable, self.parameters, self.keep_positive + ordered
        )

    def _declared(self) -> tuple[Constraint, ...]:
        return self.constraints({}) + _ordered(self.support)

    def law(self) -> Law:
        p, valid = forms.cdf(self._written(), self.support.variable)
        return Law(self.support, p, self._declared() + valid)

    def display(self) -> Display:
        return Display(self.formula)

    def _integral(self) -> Expr:
        """That of the formula up to x, for printing."""
        body = substitute(self.formula, {X: display.S})
        return display.integral(body, display.S, self.support.low, X)


@attrs.frozen(kw_only=True)
class Density(Baseline):
    """A law given by its density."""

    def law(self) -> Law:
        log_pdf, valid = forms.log_weight(self._written(), self.support, "density")
        log_weight = log_pdf + self.support.log_stretch
        return normalised(self.name, self.support, log_weight, self._declared() + valid)

    def display(self) -> Display:
        return Display(self._integral())


@attrs.frozen(kw_only=True)
class Hazard(Baseline):
    """A law given by its hazard."""

    def law(self) -> Law:
        log_hazard, valid = forms.log_weight(self._written(), self.support, "hazard")
        log_rate = log_hazard + self.support.log_stretch
        u = log_cumulative(log_rate, T)
        p = Probability(Scale.HAZARD, Line(u, log_rate - u, None), log_rate - exp(u))
        return Law(self.support, p, self._declared() + valid)

    def display(self) -> Display:
        return Display(1 - exp(-self._integral()))


@attrs.frozen(kw_only=True)
class Quantile(Baseline):
    """A law given by its quantile function, a formula in `U`. Its support is that
    function's range.
    """

    def law(self) -> Law:
        support, line, valid = forms.quantile(self._written(U), self.support)
        return Law(support, Probability(Scale.ODDS, line.inverted()), self.constraints({}) + valid)

    def display(self) -> Display:
        return Display(display.solution(substitute(self.formula, {U: display.S}), X))


@attrs.frozen(kw_only=True)
class Reshaping(Wrapper):
    """A generator whose cdf is a function of G."""

    formula: Expr
    sees_x = False

    def apply(self, inner: Law, args: Args, facts: Facts) -> Law:
        written = forms.Written(self.name, self.formula, G, self.parameters, self.keep_positive)
        own, valid = forms.cdf(written, forms.unit_probability(inner.p.scale))
        added = (*self.constraints(args), *(c.replace(args) for c in valid))
        return inner.reshaped(own, args).constrained(*added)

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
        return new, direction, line.inverted()

    def apply(self, inner: Law, args: Args, facts: Facts) -> Law:
        support, direction, line = self._change(inner.support, args, facts)
        if inner.limit is not None and (direction < 0 or support.high is not None):
            raise needs_proper_law(self.name)
        p, formula = inner.p.on(line, {}), substitute(self.formula, args)
        return Law(
            support,
            p if direction > 0 else p.reflected(),
            inner.constraints + self.constraints(args),
            inner.limit,
            tuple(substitute(formula, {X: x}) for x in inner.landmarks),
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
        if any(node.op.name == "root" for node in walk([old])):
            old = display.solution(substitute(self.formula, {**args, X: display.S}), X)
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

    def _log_weight(
        self, weight: Expr, support: Support, scale: Scale, args: Args, facts: Facts
    ) -> tuple[Expr, tuple[Constraint, ...]]:
        if weight is ONE:
            return ZERO, ()
        kept = [c.value for c in (*self.constraints(args), *_ordered(support))]
        if support.low is not None and self.positive_support and symbols(support.low):
            kept.append(support.low)
        used = symbols(weight, support.variable.value, *kept)
        parameters = tuple(p for p in facts.parameters if p.symbol in used)
        written = forms.Written(self.name, weight, X, parameters, tuple(kept))
        return forms.log_weight(written, support, "weight", (G, scale))

    def apply(self, inner: Law, args: Args, facts: Facts) -> Law:
        old, support = inner.support, self._support(inner.support, args)
        if inner.limit is not None and support.high is None:
            raise needs_proper_law(self.name)
        weight = substitute(self.formula, args)
        if (
            can_be_negative(support, facts)
            and not (facts.values(weight, {X: np.float64(-0.7), G: 0.4}) >= 0).all()
        ):
            raise needs_positive_support(self.name)
        u, log_density = inner.p.line.u, inner.p.log_density
        if support != old:
            moved = {T: _outer_coordinate(support, old)}
            u = substitute(u, moved)
            log_density = substitute(log_density - old.log_stretch, moved) + support.log_stretch
        log_weight, valid = self._log_weight(weight, support, inner.p.scale, args, facts)
        log_weight = forms.with_root(log_weight, u) + log_density
        constraints = inner.constraints + self.constraints(args) + valid
        if support != old:
            ends = [(old.low, support.low), (support.high, old.high)]
            gaps = [b - a for a, b in ends if a is not None and b is not None and a is not b]
            constraints += (*(Constraint(gap, nonnegative) for gap in gaps), *_ordered(support))
        return normalised(self.name, support, log_weight, constraints, inner.landmarks)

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
