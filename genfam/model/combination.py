"""The step that joins several laws, as a mixture does, or that leaves mass at infinity."""

from __future__ import annotations

import functools
import itertools
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import attrs

from genfam.model import special
from genfam.model.display import Display
from genfam.model.facts import Facts
from genfam.model.joining import Joining, Logs
from genfam.model.law import Constraint, Law, Support, T
from genfam.model.model import Model
from genfam.model.parameters import Parameter, nonnegative, unused_names
from genfam.model.probability import Line, Probability, Scale
from genfam.model.steps import Args, Wrapper
from genfam.numerics.logscale import MINUS_INFINITY, UNKNOWN, log_complement, softplus
from genfam.numerics.rounding import most_accurate
from genfam.symbolic.elementary import less, log, where
from genfam.symbolic.expr import (
    ONE,
    ZERO,
    Expr,
    as_expr,
    substitute,
    substitute_all,
    symbol,
    symbols,
)
from genfam.symbolic.printing import Template, number

_LANDMARK_LOG_ODDS = (-36, -8, 0, 8, 36)
"""The quantiles of each component that integrals must not step over: all but 1e-16 of its mass."""
_BELOW = Logs(MINUS_INFINITY, ZERO, MINUS_INFINITY)
_ABOVE = Logs(ZERO, MINUS_INFINITY, MINUS_INFINITY)


def _outermost(
    side: int, ends: Sequence[Expr | None], facts: Facts, *, outward: bool
) -> Expr | None:
    """Of some lower (side -1) or upper ends: the one that is farthest out, or farthest in."""
    finite = list(dict.fromkeys(end for end in ends if end is not None))
    if not finite or (outward and None in ends):
        return None
    direction = side if outward else -side

    def farther(a: Expr, b: Expr) -> Expr:
        for one, other in ((a, b), (b, a)):
            if facts.inside(direction * (one - other), nonnegative):
                return one
        return where(less(direction * a, direction * b), b, a)

    return functools.reduce(farther, finite)


def _log_gap(support: Support, end: Expr, side: int) -> Expr:
    """The log of the distance of x from a component's end, exact where that is the
    support's too.
    """
    own, other = (support.low, support.high)[::-side]
    if end is not own:
        return log(side * (end - support.variable.value))
    return -side * T if other is None else log(side * (own - other)) - softplus(side * T)


def _extended(logs: Logs, own: Support, support: Support) -> Logs:
    """A component's logs, in the coordinate of another support and beyond the ends of its own."""
    if own == support:
        return logs
    x, ends = support.variable.value, [(-1, own.low, support.low), (1, own.high, support.high)]
    gaps = [-side * _log_gap(support, end, side) for side, end, _ in ends if end is not None]
    *moved, stretch = substitute_all([*logs, own.log_stretch], {T: sum(gaps, ZERO) if gaps else x})
    moved[2] += support.log_stretch - stretch
    for side, end, common in ends:
        if end is not None and end is not common:
            inside = less(side * x, side * end)
            # The branch that is not taken must not spoil the derivatives; see `calculus.gradient`.
            moved = substitute_all(moved, {s: where(inside, s, UNKNOWN) for s in symbols(*moved)})
            outside = _BELOW if side < 0 else _ABOVE
            moved = [where(inside, a, b) for a, b in zip(moved, outside, strict=True)]
    return Logs(*moved)


def _landmarks(law: Law) -> list[Expr]:
    odds = map(as_expr, _LANDMARK_LOG_ODDS)
    quantiles = [] if law.landmarks else [law.x_at(law.finite_coordinate_at(u)) for u in odds]
    ends = (end for end in (law.support.low, law.support.high) if end is not None)
    return [*law.landmarks, *quantiles, *ends]


def seen_from(law: Law, support: Support) -> tuple[Expr, list[Expr]]:
    """A law's log survival function in the coordinate of another support, and its landmarks."""
    return _extended(Logs.of(law.p), law.support, support).sf, _landmarks(law)


@functools.lru_cache(maxsize=256)
def _analysed(template: Combination) -> tuple[Joining, tuple[Constraint, ...]]:
    joining = Joining(template.name, template.formula, template.cdfs, template.parameters)
    return joining, (*template.constraints({}), *joining.conditions(defective=template.defective))


