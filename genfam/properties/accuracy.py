"""How much of a computed number can be trusted, and the warning when that is too little."""

from __future__ import annotations

import functools

import numpy as np

from genfam.errors import AccuracyWarning, warn
from genfam.properties.integrands import absolute
from genfam.symbolic.elementary import exp, expm1, log, where
from genfam.symbolic.expr import ZERO, Array, Expr, add, as_expr, div, mul, neg, sub, walk
from genfam.symbolic.program import Jet

TOLERANCE = 1e-9
"""The relative error that a property may have without a warning."""
ROUNDOFF = 2.0**-53


@functools.lru_cache(maxsize=512)
def noise(formula: Expr) -> Expr:
    """About the rounding error of a formula: what its value would be if nothing cancelled."""
    size: dict[Expr, Expr] = {}
    for node in walk([formula]):
        parts = [size[arg] for arg in node.args]
        if node.op is sub and node.args[0] is expm1(node.args[1]):  # the error in z cancels too
            size[node] = parts[0] * (2 + parts[1])
        elif node.op in (add, sub):
            size[node] = parts[0] + parts[1]
        elif node.op is neg:
            size[node] = parts[0]
        elif node.op is mul:
            a, b = map(absolute, node.args)
            size[node] = parts[0] * b + a * (parts[1] - b)
        elif node.op is div:
            size[node] = parts[0] / absolute(node.args[1])
        elif node.op is exp:
            size[node] = node * (1 + parts[0])
        elif node.op is where:
            size[node] = where(node.args[0], parts[1], parts[2])
        else:
            size[node] = absolute(node)
    return ROUNDOFF * size[formula]


@functools.lru_cache(maxsize=512)
def propagated(formula: Expr) -> Expr:
    """The rounding error of a formula to first order, carried through every function.

    Unlike `noise` it sees digits that were lost before a log was taken. It is NaN where a slope
    overflows, and too large where errors cancel.
    """
    error: dict[Expr, Expr] = {}
    for node in walk([formula]):
        if node.op is where:
            error[node] = where(node.args[0], error[node.args[1]], error[node.args[2]])
            continue
        total = ROUNDOFF * absolute(node) if node.args else ZERO
        for i, arg in enumerate(() if isinstance(node.op, Jet) else node.args):
            if error[arg] is ZERO:
                continue
            if node.op is log:  # 1/arg would overflow
                total = total + error[arg] / arg
            elif (slope := node.op.partial(node, i)) is not None:
                total = total + absolute(as_expr(slope)) * error[arg]
        error[node] = total
    return error[formula]


def vouch(what: str, error: Array) -> None:
    """Warn if any of these relative errors is too large. NaN stands for no claim."""
    worst = np.fmax.reduce(error, axis=None, initial=0.0)
    if worst > TOLERANCE:
        extent = f"may be in error by {worst:.0e}, relatively" if worst < 1 else "is unreliable"
        warn(
            f"{what} {extent}: the calculation lost digits to rounding, or converged too slowly. "
            "Check it against another method before relying on it.",
            AccuracyWarning,
        )
