"""Iterated sums with an estimate of their error. The first index is the outermost."""

from __future__ import annotations

import itertools
from collections.abc import Iterator
from typing import Any

from genfam.series import acceleration
from genfam.series.convergence_probe import (
    Probe,
    alternates,
    has_one_sign,
    judge,
    look_ahead,
    station,
)
from genfam.series.oscillation import changes_sign_steadily
from genfam.series.summands import ExhaustedError, Index, Number, OutOfReachError, Terms, label
from genfam.series.support import LONGEST_INNER, IndexSet
from genfam.series.trend import Trend

_MOST_DIGITS = 3000
_SCAN_ALONE, _SCAN_NESTED = 1200, 130
_SHARPEN_AT = 32


class DivergenceError(Exception):
    """The sum over one index diverges."""


class SlowingError(Exception):
    """The terms were last seen falling, or changing sign, ever more slowly."""


def _lengths() -> Iterator[int]:
    return (factor * 2**k for k in itertools.count(2) for factor in (2, 3))


class Summation:
    """Sums one series, to any tolerance, and remembers what it has seen."""

    def __init__(self, terms: Terms) -> None:
        self.terms = terms
        self._outlooks: dict[Index, Probe] = {}
        self._ending: set[int] = set()
        self._turning: set[int] = set()
        self.support = IndexSet(terms)

    def total(self, tolerance: Any) -> Number:
        """The sum. Its error is above `tolerance`, or infinite, where that was out of reach."""
        while True:
            moving = self._look_around()
            total = _Line(self, (), tolerance).total()
            if moving == self.support.moving():
                return total
            # A constraint came to light on the way, so terms may have been passed over.
            inner = self.terms.dims - 1
            self._outlooks = {p: seen for p, seen in self._outlooks.items() if len(p) == inner}

    def _look_around(self) -> list[int]:
        """Look along each index, and return those that were known to move by then."""
        dims, moving = self.terms.dims, []
        for depth in reversed(range(dims)):
            for i in (0, 1, 2):
                self._look((i,) * depth, _SCAN_ALONE if dims == 1 else _SCAN_NESTED * (i < 2))
            if depth == dims - 1:
                self.support.survey()
                moving = self.support.moving()
        self._look((29,) * (dims - 1))
        for prefix in list(self._outlooks):
            self.probe(prefix)
        return moving

    def _look(self, prefix: Index, scan: int = 0) -> Probe:
        if prefix not in self._outlooks:
            self._outlooks[prefix] = look_ahead(self.terms, self.support, prefix, scan)
        return self._outlooks[prefix]

    def probe(self, prefix: Index) -> Probe:
        """What lies ahead on the index after `prefix`, unless that is divergence."""
        probe = self._look(prefix)
        if probe.trend is Trend.DIVERGES:
            raise self.divergence(prefix)
        if probe.trend is Trend.SLOWING:
            raise SlowingError("Far out, the terms fall ever more slowly, so the sum may diverge")
        if probe.trend is Trend.SWINGING:
            raise SlowingError(
                "Far out, the terms or a part of them keep one sign for so long "
                "that the sum may diverge"
            )
        if probe.ends and probe.stations:
            self.note_end(prefix)
        if probe.turns:
            self._turning.add(len(prefix))
        if probe.stations and (first := probe.stations[0]).at > 3:
            offset = next(i for i, v in enumerate(first.values) if v)
            self.support.hint(len(prefix), first.at + offset)
        return probe

    def is_empty(self, prefix: Index) -> bool:
        """Whether the sum after `prefix` seems to be all zeros, as past a finite sum."""
        seen = self._outlooks.get(prefix)
        return self.support.find(prefix) is None and not (seen and seen.stations)

    def note_end(self, prefix: Index) -> None:
        """Remember that the sum after `prefix` stops."""
        self._ending.add(len(prefix))

    def known_probe(self, prefix: Index) -> Probe | None:
        """The probe, if it costs nothing more."""
        return self._outlooks.get(prefix)

    def may_end(self, prefix: Index) -> bool:
        """Whether some sum over the same index was seen to stop."""
        return len(prefix) in self._ending

    def may_turn(self, prefix: Index) -> bool:
        """Whether some sum over the same index was seen to change sign, but seldom."""
        return len(prefix) in self._turning

    def divergence(self, prefix: Index) -> DivergenceError:
        """The report that the sum after `prefix` diverges."""
        dims = self.terms.dims
        where = f" over index {len(prefix) + 1} of {label(prefix, dims)}" if dims > 1 else ""
        return DivergenceError(f"The terms of the sum{where} do not fall fast enough")


