"""Values that are right or say that they may not be: doubles first, and mpmath where they fail."""

from __future__ import annotations

import contextlib
import functools
import math
from collections.abc import Sequence
from typing import Any

import attrs
import numpy as np

from genfam.errors import GenfamError
from genfam.numerics.integrals import has_integral
from genfam.numerics.quadrature import take
from genfam.numerics.rounding import MAGNIFICATION, TRIALS, nudged, relative_error
from genfam.symbolic import multiprecision
from genfam.symbolic.expr import Array, Expr
from genfam.symbolic.program import Program, compiled

TOLERANCE = 1e-10
"""The largest estimated error that is let pass. It is a tenth of what is promised."""
_SCREEN = 5e-13
"""One trial suffices if it shows less than this, as it would have to be 2,000 times too low."""
_NOISE = 1e-4
"""With less error than this, a log that is beyond the range of doubles is truly so."""
_SAMPLE = 512
"""Errors change smoothly with x, so this many points of one distribution speak for the rest."""
_PATIENCE = 1e6
"""The `multiprecision.effort` for one call: some seconds. A value takes about a hundred operations,
or a hundred thousand if it is an integral."""
_CHEAP_BITS = 150  # the first two precisions, which every value gets
_DIGITS = 14
_MOST_ROUNDS = 8  # each doubles the digits, which then reach the 2,000 that 1e-300 cubed needs


@attrs.frozen(eq=False, slots=False)
class Checked:
    """A formula, with what it takes to find and mend the values that have lost their digits."""

    formula: Expr
    inputs: tuple[Expr, ...]
    floor: float = 1.0
    """Errors are relative to the value, or to this if the value is smaller."""
    witness: Checked | None = None
    """What a value below the floor is computed from. Were that noise, the value would hide it."""

    @functools.cached_property
    def _screen(self) -> Program:
        return Program(self.inputs, (self.formula, nudged(self.formula)))

    def if_sound(self, *args: Any) -> float | None:
        """The value at one point, unless it needs a closer look."""
        value, moved = map(float, self._screen(*args))
        sound = abs(moved - value) < _SCREEN * MAGNIFICATION * max(abs(value), self.floor)
        return value if sound and not (self.witness and abs(value) < self.floor) else None

    def errors(self, args: Sequence[Any], largest: float = np.inf) -> Array:
        """The error at each entry of flat arguments; 0 where the value is surely beyond
        `largest`.
        """
        value, moved = (np.atleast_1d(v) for v in self._screen.full(*args))
        error = relative_error(value, moved, self.floor)
        error[(np.abs(value) > largest) & (error < _NOISE)] = 0
        if (rows := np.flatnonzero(error > _SCREEN)).size:
            copies = tuple(nudged(self.formula, trial) for trial in range(1, TRIALS))
            for moved in compiled(self.inputs, copies).full(*take(args, rows)):
                error[rows] = np.maximum(
                    error[rows], relative_error(value[rows], moved, self.floor)
                )
        if self.witness and (rows := np.flatnonzero(np.abs(value) < self.floor)).size:
            behind = self.witness.errors(take(args, rows))
            error[rows[behind > _NOISE]] = np.inf
        return error

    def seems_sound(self, x: Array, values: Sequence[Any], largest: float) -> bool:
        """Whether a sample of many points of one distribution, with the two extremes, is sound."""
        if len(x) < 4 * _SAMPLE or any(map(np.ndim, values)):
            return False
        sample = np.append(x[:: len(x) // _SAMPLE], [x.min(), x.max()])
        return bool(self.errors([sample, *values], largest).max() < TOLERANCE / 10)

    def precisely(self, point: Sequence[float]) -> float:
        """The value at one point from mpmath; NaN if more digits do not settle it."""
        formula, doubted = self.formula, multiprecision.nodes_of(self.formula)

        limit = multiprecision.effort() + _PATIENCE / 4

        def at_precision(ctx: Any) -> Any:
            if multiprecision.effort() > limit and ctx.prec > _CHEAP_BITS:
                raise TimeoutError
            inputs = {s: ctx.mpf(float(v)) for s, v in zip(self.inputs, point, strict=True)}
            with contextlib.suppress(ZeroDivisionError):
                if not ctx.isnan(
                    value := multiprecision.evaluate(ctx, [formula], inputs, doubted)[0]
                ):
                    return value
            # At a point such as a = 1 in (a^G - 1)/(a - 1), the value is the limit from beside it.
            tiny = ctx.ldexp(1, -ctx.prec // 2)
            beside = {s: v + tiny * (abs(v) or 1) for s, v in inputs.items()}
            return multiprecision.evaluate(ctx, [formula], beside, doubted)[0]

        rounds = 3 if has_integral(formula) else _MOST_ROUNDS
        try:
            with multiprecision.limited(2 * _PATIENCE):
                value = multiprecision.verified(at_precision, _DIGITS, "", 0, rounds, strict=True)
        except (GenfamError, ArithmeticError, ValueError, TypeError, TimeoutError):
            return math.nan
        return float(value)

    def mended(self, args: Sequence[Any], rows: Array) -> Array:
        """The values at those rows of flat arguments, and NaN for those that take too long."""
        points = np.stack([a[rows] if np.ndim(a) else np.full(len(rows), a) for a in args], axis=1)
        distinct, place = np.unique(points, axis=0, return_inverse=True)
        values = np.full(len(distinct), np.nan)
        start = multiprecision.effort()
        for i, point in enumerate(
            distinct.tolist() if multiprecision.can_run([self.formula]) else ()
        ):
            values[i] = self.precisely(point)
            spent = multiprecision.effort() - start
            # Give up early on what cannot be finished, since a warning is then due in any case.
            if spent > _PATIENCE / 10 and spent * len(distinct) / (i + 1) > _PATIENCE:
                break
        return values[place.ravel()]
