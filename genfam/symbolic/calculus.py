"""Exact derivatives of a graph, as more graph."""

from __future__ import annotations

from collections.abc import Sequence

from genfam.symbolic.elementary import where
from genfam.symbolic.expr import ONE, ZERO, Expr, Operand, dependents, walk

_PartialCache = dict[tuple[Expr, int], "Operand | None"]


def _partial(cache: _PartialCache, node: Expr, i: int) -> Operand | None:
    if (node, i) not in cache:
        cache[node, i] = node.op.partial(node, i)
    return cache[node, i]


def _differentiable(
    roots: Sequence[Expr], variables: Sequence[Expr], cache: _PartialCache
) -> list[Expr]:
    """The nodes through which a derivative flows from `variables` to `roots`, in order."""
    changing = dependents(roots, variables)
    needed = set(roots)
    order = []
    for node in reversed(walk(roots)):
        if node in needed and node in changing:
            order.append(node)
            for i, arg in enumerate(node.args):
                if arg in changing and (
                    i > 0 if node.op is where else _partial(cache, node, i) is not None
                ):
                    needed.add(arg)
    return order[::-1]


def _forward(order: list[Expr], variable: Expr, cache: _PartialCache) -> dict[Expr, Expr]:
    slope = {variable: ONE}
    for node in order:
        if slope.keys().isdisjoint(node.args):
            continue
        if node.op is where:
            total = where(node.args[0], *(slope.get(a, ZERO) for a in node.args[1:]))
        else:
            total = ZERO
            for i, arg in enumerate(node.args):
                if arg in slope and (partial := _partial(cache, node, i)) is not None:
                    total = total + slope[arg] * partial
        if total is not ZERO:
            slope[node] = total
    return slope


def derivative(root: Expr, variable: Expr) -> Expr:
    """The derivative of one expression in one variable."""
    cache: _PartialCache = {}
    return _forward(_differentiable([root], [variable], cache), variable, cache).get(root, ZERO)


def gradient(root: Expr, variables: Sequence[Expr]) -> list[Expr]:
    """All first derivatives, by one backward pass.

    A branch of `where` that is not taken gets a zero, but zero times its NaN would still be
    NaN. So a branch that can fail takes its inputs through a `where` of its own.
    """
    cache: _PartialCache = {}
    order = _differentiable([root], variables, cache)
    flowing = set(order)
    adjoint = {root: ONE}
    for node in reversed(order):
        weight = adjoint.get(node, ZERO)
        for i, arg in enumerate(node.args):
            if arg not in flowing:
                continue
            if node.op is where and i > 0:
                share = where(node.args[0], *((weight, ZERO) if i == 1 else (ZERO, weight)))
            elif (partial := _partial(cache, node, i)) is not None:
                share = weight * partial
            else:
                continue
            adjoint[arg] = adjoint.get(arg, ZERO) + share
    return [adjoint.get(variable, ZERO) for variable in variables]


def hessian(first: Sequence[Expr], variables: Sequence[Expr]) -> list[Expr]:
    """Second derivatives from the gradient `first`, in the order of `numpy.triu_indices`."""
    cache: _PartialCache = {}
    order = _differentiable(first, variables, cache)
    second = []
    for i, variable in enumerate(variables):
        slope = _forward(order, variable, cache)
        second += [slope.get(entry, ZERO) for entry in first[i:]]
    return second
