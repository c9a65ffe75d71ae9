"""Whether a series converges if its terms keep one sign for long stretches.

Each stretch is a lobe. Terms that fall are not enough: the sums of the lobes must fall too.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable
from typing import Any, NamedTuple

from genfam.series.summands import OutOfReachError
from genfam.series.trend import FAR, Sizes, Trend, is_power, trend

Term = Callable[[int], Any]

_APART = 64  # the least ratio of the indices of two lobes whose sums are compared
_LEVEL = 0.02  # sums that change as a smaller power of the index may tend to a constant
_AMPLY = 0.25  # crests are seen only roughly, so they must beat 1/j by this power of j
_STEEP = 3  # terms that beat 1/j by this power converge, whatever their signs
_PRIMES = (2, 3, 5, 7, 11, 13, 17, 19)  # their roots are in step with nothing
_TAPER = [(i * (65 - i)) ** 8 for i in range(1, 65)]
"""Weights for a mean in which oscillations with a period below about 15 cancel."""


class _Lobe(NamedTuple):
    start: int
    end: int
    """The start of the next."""
    log_sum: float
    """To within a factor that lobes of one shape share."""


def _start(term: Term, inside: int) -> int:
    """Where the lobe around an index starts. The first lobe is no whole one, and has no start."""
    sign, low, high, step = term(inside), inside, inside, 1
    while term(low) * sign > 0:
        if low < 8:
            raise OutOfReachError
        low, high, step = max(inside - step, 3 * low // 4), low, 2 * step
    while high - low > 1 + min(low, inside - high) // 2**14:
        middle = (low + high) // 2
        low, high = (low, middle) if term(middle) * sign > 0 else (middle, high)
    return high


def _lobe(ctx: Any, term: Term, end: int) -> _Lobe:
    """The lobe before the one that starts at `end`."""
    inside = end - 1
    while term(inside) * term(end) > 0:  # a start is known only roughly
        inside -= end - inside
        if inside < 8:
            raise OutOfReachError
    start = _start(term, inside)
    height = abs(term(math.isqrt(start * end)))
    if not height:
        raise OutOfReachError
    return _Lobe(start, end, float(ctx.log(height * (end - start))))


def _by_lobes(ctx: Any, term: Term, reach: int) -> Trend:
    near = [_lobe(ctx, term, _start(term, reach))]
    for _ in range(2):
        near.append(_lobe(ctx, term, near[-1].start))
    spread = near[:1]
    for _ in range(2):
        last = spread[-1]
        spread.append(_lobe(ctx, term, min(last.start, _start(term, last.end // _APART))))
    late, early = (
        (a.log_sum - b.log_sum) / math.log(b.end / a.end) for b, a in itertools.pairwise(spread)
    )
    width = min(lobe.end - lobe.start for lobe in near + spread)
    if max(late, early) < -_LEVEL - 2 / width:
        return Trend.DIVERGES
    # If the lobes of one sign outweigh the others, a part of one sign lies under the oscillation.
    bias = abs(near[1].log_sum - (near[0].log_sum + near[2].log_sum) / 2)
    if bias > 1e-3 + 4 / width:
        return Trend.UNKNOWN
    return Trend.CONVERGES if late > max(_LEVEL, 0.7 * early) else Trend.SWINGING


def _absolute_fall(sizes: Sizes) -> float:
    """The power of j with which the crests of j |a(j)| fall, where that is least, far out."""
    if (block := min(4, len(sizes) // 4)) < 1:
        return -math.inf
    blocks = [sizes[len(sizes) - n * block :][:block] for n in (3, 2, 1)]
    crests = [(max(s + math.log(j) for j, s in b), math.log(b[0][0])) for b in blocks]
    return min((a - b) / (v - u) for (a, u), (b, v) in itertools.pairwise(crests))


def wave_trend(ctx: Any, sizes: Sizes, term: Term | None) -> Trend:
    """The trend of falling terms that change sign seldom. `term` gives any of them, if it can."""
    fall, reach = _absolute_fall(sizes), sizes[-1][0]
    if term is not None and reach >= FAR and fall < _STEEP:
        try:
            found = _by_lobes(ctx, lambda j: term(j) or term(j + 1), reach)
        except (OutOfReachError, LookupError):
            found = Trend.UNKNOWN
        if found is not Trend.UNKNOWN:
            return found
    if fall > _AMPLY:
        return Trend.CONVERGES
    return Trend.SWINGING if reach >= FAR else Trend.UNKNOWN


def turns_between(sizes: Sizes, term: Term) -> bool:
    """Whether terms of one sign at these indices have the other in between: an oscillation
    in step.
    """
    if len(sizes) < 5 or sizes[-1][0] < FAR or _absolute_fall(sizes) >= _STEEP:
        return False
    reach = sizes[-2][0]
    try:
        sign = term(reach)
        return any(term(int(reach / math.sqrt(prime))) * sign < 0 for prime in _PRIMES)
    except (OutOfReachError, LookupError):
        return False


def hides_slow_part(ctx: Any, sizes: Sizes, term: Term) -> bool:
    """Whether a smooth part that may diverge lies under a quick oscillation, as in (sin(j)
    + 0.1)/j.
    """
    if sizes[-1][0] < FAR or _absolute_fall(sizes) > _AMPLY:
        return False
    means: list[tuple[int, float]] = []
    for at, _ in reversed(sizes[-8:]):
        try:
            run = [term(at + i) for i in range(len(_TAPER) + 8)]
        except (OutOfReachError, LookupError):
            return False
        first, *later = (ctx.fdot(_TAPER, run[i : i + len(_TAPER)]) for i in (0, 1, 3, 8))
        # What is left of the oscillation itself moves when the window does.
        if len(means) < 3 and any(abs(mean - first) >= abs(first) / 20 for mean in later):
            return False
        if first:
            means.insert(0, (at, float(ctx.log(abs(first)))))
    return not (is_power(means) and trend(means, one_sign=True) is Trend.CONVERGES) and (
        _absolute_fall(means) <= _AMPLY
    )


def changes_sign_steadily(values: list[Any]) -> bool:
    """Whether these first terms change sign often, and no less often as they go on."""
    signs = [v > 0 for v in values if v]
    early, late = (
        [len(list(run)) for _, run in itertools.groupby(half)]
        for half in (signs[: len(signs) // 2], signs[len(signs) // 2 :])
    )
    return len(late) > 2 and max(late) <= max(early) + 1 and len(late) >= 0.9 * len(early) - 1