@attrs.frozen(kw_only=True)
class Combination(Wrapper):
    """A generator of one or more cdfs. The first is the law that it wraps, and it holds the others.

    Once it holds them, its parameters are theirs and then its own.
    """

    formula: Expr
    cdfs: tuple[Expr, ...]
    defective: bool = False
    """Whether its cdf may end below 1, which leaves the rest of the mass at infinity."""
    others: tuple[Model, ...] = ()
    """With no value fixed: those are the whole model's to keep."""
    template: Combination | None = None
    """The step as its author wrote it, if this one holds others."""

    sees_x = False

    def holding(self, others: Sequence[Model]) -> Combination:
        """The step with those models as its further cdfs."""
        parameters = [*(p for model in others for p in model.parameters), *self.parameters]
        names = unused_names([*(s for model in others for s in model.stems), *self.stems], ())
        return attrs.evolve(
            self,
            parameters=tuple(
                Parameter(n, p.domain) for n, p in zip(names, parameters, strict=True)
            ),
            others=tuple(Model(model.layers) for model in others),
            template=self,
        )

    @property
    def written(self) -> Combination:
        return self.template or self

    @property
    def joining(self) -> Joining:
        return _analysed(self.written)[0]

    @property
    def depth(self) -> int:
        return 1 + sum(model.depth for model in self.others)

    @property
    def stems(self) -> tuple[str, ...]:
        own = tuple(p.name for p in self.written.parameters)
        return (*(stem for model in self.others for stem in model.stems), *own)

    def shared_out(self, names: Sequence[str]) -> list[dict[str, str]]:
        """For each other model, and last for the formula, what its parameters are among `names`."""
        owners = [*(model.parameters for model in self.others), self.written.parameters]
        remaining = iter(names)
        return [{p.name: next(remaining) for p in parameters} for parameters in owners]

    def _symbols(self, args: Args) -> list[dict[Expr, Expr]]:
        parts = self.shared_out([args[p.symbol].op.name for p in self.parameters])
        return [{symbol(old): symbol(new) for old, new in part.items()} for part in parts]

    def groups(self, names: Sequence[str]) -> list[tuple[tuple[str, ...], bool]]:
        """The first has the components' baselines and the weights, none of which can be neutral."""
        *parts, own = self.shared_out(names)
        each = [
            [(tuple(part[n] for n in group), sees_x) for group, sees_x in model.groups()]
            for model, part in zip(self.others, parts, strict=True)
        ]
        first = (*(n for groups in each for n in groups[0][0]), *own.values())
        return [(first, True), *(group for groups in each for group in groups[1:])]

    def _support(self, laws: Sequence[Law], facts: Facts) -> Support:
        """F leaves 0 once enough components have begun, and reaches its top once enough
        have ended.
        """
        corners = [c for c in itertools.product((False, True), repeat=len(laws)) if any(c)]
        values = {corner: self.joining.at_corner(corner) for corner in corners}
        ends = []
        for side in (-1, 1):
            own = [law.support.low if side < 0 else law.support.high for law in laws]
            times = [
                _outermost(side, list(itertools.compress(own, corner)), facts, outward=side > 0)
                for corner, value in values.items()
                if (value is not ZERO if side < 0 else value is ONE)
            ]
            ends.append(_outermost(side, times, facts, outward=side < 0))
        return Support(*ends)

    def apply(self, inner: Law, args: Args, facts: Facts) -> Law:
        joining, conditions = _analysed(self.written)
        *names, own = self._symbols(args)
        laws = [inner, *(m.law.replace(new) for m, new in zip(self.others, names, strict=True))]
        support, factors, limits = self._support(laws, facts), [], []
        for factor in joining.factors:
            law = laws[factor.cdf]
            if factor.part is not self.cdfs[factor.cdf]:
                law = law.reshaped(joining.lowered(factor, law.p.scale).p, own)
            factors.append(law)
            limits.append(Logs(law.limit[0], law.limit[1], MINUS_INFINITY) if law.limit else _ABOVE)
        logs = joining.logs([_extended(Logs.of(f.p), f.support, support) for f in factors], own)
        has_limit = self.defective or any(law.limit for law in laws)
        limit = joining.logs(limits, own)[:2] if has_limit else None
        landmarks = [x for law in laws for x in (_landmarks(law) if self.others else law.landmarks)]
        law = Law(
            support,
            Probability(Scale.ODDS, _line(logs), logs.density),
            (*(c for law in laws for c in law.constraints), *(c.replace(own) for c in conditions)),
            limit,
            tuple(
                dict.fromkeys(landmarks + ([] if inner.support == support else _landmarks(inner)))
            ),
        )
        if joining.multilinear and len(factors) == 1 and limit and not inner.limit:
            return _with_inverse(law, factors[0])
        return law if joining.multilinear or limit else _with_integrated_tails(law)

    def display(self, inner: Display, support: Support, args: Args, facts: Facts) -> Display:
        *names, own = self._symbols(args)
        formula = substitute(self.formula, own)
        if len(self.cdfs) == 1:
            return inner.into(formula, self.cdfs[0])
        if not self.others:  # the generator by itself
            letters = [
                Template(f"{c.op.name}({{0}})", f"{c.op.name}({{0}})") for c in self.cdfs[1:]
            ]
            cdfs = [inner.cdf, *(letter(symbol("x")) for letter in letters)]
            return Display(
                substitute(formula, dict(zip(self.cdfs, cdfs, strict=True))), inner.definitions
            )
        shown = inner.named()
        cdfs = [shown.cdf]
        for model, new in zip(self.others, names, strict=True):
            shown = shown.beside(model.display().replace(new)).named()
            cdfs.append(shown.cdf)
        return Display(
            substitute(formula, dict(zip(self.cdfs, cdfs, strict=True))), shown.definitions
        )

    def text_holding(self, inner: Sequence[str], held: Mapping[str, float]) -> str:
        *parts, own = self.shared_out([p.name for p in self.parameters])
        others = (
            str(
                Model(
                    model.layers,
                    tuple((old, held[new]) for old, new in part.items() if new in held),
                )
            )
            for model, part in zip(self.others, parts, strict=True)
        )
        values = (f"{old}={number(held[new])}" for old, new in own.items() if new in held)
        return self.text([*inner, *others, *values])


