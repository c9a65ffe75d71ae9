"""The mpmath back end. Each call has a context of its own, so mpmath's global one is untouched."""

from __future__ import annotations

import importlib
from collections.abc import Mapping, Sequence
from typing import Any

from genfam.numerics.expr import Expr, walk


def context(dps: int) -> Any:
    """A new mpmath context. mpmath is slow to load, so it is first loaded here."""
    ctx = importlib.import_module("mpmath").MPContext()
    ctx.dps = dps
    return ctx


def evaluate(ctx: Any, outputs: Sequence[Expr], inputs: Mapping[Expr, Any]) -> list[Any]:
    """The values of `outputs` at the working precision of `ctx`."""
    values = dict(inputs)
    for node in walk(outputs, inputs):
        values[node] = node.op.precise(ctx, *[values[a] for a in node.args])
    return [values[node] for node in outputs]
