"""What holds of an expression for all values of its parameters, found by trying many."""

from __future__ import annotations

import copy
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from genfam.model.parameters import Domain, Parameter
from genfam.symbolic.expr import ONE, ZERO, Expr, Symbol, walk

_TRIALS = 96


class Facts:
    """Evaluates expressions at fixed pseudo-random points that span the parameters' domains.

    An analytic expression that vanishes at all of them vanishes everywhere. A sign is less
    certain, but a wrong one ends in the log of a negative number, never in a wrong number.
    """

    def __init__(self, parameters: Iterable[Parameter]) -> None:
        self.parameters = parameters = tuple(parameters)
        rng = np.random.default_rng(0)
        spread = np.geomspace(0.3, 6, _TRIALS)
        self._values: dict[Expr, Any] = {
            p.symbol: p.domain.value_at(spread * rng.uniform(-1, 1, _TRIALS)) for p in parameters
        }

    def given(self, positive: Expr) -> Facts:
        """The facts where an expression is positive."""
        kept, narrowed = np.flatnonzero(self.values(positive) > 0), copy.copy(self)
        if kept.size:
            narrowed._values = {
                node: values[np.resize(kept, _TRIALS)]
                for node, values in self._values.items()
                if isinstance(node.op, Symbol)
            }
        return narrowed

    def values(self, expression: Expr, at: Mapping[Expr, Any] | None = None) -> Any:
        """The expression at every trial point, along the last axis."""
        known = {**self._values, **at} if at else self._values
        with np.errstate(all="ignore"):
            for node in walk([expression], known):
                known[node] = node.op.fast(*[known[a] for a in node.args])
        return known[expression] + np.zeros(_TRIALS)

    def _size(self, expression: Expr) -> Any:
        """The magnitude against which the expression's rounding error is to be judged."""
        size: dict[Expr, Any] = {}
        for node in walk([expression]):
            name, parts = node.op.name, [size[a] for a in node.args]
            if name in ("add", "sub", "neg", "sin", "cos", "expm1"):
                size[node] = sum(parts)
            elif name == "mul":
                size[node] = parts[0] * parts[1]
            elif name == "div":
                size[node] = parts[0] / np.abs(self._values[node.args[1]])
            elif name in ("log", "log1p"):
                argument = self._values[node.args[0]] + (name == "log1p")
                size[node] = np.abs(self._values[node]) + parts[0] / np.abs(argument)
            else:
                size[node] = np.abs(self._values[node])
        return size[expression]

    def vanishes(self, expression: Expr) -> bool:
        """Whether the expression is identically zero."""
        if expression is ZERO:
            return True
        values = self.values(expression)
        with np.errstate(all="ignore"):
            size = self._size(expression) + np.zeros(_TRIALS)
        usable = np.isfinite(values) & np.isfinite(size)
        return bool(usable.any() and np.all(np.abs(values[usable]) <= 1e-13 * size[usable]))

    def snap(self, expression: Expr) -> Expr:
        """Exactly 0 or 1 if the expression is identically that, and otherwise itself."""
        if expression is ONE or self.vanishes(expression):
            return ONE if expression is ONE else ZERO
        return ONE if self.vanishes(expression - 1) else expression

    def sign(self, expression: Expr) -> int:
        """1 if it is never negative, -1 if it is never positive, and otherwise 0."""
        values = self.values(expression)
        return int(np.any(values > 0)) - int(np.any(values < 0))

    def inside(self, expression: Expr, domain: Domain) -> bool:
        """Whether the expression seems to stay in the domain."""
        return bool(np.all(domain.contains(self.values(expression))))
