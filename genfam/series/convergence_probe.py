"""A look far along one index of a series before it is summed: poles, humps and divergence."""

from __future__ import annotations

import contextlib
import itertools
import math
import time
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import attrs

from genfam.series.oscillation import Term, hides_slow_part, turns_between, wave_trend
from genfam.series.summands import Index, OutOfReachError, Terms, UndefinedError
from genfam.series.support import IndexSet, Track
from genfam.series.trend import Trend, is_power, trend

_STATIONS = (*(3 * 2**k for k in range(12)), *(6 * 4**k for k in range(6, 20)))
_OUTER_STATIONS = (*(3 * 2**k for k in range(7)), *(3 * 4**k for k in range(4, 11)))
_WINDOW = 4
_FARTHEST_POLE = 2**24  # beyond this, a double that is added to the index may round to a pole
_LONGEST_SCAN = 1.5  # seconds


class Station(NamedTuple):
    """The series around one index."""

    at: int
    log_size: float
    values: Sequence[Any]
    """Consecutive terms, or numbers with their signs."""


@attrs.frozen
class Probe:
    """What lies ahead."""

    trend: Trend
    stations: Sequence[Station] = ()
    """Only where the terms are not zero."""
    ends: bool = False
    """Whether the terms are zero from some index on, so that they must not be extrapolated."""
    scanned: Sequence[Any] = ()
    """The sizes of the first terms, with none left out."""
    reach: int = 0
    """How far the sum must get before its own terms can show that it diverges."""
    turns: Sequence[Station] = ()
    """Stations that show the sign changing, if it does so seldom."""


def _log(ctx: Any, size: Any) -> float:
    return max(-1e300, min(1e300, float(ctx.log(size)))) if size else -math.inf


def station(ctx: Any, at: int, values: Sequence[Any]) -> Station:
    """The station that has these terms."""
    return Station(at, _log(ctx, max(map(abs, values))), values)


def has_one_sign(values: Sequence[Any]) -> bool:
    """Whether no two values have opposite signs."""
    return all(v >= 0 for v in values) or all(v <= 0 for v in values)


def alternates(values: Sequence[Any]) -> bool:
    """Whether each value has the opposite sign to the next."""
    return all(a * b < 0 for a, b in itertools.pairwise(values))


