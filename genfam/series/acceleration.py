"""Limits of slowly converging sums, by Levin's transformation and Sidi's extension of it.

Both would also give a finite value to a divergent series, so the caller rules that out first.
The arithmetic is in `decimal`, which is many times faster than mpmath's.
"""

from __future__ import annotations

import decimal
import itertools
from collections.abc import Callable, Iterator, Sequence
from decimal import Decimal
from typing import Any

_Reader = Callable[[int], Decimal]
_SPREAD = 0.87  # points that are spread out magnify the terms' rounding less than neighbours do
_MOST_POWERS = 14


def _points(last: int, spread: float, most: int) -> list[int]:
    points = [last]
    while points[-1] > 0 and len(points) < most:
        points.append(min(points[-1] - 1, round(points[-1] * spread)))
    return points


def _levin(term: _Reader, rest: _Reader, points: Sequence[int]) -> Iterator[Decimal]:
    """Estimates of rising order, for a remainder that is j a(j) times a series in 1/j."""
    tops: list[Decimal] = []
    bottoms: list[Decimal] = []
    for k, j in enumerate(points):
        bottoms.append(1 / ((j + 1) * term(j)))
        tops.append(rest(j) * bottoms[k])
        for i in range(k - 1, -1, -1):  # divided differences in 1/(j + 1)
            factor = Decimal((j + 1) * (points[i] + 1)) / (points[i] - j)
            tops[i] = (tops[i + 1] - tops[i]) * factor
            bottoms[i] = (bottoms[i + 1] - bottoms[i]) * factor
        if bottoms[0]:
            yield tops[0] / bottoms[0]


def _sidi(term: _Reader, rest: _Reader, points: Sequence[int], parts: int) -> Iterator[Decimal]:
    """Likewise for terms that mix several behaviours: two powers, a logarithm, or an
    oscillation.
    """
    pivots: list[list[Decimal]] = []
    for j in points:
        run, remainders = [term(j + i) for i in range(parts)], []
        for order in range(parts):
            remainders.append(run[0] * (j + 1) ** (order + 1))
            run = [b - a for a, b in itertools.pairwise(run)]
        row = [r / (j + 1) ** power for power in range(_MOST_POWERS) for r in remainders]
        row += [Decimal(1), rest(j)]
        for pivot in pivots:  # Gaussian elimination, one equation at a time
            factor = row[0] / pivot[0]
            row = [a - factor * b for a, b in zip(row[1:], pivot[1:], strict=True)]
        if len(pivots) % parts == 0:
            yield row[-1] / row[-2]
        pivots.append(row)


def _steadiest(estimates: Iterator[Decimal], enough: Decimal) -> tuple[Decimal, Decimal] | None:
    """The estimate that differs least from the two before it, and that difference."""
    seen: list[Decimal] = []
    best, since = None, 0
    try:
        for estimate in estimates:
            seen.append(estimate)
            if len(seen) < 4:
                continue
            change, since = max(abs(estimate - seen[-2]), abs(estimate - seen[-3])), since + 1
            if best is None or change < best[1]:
                best, since = (estimate, change), 0
            if change <= enough or since > 5:
                break
    except ArithmeticError:
        pass  # a zero term, or equations that the lower orders have already met exactly
    return best


def _decimal(value: Any) -> Decimal:
    negative, mantissa, exponent, _ = value._mpf_
    return int(-mantissa if negative else mantissa) * Decimal(2) ** int(exponent)


def tail(
    ctx: Any, terms: Sequence[Any], sums: Sequence[Any], parts: int, alternating: bool, enough: Any
) -> tuple[Any, Any] | None:
    """What remains after the last partial sum, and how much that changes with the order.

    `parts` is the number of behaviours that the terms are taken to mix.
    """

    def term(j: int) -> Decimal:
        return _decimal(terms[j])

    def rest(j: int) -> Decimal:
        return _decimal(sums[j] - sums[-1])

    last = len(terms) - parts
    if parts == 1:
        estimates = _levin(term, rest, _points(last, 1 if alternating else _SPREAD, 70))
    else:
        estimates = _sidi(term, rest, _points(last, 0.93, _MOST_POWERS * parts + 1), parts)
    wide = decimal.Context(prec=ctx.dps, Emax=decimal.MAX_EMAX, Emin=decimal.MIN_EMIN)
    with decimal.localcontext(wide):
        found = _steadiest(estimates, _decimal(enough))
    return found and (ctx.mpf(str(found[0])), ctx.mpf(str(found[1])))
