"""Whether a series converges, from the sizes of its terms at widely spaced indices."""

from __future__ import annotations

import enum
import itertools
from collections.abc import Callable, Sequence

import numpy as np

from genfam.symbolic.expr import Array

Sizes = Sequence[tuple[int, float]]
"""Rising indices, each with the log of the size of the terms there."""

FAR = 2**18
"""From this index on, terms are taken to show how they will go on."""


class Trend(enum.Enum):
    CONVERGES = enum.auto()
    DIVERGES = enum.auto()
    UNKNOWN = enum.auto()
    SLOWING = enum.auto()
    """A part that falls more slowly is only coming into view, and may diverge."""
    SWINGING = enum.auto()
    """The terms, or a part of them, keep one sign for so long that falling may not be enough."""


def _fits(sizes: Sizes, basis: Callable[[Array], list[Array]], count: int) -> Array:
    """Coefficients through the last points, and through the points before: latest first."""
    index, logs = np.array(sizes, dtype=float).T
    columns = np.array([np.ones_like(index), *basis(index + 1)]).T
    width, fits = columns.shape[1], []
    for end in range(len(index), max(width - 1, len(index) - count), -1):
        block = columns[end - width : end]
        scale = np.abs(block).max(axis=0)
        fits.append(np.linalg.solve(block / scale, logs[end - width : end]) / scale)
    return np.array(fits)[:, 1:]


def _as_power(sizes: Sizes, critical: int) -> Trend | None:
    """The verdict on terms like j^-p (log j)^-q, or None if they are not like that."""
    fits = _fits(sizes, lambda j: [-np.log(j), -np.log(np.log(j))], 3)
    (p, q), (doubt, q_doubt) = fits[0], np.abs(fits[0] - fits[1])
    # A drift that grows is an exponential factor coming into view.
    if doubt > 0.1 * max(1, abs(p)) or doubt > abs(fits[1, 0] - fits[2, 0]) + 1e-3:
        return None
    if abs(p - critical) > 10 * doubt + 1e-6:
        if p < critical:
            return Trend.DIVERGES
        # The drift of a very slow oscillation, such as sin(log(j)/99)/j, adds up to this much.
        drifted = critical and sizes[-1][0] >= FAR and p - critical < min(30 * doubt, 0.2)
        return Trend.UNKNOWN if drifted else Trend.CONVERGES
    if doubt > 1e-3:
        return None
    if q <= critical + min(3 * q_doubt, 0.05) + 1e-4:
        return Trend.DIVERGES
    return Trend.CONVERGES if q > critical + 0.5 else Trend.UNKNOWN


def _as_exponential(sizes: Sizes) -> Trend | None:
    """The verdict on terms like j^p r^j (j!)^s, or None if they are not like that."""
    reach = sizes[-1][0]
    (*_, s), (*_, before) = _fits(sizes, lambda j: [np.log(j), j, j * np.log(j)], 2)
    if abs(s) > 0.02 and abs(s - before) < abs(s) * min(0.1, 30 / reach + 1e-3):
        return Trend.DIVERGES if s > 0 else Trend.CONVERGES
    (_, rate), (_, earlier) = _fits(sizes, lambda j: [np.log(j), j], 2)
    if abs(rate) * reach > 5 and abs(rate - earlier) < 0.01 * abs(rate):
        return Trend.DIVERGES if rate > 0 else Trend.CONVERGES
    return None


def _slower_part(sizes: Sizes, critical: int) -> Trend | None:
    """The verdict if a part that falls more slowly is taking over, as in 1/j^2 + 1e-9/j."""
    index, logs = np.array(sizes[-5:], dtype=float).T
    powers = -np.diff(logs) / np.diff(np.log(index + 1))
    *_, before, last = drops = -np.diff(powers)
    if index[-1] < FAR or drops.min() < 1e-9:
        return None
    if last > 0.9 * before:
        return Trend.SLOWING if last > before or last > 0.02 else None
    # The drops shrink geometrically, so Aitken's rule gives the power that they lead to.
    remaining = last * last / (before - last)
    if powers[-1] - remaining > critical + remaining / 2 + 1e-6:
        return None
    return Trend.DIVERGES if remaining < 1e-3 else Trend.SLOWING


def trend(sizes: Sizes, one_sign: bool) -> Trend:
    """Terms of one sign must fall faster than 1/j. Others must fall; their sum is judged later."""
    if len(sizes) < 5:
        return Trend.UNKNOWN
    found = _leading_trend(sizes, one_sign)
    return found if found is Trend.DIVERGES else _slower_part(sizes, int(one_sign)) or found


def is_power(sizes: Sizes) -> bool:
    """Whether the last sizes are closely those of j^-p (log j)^-q."""
    if len(sizes) < 5:
        return False
    fits = _fits(sizes, lambda j: [-np.log(j), -np.log(np.log(j))], 2)
    return bool(abs(fits[0, 0] - fits[1, 0]) < 1e-3)


def _leading_trend(sizes: Sizes, one_sign: bool) -> Trend:
    if found := _as_power(sizes, int(one_sign)) or _as_exponential(sizes):
        return found
    rates = [(b - a) / (j - i) for (i, a), (j, b) in itertools.pairwise(sizes[-4:])]
    if 0 < rates[0] <= rates[1] <= rates[2] and sizes[-1][1] - sizes[-4][1] > 20:
        return Trend.DIVERGES
    if sizes[-1][0] < FAR:
        return Trend.UNKNOWN
    # Terms that swing, such as sin(j)/j, show their trend only over many doublings.
    index, logs = np.array(sizes[len(sizes) // 2 :]).T
    falls = -np.diff(logs) / np.diff(np.log(index))
    overall = (logs[0] - logs[-1]) / np.log(index[-1] / index[0])
    before = (logs[0] - logs[-2]) / np.log(index[-2] / index[0])  # the last may be near a zero
    if min(overall, before) > one_sign + 0.2 and falls[-1] > one_sign - 1:
        return Trend.CONVERGES
    level = overall < (0.8 if one_sign else 0.02) and falls[-1] < one_sign + 1
    return Trend.DIVERGES if level or falls[-2:].max() < -2 else Trend.UNKNOWN