def _line(logs: Logs) -> Line:
    return Line(logs.cdf - logs.sf, logs.density - logs.cdf - logs.sf, None)


def _with_inverse(law: Law, finite: Law) -> Law:
    """The law with a formula for its quantiles, given the law of the units that do fail."""
    assert law.limit is not None
    log_failing = law.limit[0]

    def back(u: Expr) -> Expr:
        log_cdf = -softplus(-u) - log_failing
        t = finite.coordinate_at(log_cdf, log_complement(log_cdf, UNKNOWN))
        return t if finite.support == law.support else law.support.coordinate(finite.x_at(t))

    return attrs.evolve(law, p=attrs.evolve(law.p, line=attrs.evolve(law.p.line, back=back)))


def _with_integrated_tails(law: Law) -> Law:
    """A tail that is a difference cancels, and there the integral of the density takes over."""
    line, density = law.p.line, law.p.log_density
    marks = [law.support.coordinate(x) for x in law.landmarks]
    integral = special.normalised(density, marks, whole_line=law.support == Support(None, None))[
        0
    ].line
    u, log_slope = (
        most_accurate(forms, integrand=density)
        for forms in ([line.u, integral.u], [line.log_slope, integral.log_slope])
    )
    return attrs.evolve(law, p=Probability(Scale.ODDS, Line(u, log_slope, None), density))


class Component(NamedTuple):
    """One of the laws that a model joins."""

    model: Model
    names: tuple[str, ...]
    """What its free parameters are called in the whole model."""


def split(model: Model) -> list[Component]:
    """What the last step of a model joins, with the values that are fixed. It is a
    `Combination`.
    """
    *inner, last = model.layers
    assert isinstance(last.step, Combination)
    first = Model(tuple(inner))
    owners = [first, *last.step.others]
    renamings = [{p.name: p.name for p in first.parameters}, *last.step.shared_out(last.names)]
    held, parts = dict(model.fixed), []
    for owner, new in zip(owners, renamings, strict=False):
        own = Model(
            owner.layers, tuple((old, held[name]) for old, name in new.items() if name in held)
        )
        parts.append(Component(own, tuple(new[name] for name in own.names)))
    return parts


def _joins_several(model: Model) -> bool:
    return isinstance(step := model.layers[-1].step, Combination) and bool(step.others)


def _leaves(component: Component) -> list[Component]:
    if not _joins_several(component.model):
        return [component]
    outer = dict(zip(component.model.names, component.names, strict=True))
    parts = (Component(m, tuple(outer[n] for n in names)) for m, names in split(component.model))
    return [leaf for part in parts for leaf in _leaves(part)]


def joined(model: Model) -> Model | None:
    """The part of a model up to its last step that joins several laws, if it has one."""
    for count in range(len(model.layers), 1, -1):
        if _joins_several(inner := Model(model.layers[:count])):
            names = {p.name for p in inner.parameters}
            return Model(inner.layers, tuple(pair for pair in model.fixed if pair[0] in names))
    return None


def components(model: Model) -> tuple[Component, ...]:
    """The laws that a model joins, those of nested mixtures one by one; none if it joins none."""
    return tuple(_leaves(Component(part, part.names))) if (part := joined(model)) else ()