def _swings_slowly(stations: Sequence[Station]) -> bool:
    """Whether the sign changes between the far stations, though often not within one."""
    last, far = stations[-5:], stations[min(len(stations) // 2, max(0, len(stations) - 5)) :]
    calm = sum(has_one_sign(s.values) and sum(map(bool, s.values)) > 1 for s in last)
    if calm < 2 or has_one_sign([v for s in far for v in s.values]):
        return False
    settled = has_one_sign([v for s in last for v in s.values])
    return not (settled and is_power([(s.at, s.log_size) for s in stations]))


def judge(ctx: Any, stations: Sequence[Station], term: Term | None = None) -> Trend:
    """The trend of a series that was seen at these stations. `term` can look between them."""
    stations = [s for s in stations if s.log_size > -math.inf]
    last, sizes = stations[-5:], [(s.at, s.log_size) for s in stations]
    one_sign = has_one_sign([v for s in last for v in s.values])
    between = one_sign and term is not None and turns_between(sizes, term)
    one_sign &= not between
    if not (between or _swings_slowly(stations)):
        found = trend(sizes, one_sign)
    elif (found := trend(sizes, one_sign=False)) is not Trend.DIVERGES:
        found = wave_trend(ctx, sizes, term)
    if one_sign or found not in (Trend.CONVERGES, Trend.UNKNOWN):
        return found
    if all(len(s.values) == _WINDOW and alternates(s.values) for s in last):
        return _under_alternation(ctx, stations, term) or found
    if term and not all(has_one_sign(s.values) for s in last) and hides_slow_part(ctx, sizes, term):
        return Trend.SWINGING
    return found


def _under_alternation(ctx: Any, stations: Sequence[Station], term: Term | None) -> Trend | None:
    """The verdict if a smooth part that hides under alternating terms spoils their sum."""
    weights = (1, 3, 3, 1)  # neighbours cancel the rest
    parts = [station(ctx, s.at, [ctx.fdot(weights, s.values)]) for s in stations]
    clear = [p for p, s in zip(parts, stations, strict=True) if p.log_size > s.log_size - 23]
    if len(clear) < 5 or clear[-1].at <= 2**16:
        return None
    if term is None or has_one_sign([p.values[0] for p in clear[len(clear) // 2 :]]):
        diverges = judge(ctx, clear) is Trend.DIVERGES and _is_steady(clear)
        return Trend.DIVERGES if diverges else None
    found = wave_trend(
        ctx,
        [(p.at, p.log_size) for p in clear],
        lambda j: ctx.fdot(weights, [term(j + i) for i in range(_WINDOW)]),
    )
    return found if found in (Trend.DIVERGES, Trend.SWINGING) else None


def _is_steady(stations: Sequence[Station]) -> bool:
    slopes = [
        (b.log_size - a.log_size) / math.log(b.at / a.at)
        for a, b in itertools.pairwise(stations[-4:])
    ]
    return max(slopes) - min(slopes) < 0.02


def _without_noise(terms: Terms, stations: list[Station]) -> list[Station]:
    """Drop an end at the level of a double's rounding, such as `1/j - log(1 + 1/j)` has."""
    stations = [s for s in stations if s.log_size > -math.inf]
    top = max((s.log_size for s in stations), default=0.0)
    clear = max((i + 1 for i, s in enumerate(stations) if s.log_size > top - 28), default=0)
    faint = stations[clear:]
    if faint and min(s.log_size for s in faint) > top - 70 and terms.uses_doubles():
        return stations[: clear + 1]
    return stations


def _inner_stations(terms: Terms, prefix: Index) -> Iterator[Station]:
    for at in _STATIONS:
        found = station(terms.ctx, at, [terms.probe((*prefix, at + i)) for i in range(_WINDOW)])
        if terms.wobble((*prefix, at)) > 1e-6 * max(map(abs, found.values)):
            return
        yield found


class _Ridge:
    """Follows the largest terms of the inner sums, to tell their size without summing them."""

    def __init__(self, terms: Terms, support: IndexSet, prefix: Index) -> None:
        self._terms, self._support, self._prefix = terms, support, prefix
        self._peak = [1] * (terms.dims - len(prefix) - 1)
        """Counted from where the inner sums start."""
        self._track = Track(terms, support, prefix) if support.moving(len(prefix)) else None
        self.cancels = False
        """Whether the inner terms may have both signs, so that the sizes are only upper bounds."""

    @property
    def is_partial(self) -> bool:
        """Whether a constraint may hide terms, so that the sizes are only lower bounds."""
        return self._track is not None and self._track.moves

    def _origin(self, at: int) -> Index:
        return (self._track and self._track.start(at)) or (0,) * len(self._peak)

    def _term(self, at: int, origin: Index, place: Sequence[int]) -> Any:
        return self._terms.probe(self._index(at, origin, place))

    def _index(self, at: int, origin: Index, place: Sequence[int]) -> Index:
        return (*self._prefix, at, *(a + b for a, b in zip(origin, place, strict=True)))

    def _climb(self, at: int, origin: Index, axis: int) -> Any:
        """Move the peak along one axis, and return the width of the sum there."""
        peak, total, top, seen = self._peak, 0, 0, []
        start = peak[axis]
        for k in itertools.chain([0], (2**n for n in range(44))):
            pair = [
                self._term(at, origin, (*peak[:axis], i, *peak[axis + 1 :])) for i in (k, k + 1)
            ]
            seen += pair
            size, place = max((abs(pair[0]), k), (abs(pair[1]), k + 1))
            total += size * max(k, 1)
            if size > top:
                top, peak[axis] = size, place
            if k > max(4, start) and (size * k < 1e-5 * total or (not top and k > 4 * at + 100)):
                break
            if k > 2**10 * max(at, peak[axis]):
                break
        self.cancels |= not has_one_sign(seen)
        return total / top if top else 1

    def _width(self, at: int, origin: Index) -> Any:
        if self._track and not self._term(at, origin, self._peak):
            self._peak = [0] * len(self._peak)
        return math.prod(self._climb(at, origin, axis) for axis in range(len(self._peak)))

    def term(self, at: int) -> Any:
        """Roughly the inner sum at any index."""
        origin = self._origin(at)
        return self._width(at, origin) * self._term(at, origin, self._peak)

    def edge(self, places: Sequence[int]) -> Iterator[Station]:
        """The first terms of the inner sums, whose signs do not depend on where the peak is."""
        first = [0] * len(self._peak)
        for at in places:
            run = [self._term(j, self._origin(j), first) for j in (at, at + 1)]
            yield station(self._terms.ctx, at, run)

    def stations(self) -> Iterator[Station]:
        for at in _OUTER_STATIONS:
            origin = self._origin(at)
            width = self._width(at, origin)
            run = [self._term(j, self._origin(j), self._peak) for j in range(at, at + _WINDOW)]
            if self._terms.wobble(self._index(at, origin, self._peak)) > 1e-6 * max(map(abs, run)):
                return
            if self.is_partial and at <= 12:  # an ascent misses terms that stand alone
                inner = self._support.around((*self._prefix, at))
                self.cancels |= not has_one_sign([self._terms.probe(index) for index in inner])
            # Only the first term is sure to be on the ridge.
            size = abs(run[0]) or max(map(abs, run))
            yield Station(at, _log(self._terms.ctx, width * size), run)


def _gather(source: Iterator[Station]) -> list[Station]:
    """The stations as far as the user's function can be followed."""
    stations: list[Station] = []
    try:
        for found in source:
            stations.append(found)
            *logs, latest = (abs(s.log_size) for s in stations)
            leaps = latest > 1e3 and latest > 50 * max(logs, default=math.inf) > 50
            if latest < math.inf and (leaps or latest > 1e16):
                break  # the next term might not fit in memory
    except (OutOfReachError, LookupError):
        pass
    except UndefinedError:
        if not stations or stations[-1].at < _FARTHEST_POLE:
            raise
    return stations


def _scan(terms: Terms, prefix: Index, length: int) -> list[Any]:
    """Visit every index below `length`, so that no pole among them is passed over."""
    rest, sizes = (0,) * (terms.dims - len(prefix) - 1), []
    deadline = time.thread_time() + _LONGEST_SCAN / terms.dims**2
    with contextlib.suppress(OutOfReachError, LookupError):
        for j in range(length):
            sizes.append(abs(terms.probe((*prefix, j, *rest))))
            if time.thread_time() > deadline:
                break
    return sizes


def _follow_sign_changes(terms: Terms, prefix: Index, stations: Sequence[Station]) -> None:
    """Bisect where a regular pattern of signs turns over, as it does across a simple pole."""
    turns = [
        (a, b)
        for a, b in itertools.pairwise(stations)
        if a.at % 2 == 0
        and b.at < _FARTHEST_POLE
        and all(u * v < 0 for u, v in zip(a.values, b.values, strict=True))
    ]
    for a, b in turns[:4]:
        low, high = a.at // 2, b.at // 2
        with contextlib.suppress(OutOfReachError):
            while high - low > 1:
                middle = (low + high) // 2
                same = terms.probe((*prefix, 2 * middle)) * a.values[0] > 0
                low, high = (middle, high) if same else (low, middle)
            terms.probe((*prefix, 2 * low + 1))


def _summits(terms: Terms, prefix: Index, stations: Sequence[Station]) -> Iterator[Station]:
    """The tops of the humps that the stations only touch, found by ternary search."""
    for a, b, c in zip(stations, stations[1:], stations[2:], strict=False):
        if b.log_size > max(a.log_size + 5, c.log_size) and b.at < _FARTHEST_POLE:
            low, high = a.at, c.at
            with contextlib.suppress(OutOfReachError):
                while high - low > 2:
                    left, right = low + (high - low) // 3, high - (high - low) // 3
                    here, there = (abs(terms.probe((*prefix, j))) for j in (left, right))
                    rising = here < there or (here == there and left < b.at)
                    low, high = (left, high) if rising else (low, right)
                yield station(terms.ctx, low, [terms.probe((*prefix, low + i)) for i in range(3)])


def _turns(stations: Sequence[Station]) -> Sequence[Station]:
    calm = [s for s in stations if any(s.values) and has_one_sign(s.values)]
    turning = not has_one_sign([v for s in calm for v in s.values])
    return calm if turning and len(calm) > 0.8 * len(stations) else ()


def look_ahead(terms: Terms, support: IndexSet, prefix: Index, scan: int = 0) -> Probe:
    """The probe for the index after `prefix`. A pole raises `UndefinedError`."""
    innermost = len(prefix) + 1 == terms.dims
    _scan(terms, prefix, min(scan, 8))  # the first pole is the one to report
    ridge = _Ridge(terms, support, prefix)
    seen = _gather(_inner_stations(terms, prefix) if innermost else ridge.stations())
    reach = seen[-1].at if seen else 0
    sizes = _scan(terms, prefix, min(scan, 2 * reach))
    if terms.dims > 1:
        support.note(prefix, sizes)
    if innermost and scan:
        _follow_sign_changes(terms, prefix, seen)
    stations = _without_noise(terms, seen)
    ends = len(seen) > 1 and seen[-1].log_size == seen[-2].log_size == -math.inf
    if stations and stations[-1].log_size < max(s.log_size for s in stations) - 150:
        ends = False  # they underflow
    term = (lambda j: terms.probe((*prefix, j))) if innermost else ridge.term
    if ridge.cancels:
        # The inner sums may be far smaller than their terms, so only their values can tell.
        edge = _gather(ridge.edge([s.at for s in stations]))
        return Probe(Trend.UNKNOWN, ends=ends, turns=_turns(edge))
    found = Trend.UNKNOWN if ends else judge(terms.ctx, stations, term)
    if found is Trend.SLOWING and terms.uses_doubles():
        found = judge(terms.ctx, stations[:-1], term)  # the last may be their rounding error
    if innermost:
        summits = [s for s in _summits(terms, prefix, seen) if any(s.values)]
        stations = sorted([*stations, *summits], key=lambda s: s.at)
    reach = stations[-1].at if stations else 0
    if ridge.is_partial and stations:
        # Signs that were not seen may alternate, and terms that were not seen may diverge.
        if found is Trend.CONVERGES or not all(stations[-1].values):
            found = Trend.UNKNOWN
        reach = min(reach, 8 * max(stations, key=lambda s: s.log_size + math.log(s.at)).at)
    return Probe(found, stations, ends, sizes if innermost else (), reach, _turns(stations))
