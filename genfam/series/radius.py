"""Where a generalised power series converges.

Its singular points are zeros of the series that were divided by, or raised to a fractional
power. One of them may cancel, or lie too far out to be found, so the decay of the weights is
taken as a second witness.
"""

from __future__ import annotations

import math
from collections.abc import Iterable
from typing import Any

import numpy as np

from genfam.series.powers import Series
from genfam.symbolic.expr import Array


def _logs(ctx: Any, series: Series) -> tuple[Array, Array]:
    """The powers, and the complex logs of the weights."""
    return (
        np.array([float(power) for power in series.terms]),
        np.array([complex(ctx.log(weight)) for weight in series.terms.values()]),
    )


def _zeros(ctx: Any, small: Series) -> Array:
    """The moduli of the zeros of 1 + `small`, by Newton's method in log G from many starts."""
    powers, logs = _logs(ctx, small)
    if not powers.size:
        return powers
    balance = np.min(-logs.real / powers)  # where the largest term reaches 1
    sheets = min(20, math.lcm(*(power.denominator for power in small.terms)))
    turns = np.linspace(0, np.pi * max(sheets, 2 / powers[0]), 24 + 8 * sheets)
    w = (balance + np.array([[-1.0], [-0.3], [0.0]]) / powers[0] + 1j * turns).ravel()
    for _ in range(80):
        parts = np.exp(logs + powers * w[:, None])
        step = (1 + parts.sum(axis=1)) / (parts @ powers)
        w -= step / np.maximum(1, np.abs(step) * powers[0])
    sizes = np.abs(parts)
    found = np.abs(1 + parts.sum(axis=1)) < 1e-12 * sizes.sum(axis=1)
    if small.order < math.inf:  # a truncated series has false zeros where its last terms matter
        last = sizes[:, powers > 0.8 * float(small.order)].sum(axis=1)
        found &= last < 1e-2 * np.abs(parts @ powers)
    moduli: Array = np.exp(w.real[found])
    return moduli


def _from_decay(ctx: Any, series: Series) -> float | None:
    """The radius that the weights suggest, if they are regular enough to suggest one."""
    powers, logs = _logs(ctx, series)
    if len(powers) < 24 or powers[-1] - powers[0] < 20:
        return None
    estimates = []
    for end in (len(powers), 2 * len(powers) // 3):
        at, heights = powers[end // 3 : end], logs.real[end // 3 : end]
        level = heights - np.polyfit(at, heights, 1)[0] * at
        tops = [b[np.argmax(level[b])] for b in np.array_split(np.arange(len(at)), 6)]
        columns = np.stack([at, np.log(at), np.ones_like(at)], axis=1)[tops]
        estimates.append(np.exp(-np.linalg.lstsq(columns, heights[tops])[0][0]))
    return float(estimates[0]) if abs(estimates[0] / estimates[1] - 1) < 0.01 else None


def radius(ctx: Any, series: Series, factors: Iterable[Series]) -> float:
    """The G below which `series` converges. `factors` are the h of each singular 1 + h."""
    if series.order == math.inf or len(series.terms) < 2:
        return math.inf
    with np.errstate(all="ignore"):
        zeros = np.array([math.inf])
        for small in factors:
            found = np.unique(_zeros(ctx, small))
            if small.order < math.inf:  # false zeros also gather by the series' own singular points
                found = found[np.abs(found[:, None] / zeros - 1).min(axis=1) > 0.015]
            zeros = np.concatenate([zeros, found])
        suggested = _from_decay(ctx, series)
    zeros[np.abs(zeros - 1) < 1e-4] = 1  # a multiple zero is found only roughly
    if suggested is None:
        return float(f"{zeros.min():.10g}")
    if 0.85 < suggested / zeros.min() < 1:  # an essential singularity slows the decay
        suggested = zeros.min()
    near = zeros[np.abs(zeros / suggested - 1) < 0.04]
    if near.size:
        return float(f"{near.min():.10g}")
    return 1.0 if abs(suggested - 1) < 0.01 else float(f"{suggested:.3g}")
