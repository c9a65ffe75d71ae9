"""How many digits a formula has lost, by Monte Carlo arithmetic.

A second copy of the formula is run with every intermediate result moved by about a hundred times
its rounding error. Whatever magnifies rounding magnifies those nudges too, so the two results
differ by about a hundred times the error of the first.
"""

from __future__ import annotations

import functools
from collections.abc import Sequence
from typing import Any

import attrs
import numpy as np

from genfam.numerics import quadrature as quad
from genfam.numerics.integrals import has_integral
from genfam.symbolic import multiprecision
from genfam.symbolic.elementary import log
from genfam.symbolic.expr import Array, Expr, Op, Symbol, constant, raw, slot, substitute_all, walk
from genfam.symbolic.program import Index, Jet, Kernel, compiled

MAGNIFICATION = 64.0
"""A nudge over the largest rounding error. It is large enough not to be rounded away itself."""
TRIALS = 3
"""Nudges can cancel by chance. That three sets all hide a tenfold error is a chance in 1,000."""
_GOOD_ENOUGH = 1e-12
"""A form with so small an error is taken without a look at the others."""
_WORTH_AN_INTEGRAL = 3e-11
_SATURATED = 0.5
"""A log that moves so far may be that of pure rounding error, and no longer grows with the
nudge.
"""
_OPERATIONS_A_CHOICE = 200  # in mpmath, that take as long as choosing a form in doubles
_LARGEST = 1e308
_SUBNORMAL = 5e-324 * MAGNIFICATION
_CAN_LEAVE_RANGE = {"mul", "div", "power", "exp", "expm1", "gamma", "sinh", "cosh"}
_CAN_LEAVE_RANGE |= {"scaled", "scaled_reversed"}


@attrs.frozen(cache_hash=True)
class _Nudge(Op):
    """A rounding error. Near zero that is absolute, so a term that has underflowed shows."""

    factor: float
    name = "nudge"

    def fast(self, *args: Any) -> Any:
        return args[0] * self.factor + _SUBNORMAL

    def partial(self, node: Expr, i: int) -> float:
        return 1


@attrs.frozen(cache_hash=True)
class _NudgeInRange(_Nudge):
    """Also replaces an overflow by the largest number that doubles hold.

    The true value lies between the two, so a term that was dropped shows as a difference.
    """

    def fast(self, *args: Any) -> Any:
        z = args[0] * self.factor + _SUBNORMAL
        if type(z) is np.float64 and -_LARGEST < z < _LARGEST:
            return z
        return np.minimum(np.maximum(z, -_LARGEST), _LARGEST)


def _is_exact(node: Expr) -> bool:
    value = constant(node)
    return (
        type(node.op) is Symbol or node.op.is_exact or (value is not None and value == float(value))
    )


def _with_nudged_bodies(part: Any, trial: int) -> Any:
    """An integral or a root, with the formulas inside it nudged."""
    fields = attrs.asdict(part, recurse=False) if attrs.has(type(part)) else {}
    bodies = {name: nudged(f, trial) for name, f in fields.items() if isinstance(f, Expr)}
    return attrs.evolve(part, **bodies) if bodies else part


@functools.lru_cache(maxsize=2048)
def nudged(formula: Expr, trial: int = 0) -> Expr:
    """The formula with every rounding magnified, in directions that depend on `trial` alone."""
    nodes, rng = walk([formula]), np.random.default_rng(trial)
    sizes = rng.uniform(0.5, 1.5, len(nodes)) * rng.choice([-1, 1], len(nodes))
    new: dict[Expr, Expr] = {}
    for node, factor in zip(nodes, (1 + sizes * MAGNIFICATION * 2.0**-52).tolist(), strict=True):
        op = node.op
        if type(op) is Jet:
            op = Jet(_with_nudged_bodies(op.kernel.nudged(trial), trial), op.index)
        else:
            op = _with_nudged_bodies(op, trial)
        moved = raw(op, *(new[a] for a in node.args))
        nudge = _NudgeInRange if op.name in _CAN_LEAVE_RANGE else _Nudge
        new[node] = moved if _is_exact(node) else raw(nudge(factor), moved)
    return new[formula]


def relative_error(value: Any, moved: Any, floor: float = 1.0) -> Array:
    """The error of `value`, given the `nudged` one, over its size or `floor`. It is inf for NaN."""
    with np.errstate(all="ignore"):
        change = np.abs(moved - value)
        magnified = np.where(change < _SATURATED, MAGNIFICATION, 1)
        error = change / (magnified * np.maximum(np.abs(value), floor))
        both_overflow = np.isinf(value) & (moved * np.sign(value) > 1e-8 * _LARGEST)
    return np.where(both_overflow, 0.0, np.where(np.isnan(error), np.inf, error))


