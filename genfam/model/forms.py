"""From an author's formula to the forms in which it is computed, and the values at which it holds.

A formula has up to four forms that are equal on paper: the algebra's rewriting, the formula as
printed on the log scale with and without the algebra's help for its parts, and the integral of its
slope. Each is tried at extreme values. One that keeps its digits wherever any does is used alone;
otherwise each point takes the best of those that are needed.
"""

from __future__ import annotations

import contextlib
import functools
from collections.abc import Callable, Iterator, Mapping, Sequence

import attrs
import numpy as np

from genfam.errors import FormulaError
from genfam.model import special, validity
from genfam.model.direct import Direct, monotone_parts
from genfam.model.facts import Facts
from genfam.model.law import Constraint, G, Support, support_of
from genfam.model.lowering import Lowering, log_of_product
from genfam.model.parameters import Parameter
from genfam.model.probability import ROOT, Line, Probability, Scale
from genfam.model.quantities import Algebra, Bounded, NoRuleError, Quantity
from genfam.model.trials import Trials, trials_of
from genfam.numerics.rounding import most_accurate, value_and_error
from genfam.symbolic.elementary import betainc, gammainc, less, log, where
from genfam.symbolic.expr import (
    ONE,
    ZERO,
    Array,
    Expr,
    as_expr,
    close_over,
    substitute,
    symbol,
    walk,
)
from genfam.symbolic.printing import render

_LOG_ODDS = np.sinh(np.linspace(-7.2, 7.3, 30))
"""Where the forms are compared: from the centre out to tails of 1e-300."""
_ACCURATE, _ADEQUATE = 1e-12, 1e-10
"""A form is not needed if, wherever it has the first error, another has at most the second."""
_RARELY = 0.02
_UNIT = Support(ZERO, ONE)
_OTHER_ROOT = symbol("#other_root")


@attrs.frozen
class Written:
    """An author's formula in one variable, and what is declared of its parameters."""

    name: str
    formula: Expr
    variable: Expr
    parameters: tuple[Parameter, ...]
    keep_positive: tuple[Expr, ...] = ()

    @property
    def trials(self) -> Trials:
        return trials_of(self.parameters).where_positive(self.keep_positive)


def unit_probability(scale: Scale) -> Bounded:
    """G, as a function of `ROOT` on that scale."""
    return Bounded(ZERO, ONE, Probability(scale, Line(ROOT)))