class _Line:
    """The sum over one index, with those before it held."""

    def __init__(self, series: Summation, prefix: Index, tolerance: Any) -> None:
        self.series, self.prefix, self.tolerance = series, prefix, tolerance
        self.terms, self.ctx = series.terms, series.terms.ctx
        self.innermost = len(prefix) + 1 == self.terms.dims
        self.probe = series.known_probe(prefix)
        self.digits, self.inner_tolerance = self.terms.digits, tolerance / 5
        self.parts: list[Number] = []
        self.values: list[Any] = []
        self.extrapolated_at = 0
        self.earlier: dict[int, tuple[Any, Any, Any]] = {}
        """For each method, its last estimate, the partial sum then, and how far it had moved."""

    def total(self) -> Number:
        ctx, least, stalled = self.ctx, self._seen_to(), 0
        best: tuple[Any, Any] | None = None
        for length in _lengths():
            last = bool(self.prefix) and length > LONGEST_INNER
            try:
                self._extend(length)
                self._rule_out_divergence()
            except (OutOfReachError, ExhaustedError) as stop:
                if self.prefix and isinstance(stop, ExhaustedError):
                    raise
                self.terms.failure = str(stop) or self.terms.failure
                last = True
            found = self._estimate() if last or length * 2 > least else None
            if found and length >= least and self._is_clear_ahead():
                if best:  # an estimate that a later one contradicts was lucky in its error
                    best = best[0], max(best[1], abs(found[0] - best[0]) - found[1])
                stalled = stalled + 1 if best and found[1] > best[1] / 1.2 else 0
                best = found if not best or found[1] <= best[1] else best
                inherited = ctx.fsum(part.error for part in self.parts)
                last |= best[1] <= max(self.tolerance, inherited)
                last |= stalled > 2 and best[1] < 1e-8 * abs(best[0])
            if last:
                break
        value, error = best or (ctx.fsum(self.values), ctx.inf)
        return Number(
            value,
            error + ctx.fsum(part.error for part in self.parts),
            ctx.fsum(part.mass for part in self.parts),
        )

    def _extend(self, length: int) -> None:
        if length == _SHARPEN_AT and not self.prefix and self.terms.dims == 2:
            # So slow a sum needs a high order of acceleration, which magnifies the inner errors.
            self.parts, self.values, self.inner_tolerance = [], [], self.inner_tolerance * 1e-12
        for j in range(len(self.parts), length):
            index = (*self.prefix, j)
            if self.innermost:
                part = self.terms(index, self.digits)
            elif self.series.is_empty(index):
                part = Number(self.ctx.zero, self.ctx.zero, self.ctx.zero)
            else:
                part = _Line(self.series, index, self.inner_tolerance / (j + 2)).total()
                if self.ctx.isinf(part.error):
                    raise OutOfReachError
            self.parts.append(part)
            self.values.append(part.value)
        if self.terms.dims > 1:
            self.series.support.note(self.prefix, [part.mass for part in self.parts])
            if self.prefix and any(self.values) and self._has_stopped():
                self.series.note_end(self.prefix)
        if self.innermost and (digits := self._digits_needed()) > self.digits:
            self.digits, self.parts, self.values = digits, [], []
            self._extend(length)

    def _digits_needed(self) -> int:
        """More digits if the terms cancel each other, or cancel inside the user's function."""
        top = max(part.mass for part in self.parts)
        if self.terms.has_floats or not top:
            return 0
        needed = 0
        if self.parts[-1].mass < top:
            needed = int(0.302 * self.ctx.mag(top / self.tolerance)) + 12
        if len(self.parts) >= 32:
            wobble = self.terms.wobble((*self.prefix, len(self.parts) - 1), self.digits)
            if wobble > max(1e-10 * self.tolerance, 1e10 * self.parts[-1].error):
                needed = max(needed, self.digits + 1)
        if self.digits < needed <= _MOST_DIGITS:
            return 32 * (max(needed, self.digits * 3 // 2) // 32 + 1)
        return 0

    def _rule_out_divergence(self) -> None:
        length = len(self.values)
        if self.probe is None and length >= 96:
            self.probe = self.series.probe(self.prefix)
        if self.probe is None or self.probe.trend is Trend.CONVERGES or self.probe.ends:
            return
        reach = self.probe.reach
        if length >= max(64, reach) and self.parts[-1].mass and not self._is_noise(length // 2):
            places = [(length - 4) >> k for k in range(4, -1, -1)]
            seen = [station(self.ctx, j, self.values[j : j + 4]) for j in places]
            if judge(self.ctx, seen) is Trend.DIVERGES:
                raise self.series.divergence(self.prefix)

    def _is_noise(self, start: int) -> bool:
        return all(abs(part.value) <= part.error for part in self.parts[start:])

    def _has_stopped(self) -> bool:
        return not any(part.mass for part in self.parts[len(self.parts) // 2 :])

    def _seen_to(self) -> int:
        """A single sum takes in all the terms that were scanned, as far as they matter."""
        scanned = self.probe.scanned if self.probe and self.terms.dims == 1 else ()
        floor = self.tolerance / (1 + len(scanned))
        return next((j for j in range(len(scanned), 0, -1) if scanned[j - 1] > floor), 0)

    def _is_clear_ahead(self) -> bool:
        """Whether nothing that was seen beyond the sum so far could upset it."""
        length, support = len(self.values), self.series.support
        if length <= support.known(self.prefix):
            return False
        if self._has_stopped() and length < support.horizon(self.prefix):
            return False
        if not any(part.mass for part in self.parts) and length <= max(
            support.telling_places(self.prefix)
        ):
            return False
        return self.probe is None or self._falls_from_here(self.probe)

    def _falls_from_here(self, probe: Probe) -> bool:
        length, ctx = len(self.values), self.ctx
        floor = float(ctx.log(self.tolerance))
        stations = [s for s in probe.stations if 2 * s.at >= length]
        if not any(self.values[length // 2 :]):
            return all(s.log_size < floor - 5 for s in stations)
        lowest = stations[0].log_size if stations else floor
        for here in stations:
            if here.at >= length and here.log_size > max(
                lowest + 2, floor - float(ctx.log(here.at))
            ):
                return False
            lowest = min(lowest, here.log_size)
        return True

    def _estimate(self) -> tuple[Any, Any] | None:
        """The limit and its error, if the terms so far are falling."""
        ctx, length = self.ctx, len(self.values)
        if length < 8:
            return None
        sizes, partial = [abs(v) for v in self.values], ctx.fsum(self.values)
        half, late = length // 2, length - length // 4
        if self._is_noise(half):
            return partial, ctx.fsum(sizes[half:])
        if max(sizes[late:]) >= max(sizes[length // 4 : late]):
            return None
        before, after = ctx.fsum(sizes[length // 4 : half]), ctx.fsum(sizes[half:])
        found = []
        if after < 0.9 * before:
            edge = length * max(sizes[-max(3, length // 8) :])
            found.append((partial, max(after * after / (before - after), edge, self._next_lobes())))
        if not (found and found[0][1] <= self.tolerance):
            found += self._accelerated(summable=after < before)
        return min(found, key=lambda pair: pair[1], default=None)

    def _next_lobes(self) -> Any:
        """The size of what follows, if the terms are only falling toward a change of sign."""
        if not self.series.may_turn(self.prefix) or changes_sign_steadily(self.values):
            return 0
        self.probe = self.probe or self.series.probe(self.prefix)
        length = len(self.values)
        turns = self.probe.turns
        ahead = [s for s in turns if s.at >= length]
        if has_one_sign([v for s in turns[-len(ahead) - 1 :] for v in s.values]) and has_one_sign(
            self.values[length // 2 :]
        ):
            return 0
        return max((s.at * self.ctx.exp(s.log_size) for s in ahead), default=0)

    def _may_extrapolate(self, one_sign: bool, summable: bool) -> bool:
        if self.probe is None and self.series.may_end(self.prefix):
            self.probe = self.series.probe(self.prefix)
        if self.probe is not None and self.probe.ends:
            return False
        if self.probe is not None and self.probe.trend is Trend.CONVERGES:
            return True
        return summable if one_sign else changes_sign_steadily(self.values)

    def _accelerated(self, summable: bool) -> Iterator[tuple[Any, Any]]:
        values, length = self.values, len(self.values)
        recent = values[length // 2 :]
        one_sign, alternating = has_one_sign(recent), alternates(recent)
        # Two estimates from nearly the same terms would agree, right or wrong.
        if length < 1.2 * self.extrapolated_at or not self._may_extrapolate(one_sign, summable):
            return
        self.extrapolated_at = length
        sums = list(itertools.accumulate(values))
        # Levin's method takes a zero of the terms for the end of the sum.
        fewest = 2 if self._next_lobes() else 1
        for parts in range(fewest, 4 if length >= (48 if self.prefix else 16) else 2):
            found = acceleration.tail(
                self.ctx, values, sums, parts, alternating, self.tolerance / 1e4
            )
            if found is None:
                continue
            tail, change = found
            value = sums[-1] + tail
            # The value that these methods give to a divergent sum lies behind its partial sums.
            if one_sign and tail * self.ctx.fsum(recent) < 0:
                continue
            error, drift = 300 * change if self.prefix else self.ctx.inf, self.ctx.inf
            if parts in self.earlier:
                estimate, partial, moved = self.earlier[parts]
                drift = abs(value - estimate)
                # An error that shrinks only as the tail does is this many times its last change.
                slowness = (
                    abs(tail / (sums[-1] - partial)) if one_sign and sums[-1] != partial else 0
                )
                doubt = max(drift, moved) if slowness > 8 and change > 1e-12 * abs(tail) else drift
                error = min(error, max(change, (1 + 2 * slowness) * doubt))
            self.earlier[parts] = value, sums[-1], drift
            if error < max(abs(tail) / 10, self.tolerance):
                yield value, error
            if error <= self.tolerance:
                return