def value_and_error(
    formula: Expr, inputs: tuple[Expr, ...], args: Sequence[Any], trials: int = TRIALS
) -> tuple[Any, Array]:
    """A formula's value at `args`, and its `relative_error`."""
    copies = (nudged(formula, trial) for trial in range(trials))
    value, *moved = compiled(inputs, (formula, *copies))(*args)
    return value, functools.reduce(np.maximum, (relative_error(value, m) for m in moved))


@attrs.frozen(cache_hash=True)
class _MostAccurate(Kernel):
    """Equal formulas in the slots. Each point takes the one that loses the fewest digits there."""

    forms: tuple[Expr, ...]
    integrands: tuple[Expr, ...] = ()
    """That of the last form, if it is an integral. One that has lost digits would never settle."""
    trial: int | None = None
    """Set in the copy that `nudged` runs."""
    name = "a formula with several forms"

    def nudged(self, trial: int) -> Kernel:
        return attrs.evolve(self, trial=trial)

    @property
    def is_integral(self) -> bool:  # type: ignore[override]
        return any(map(has_integral, self.forms))

    def _choice(self, args: Sequence[Any]) -> Array:
        slots, shape = tuple(map(slot, range(len(args)))), np.broadcast_shapes(*map(np.shape, args))
        least = np.broadcast_to(value_and_error(self.forms[0], slots, args, 2)[1], shape).flatten()
        choice = np.zeros(len(least), dtype=int)
        for i, form in enumerate(self.forms[1:], 1):
            rows = np.flatnonzero(least > _GOOD_ENOUGH)
            for integrand in self.integrands if form is self.forms[-1] and rows.size else ():
                error = value_and_error(integrand, slots, _entries(args, shape, rows), 1)[1]
                rows = rows[(error < _GOOD_ENOUGH) & (least[rows] > _WORTH_AN_INTEGRAL)]
            if not rows.size:
                break
            error = value_and_error(form, slots, _entries(args, shape, rows), 2)[1]
            choice[rows[error < least[rows]]] = i
            least[rows] = np.minimum(least[rows], error)
        return choice

    def jets(self, wanted: Sequence[Index], *args: Any) -> dict[Index, Any]:
        indices, shape = quad.closure(wanted), np.broadcast_shapes(*map(np.shape, args))
        choice = self._choice(args)
        jets = np.empty((len(indices), len(choice)))
        for i in np.unique(choice):
            form = self.forms[i] if self.trial is None else nudged(self.forms[i], self.trial)
            rows = np.flatnonzero(choice == i)
            program = quad.integrand(form, len(args), indices)
            for jet, values in zip(jets, program(0.0, *_entries(args, shape, rows)), strict=True):
                jet[rows] = values
        return {index: jet.reshape(shape)[()] for index, jet in zip(indices, jets, strict=True)}

    def precise(self, ctx: Any, *args: Any) -> Any:
        form = self.forms[self._choice([np.float64(float(a)) for a in args])[0]]
        multiprecision.spend(ctx, _OPERATIONS_A_CHOICE)
        inputs = {slot(i): a for i, a in enumerate(args)}
        return multiprecision.evaluate(ctx, [form], inputs, multiprecision.nodes_of(form))[0]


def _entries(args: Sequence[Any], shape: tuple[int, ...], rows: Array) -> list[Any]:
    """Those entries of the flattened broadcast. A scalar serves them all."""
    return [np.broadcast_to(a, shape).ravel()[rows] if np.ndim(a) else a for a in args]


def most_accurate(forms: Sequence[Expr], integrand: Expr | None = None) -> Expr:
    """One formula from several that are equal on paper. The first is tried first."""
    if len(forms) == 1:
        return forms[0]
    count, forms = len(forms), [*forms, *([] if integrand is None else [integrand])]
    # A parameter of 1e-200 has derivatives that overflow, and its log does not.
    logs = [n for n in walk(forms) if n.op is log and type(n.args[0].op) is Symbol]
    args = logs + [n for n in walk(forms, logs) if type(n.op) is Symbol]
    closed = substitute_all(forms, {arg: slot(i) for i, arg in enumerate(args)})
    return _MostAccurate(tuple(closed[:count]), tuple(closed[count:]))(*args)