def _errors(form: Expr, trials: Trials, quantity: Quantity | None) -> Array:
    """The form's rounding error at each trial and point."""
    points = _LOG_ODDS
    if isinstance(quantity, Bounded) and quantity.p.scale is not Scale.ODDS:
        side = quantity.p.scale.value
        points = side * np.log(np.logaddexp(0, side * points))
    other = np.roll(points, len(points) // 3)
    inputs, args = (ROOT, _OTHER_ROOT, *trials.symbols), [points, other, *trials.columns]
    error = value_and_error(form, inputs, args, 1)[1]
    return np.broadcast_to(error, (len(trials.values), len(points)))


def _has_sound_constants(line: Line, trials: Trials) -> bool:
    """Whether the parts that depend on the parameters alone neither cancel nor overflow."""
    for part in close_over([line.u, line.log_slope], ROOT)[1]:
        value, error = value_and_error(part, trials.symbols, list(trials.values.T), 1)
        if np.isnan(value).any() or np.any((error > _ADEQUATE) & trials.is_drawn):
            return False
    return True


def _needed(forms: Sequence[Expr], errors: Callable[[Expr], Array]) -> list[Expr]:
    """The fewest forms that are adequate wherever any is accurate. The first is preferred."""
    found = {form: errors(form) for form in dict.fromkeys(forms)}
    left = np.min(list(found.values()), axis=0) < _ACCURATE
    chosen: list[Expr] = []
    while left.any() or not chosen:
        chosen.append(max(found, key=lambda form: np.sum(left & (found[form] < _ADEQUATE))))
        left &= ~(found[chosen[-1]] < _ADEQUATE)
    return chosen


def _keeps_digits(forms: Sequence[Expr], errors: Callable[[Expr], Array]) -> bool:
    """Whether one of the forms is adequate nearly everywhere that any has a value."""
    least = np.min([errors(form) for form in forms], axis=0)
    return bool(np.sum(np.isfinite(least) & (least > _ADEQUATE)) < _RARELY * least.size)


@attrs.frozen
class _Printed:
    """A monotone formula in its direct form."""

    line: Line
    """The coordinate of its value within its range. For a cdf that is the log odds."""
    log_slope: Expr
    """The log of the formula's own slope."""
    direct: Direct
    slope: Expr
    log_gaps: tuple[Expr, ...]

    @classmethod
    def of(cls, written: Written, parts: Mapping[Expr, Quantity], ends: Support) -> _Printed:
        direct = Direct(written.parameters)
        value, slope = direct.with_slope(written.formula, parts)
        gaps = [
            None if end is None else direct(side * (end - value))
            for side, end in ((-1, ends.low), (1, ends.high))
        ]
        # A gap that rounding has made negative is still a small one.
        below, above = (ZERO if gap is None else gap.log_abs for gap in gaps)
        log_slope = direct(slope).log
        log_width = ZERO if ends.low is None or ends.high is None else log(ends.high - ends.low)
        u = below - above if any(gaps) else direct(value).value
        line = Line(u, log_slope - below - above + log_width, None)
        log_gaps = tuple(gap.log_abs for gap in gaps if gap) if all(gaps) else ()
        return cls(line, log_slope, direct, slope, log_gaps)

    @property
    def probability(self) -> Probability:
        return Probability(Scale.ODDS, self.line, self.log_slope)


def _direct_forms(
    written: Written, quantity: Quantity, ends: Support, facts: Facts
) -> Iterator[_Printed]:
    rules = Lowering(written.variable, quantity, facts, expands=False)
    parts = monotone_parts(written.formula, written.variable, rules)
    yield _Printed.of(written, parts, ends)
    if parts.keys() != {written.variable}:
        yield _Printed.of(written, {written.variable: quantity}, ends)


def _rewritten(
    written: Written, quantity: Quantity, facts: Facts, *, expands: bool = True
) -> Quantity | None:
    with contextlib.suppress(NoRuleError):
        return Lowering(written.variable, quantity, facts, expands=expands)(written.formula)
    return None


@functools.lru_cache(maxsize=512)
def _valid_values(
    written: Written, quantity: Quantity, ends: Support, what: str
) -> tuple[Constraint, ...]:
    """The conditions under which the formula rises from one end to the other."""
    printed = _Printed.of(written, {written.variable: quantity}, ends)
    direct, parts = printed.direct, [printed.slope, *printed.direct.must_be_positive]
    rise = "rise from 0 to 1" if ends == _UNIT else "rise"
    found = validity.conditions(
        written.trials,
        [validity.margin(direct, part) for part in parts],
        direct(printed.slope).log_abs,
        printed.log_gaps,
        f"{written.name} is no distribution where its {what} does not {rise}, as is the case",
    )
    if found is None:
        raise FormulaError(
            f"{written.name} is not a {what}: {render(written.formula)} must {rise} over the "
            f"support, "
            "and it does not for any values that were tried. Check the formula, the domains and "
            "the "
            "support. genfam.testing.check shows a point where it goes wrong."
        )
    return found


def _within(written: Written, constraints: Sequence[Constraint]) -> tuple[Trials, Facts]:
    """The trials and the facts where the formula is valid."""
    margins = [c.value for c in constraints[-1:]]
    return written.trials.where_positive(margins), functools.reduce(
        Facts.given, margins, Facts(written.parameters)
    )


def _as_probability(written: Written, rewritten: Quantity | None) -> Probability | None:
    if rewritten is None:
        return None
    if isinstance(rewritten, Bounded) and rewritten.start is ZERO and rewritten.end is ONE:
        return rewritten.p
    ends = (
        f"runs from {render(rewritten.start)} to {render(rewritten.end)}"
        if isinstance(rewritten, Bounded)
        else "is unbounded"
    )
    raise FormulaError(
        f"The cdf of {written.name} must run from 0 to 1, but it {ends}. Check the formula and the "
        "support. A generator that leaves mass at infinity must be declared defective: "
        "defective=True, or in text as in name(G, p) defective = ..."
    )


def _parts(p: Probability, scale: Scale) -> tuple[Expr, Expr, Expr]:
    line = p.to(scale)
    return line.u, line.log_slope, p.log_density


@functools.lru_cache(maxsize=1024)
def cdf(written: Written, quantity: Quantity) -> tuple[Probability, tuple[Constraint, ...]]:
    """A cdf, given the quantity that its variable is; and what keeps it one."""
    facts = Facts(written.parameters)
    errors = functools.cache(functools.partial(_errors, trials=written.trials, quantity=quantity))
    best = _as_probability(written, _rewritten(written, quantity, facts, expands=False))
    # The algebra's rules give monotone results that keep their digits, so most formulas end here.
    if best and _has_sound_constants(best.line, written.trials):
        return best, ()
    neutral = unit_probability(Scale.ODDS) if written.variable is G else quantity
    try:
        constraints = _valid_values(written, neutral, _UNIT, "cdf")
    except FormulaError:
        _as_probability(written, _rewritten(written, quantity, facts))  # which can name its limits
        raise
    trials, facts = _within(written, constraints)
    if constraints:
        errors = functools.cache(functools.partial(_errors, trials=trials, quantity=quantity))
    best = best or _as_probability(written, _rewritten(written, quantity, facts))
    printed = [form.probability for form in _direct_forms(written, quantity, _UNIT, facts)]
    scale = best.scale if best else Scale.ODDS
    candidates = [_parts(p, scale) for p in ([best] if best else []) + printed]
    needed = [_needed(forms, errors) for forms in zip(*candidates, strict=True)]
    if best and needed == [[form] for form in candidates[0]]:
        return best, constraints
    u, log_slope, log_density = map(most_accurate, needed)
    # A tail that is a difference cancels. The integral of a slope that keeps its digits does not.
    if not best and _keeps_digits(needed[2], errors) and not _keeps_digits(needed[0], errors):
        integral = special.normalised(
            log_density, (), whole_line=quantity == Support(None, None).variable
        )[0]
        u, log_slope = (
            most_accurate([*forms, last], integrand=log_density)
            for forms, last in zip(needed, (integral.line.u, integral.line.log_slope), strict=False)
        )
    back = best.line.back if best and u is best.line.u else None
    return Probability(scale, Line(u, log_slope, back), log_density), constraints


def _range_of(written: Written, declared: Support, facts: Facts) -> Support:
    """A quantile function's values at 0 and 1; the declared ends where it has none there."""
    ends = []
    for u, otherwise in ((ZERO, declared.low), (ONE, declared.high)):
        end = substitute(written.formula, {written.variable: u})
        values = facts.values(end)
        ends.append(
            facts.snap(end)
            if np.isfinite(values).all()
            else None
            if np.isinf(values).any()
            else otherwise
        )
    return Support(*ends)


def quantile(written: Written, declared: Support) -> tuple[Support, Line, tuple[Constraint, ...]]:
    """A quantile function's support, its coordinate as a line of the log odds, and its
    conditions.
    """
    quantity = unit_probability(Scale.ODDS)
    constraints = _valid_values(written, quantity, Support(None, None), "quantile function")
    trials, facts = _within(written, constraints)
    lines, support = [], _range_of(written, declared, facts)
    if (rewritten := _rewritten(written, quantity, facts)) is not None:
        with contextlib.suppress(NoRuleError):
            support, _, line = support_of(rewritten, Algebra(facts))
            lines.append(line)
    lines += [form.line for form in _direct_forms(written, quantity, support, facts)]
    errors = functools.partial(_errors, trials=trials, quantity=quantity)
    u, log_slope = (
        most_accurate(_needed(forms, errors))
        for forms in ([line.u for line in lines], [line.log_slope for line in lines])
    )
    return support, Line(u, log_slope, lines[0].back if u is lines[0].u else None), constraints


def _hazard_margins(log_rate: Expr) -> list[Expr]:
    """Negative where a hazard leaves mass at infinity, or has no finite integral at the start."""
    low, nearer, high = (substitute(log_rate, {ROOT: as_expr(t)}) for t in (-1e8, -1e4, 1e8))
    least = -25  # a rate of 1/t, the slowest whose integral diverges, is e^-18.4 at t = 1e8
    return [
        where(less(high, least), -1, 1),
        where(less(nearer - 1e-7, low), where(less(least, low), -1, 1), 1),
    ]


@functools.lru_cache(maxsize=512)
def log_weight(
    written: Written, support: Support, what: str, second: tuple[Expr, Scale] | None = None
) -> tuple[Expr, tuple[Constraint, ...]]:
    """The log of a density, hazard or weight, as a formula in `ROOT`; and what keeps it positive.

    `second` is a further variable, which is a probability on that scale with a root of its own.
    """
    variables = {written.variable: (support.variable, ROOT)}
    if second:
        variables[second[0]] = unit_probability(second[1]), _OTHER_ROOT
    direct = Direct(written.parameters)
    values = {v: direct.value_of(q, root) for v, (q, root) in variables.items()}
    formula = substitute(written.formula, values)
    printed = direct.log(formula)
    height = direct(formula).log_abs + support.log_stretch
    margins = [validity.margin(direct, part) for part in [formula, *direct.must_be_positive]]
    margins += _hazard_margins(height) if what == "hazard" else []
    fault = "is negative" + (", or has a finite total," if what == "hazard" else "")
    # A weight's two variables are tried in step, which covers a weight that uses only one.
    in_step = {_OTHER_ROOT: ROOT}
    constraints = validity.conditions(
        written.trials,
        [substitute(m, in_step) for m in margins],
        substitute(height, in_step),
        (),
        f"{written.name} is no distribution where its {what} {fault}, as is the case".replace(
            ",,", ","
        ),
    )
    if constraints is None:
        raise FormulaError(
            f"The {what} of {written.name}, {render(written.formula)}, {fault} for all values that "
            "were tried. Check the formula, the domains and the support."
        )
    trials, facts = _within(written, constraints)
    rewritten = log_of_product(written.formula, variables, facts)
    # Only the direct form has these ratios' derivatives in their shapes.
    usable = not any(node.op in (gammainc, betainc) for node in walk([rewritten]))
    errors = functools.partial(_errors, trials=trials, quantity=None)
    return most_accurate(_needed([rewritten] * usable + [printed], errors)), constraints


def with_root(formula: Expr, second_root: Expr) -> Expr:
    """A `log_weight`, given the root of its second variable."""
    return substitute(formula, {_OTHER_ROOT: second_root})
