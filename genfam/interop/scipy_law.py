"""The law of a SciPy distribution in standard form: from its own cdf, or from its density."""

from __future__ import annotations

import functools
import re
import types
from collections.abc import Sequence
from typing import Any

import attrs
import numpy as np

from genfam.errors import FamilyError
from genfam.interop.scipy_kernels import LogDensity, LogOdds, Standard, Valid
from genfam.model import special
from genfam.model.law import Constraint, Law, Support, T
from genfam.model.parameters import positive
from genfam.model.probability import Line, Probability, Scale
from genfam.model.steps import normalised
from genfam.numerics.logscale import UNKNOWN, softplus
from genfam.symbolic.elementary import less, where
from genfam.symbolic.expr import ZERO, Array, Expr, Function, slot
from genfam.symbolic.program import compiled

TRIALS = 200
"""How many shapes are drawn to learn a distribution's support."""
_TOTALS = 48  # the shapes at which a density is integrated, at some thousand values each
_EXACT_TOTAL = 1e-12  # the quadrature's own error is a tenth of this

# A total that is 1 at all shapes has no derivative. Where its quadrature fails, so do the tails.
_constant_total = Function(
    "constant_total", lambda z: np.where(np.isfinite(z), z, np.nan), lambda _, z: z, is_exact=True
)


def trial_ends(standard: Standard) -> tuple[Array, Array, Array]:
    """Many acceptable shapes, one to a column, and the ends of the support for each."""
    rng = np.random.default_rng(0)
    draws = np.array([d.value_at(rng.uniform(-3, 3, TRIALS)) for d in standard.domains])
    draws = draws.reshape(-1, TRIALS)
    draws[:, ::4] = np.round(draws[:, ::4])  # some shapes must be whole
    low, high, _ = np.broadcast_arrays(*standard.ends(*draws), np.empty(TRIALS))
    accepted = ~np.isnan(low)
    if not accepted.any():
        raise FamilyError("SciPy accepts none of the shapes that were tried for this distribution.")
    return draws[:, accepted], low[accepted], high[accepted]


def _integrates(code: Any) -> bool:
    """Whether a function's code, or that of a function inside it, calls for a quadrature.

    The inherited cdf is one, so `super` counts.
    """
    return isinstance(code, types.CodeType) and (
        any(re.search(r"integrate|quadrature|^(n?quad|super)$", name) for name in code.co_names)
        or any(map(_integrates, code.co_consts))
    )


def _has_direct_cdf(standard: Standard) -> bool:
    """Whether SciPy has a better way to the cdf than to integrate the density."""
    cdf, pdf = (
        _integrates(getattr(getattr(standard.dist, name, None), "__code__", None))
        for name in ("_cdf", "_pdf")
    )
    return standard.overrides("_cdf") and (pdf or not cdf)


@functools.lru_cache(maxsize=256)
def _has_unit_total(standard: Standard) -> bool:
    """Whether the density needs no normalising. A user's own may not bear trial shapes."""
    if not standard.is_stock:
        return False
    shapes = tuple(map(slot, range(len(standard.domains))))
    log_density = LogDensity(standard)(T, *shapes)
    _, log_total = special.normalised(log_density, (), whole_line=not any(standard.finite))
    (found,) = compiled(shapes, (log_total,))(*trial_ends(standard)[0][:, :_TOTALS])
    return bool(np.all(np.abs(found[np.isfinite(found)]) < _EXACT_TOTAL))


def standard_law(standard: Standard, name: str, ends: Support, shapes: Sequence[Expr]) -> Law:
    """The law at loc 0 and scale 1."""
    valid, log_density = Valid(standard)(ZERO, *shapes), LogDensity(standard)(T, *shapes)
    failure = f"SciPy does not accept these shapes for {name}"
    constraints: tuple[Constraint, ...] = (Constraint(valid, positive, failure),) * bool(shapes)
    if _has_direct_cdf(standard):
        u = LogOdds(standard)(T, *shapes)
        odds = Line(u, log_density + softplus(u) + softplus(-u), None)
        p = solved = Probability(Scale.ODDS, odds, log_density)
    else:
        # Without a cdf of its own SciPy integrates point by point, slowly and not in the tails.
        law = normalised(name, ends, log_density, constraints)
        p, solved, constraints = law.p, law.p, law.constraints
        if _has_unit_total(standard):
            log_total = constraints[-1].value
            solved = p.replace({log_total: ZERO})  # it would take a second mesh of all the shapes
            p = p.replace({log_total: _constant_total(log_total)})
            p = attrs.evolve(p, known_log_density=log_density)
    # The solver would take longest over shapes that have no quantiles, so it is not given them.
    accepted = less(ZERO, valid)
    line = attrs.evolve(p.line, back=lambda u: solved.line.undo(where(accepted, u, UNKNOWN)))
    return Law(ends, attrs.evolve(p, line=line), constraints)
