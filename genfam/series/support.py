"""Where the terms of a nested sum are not zero, under a constraint such as k + l == j."""

from __future__ import annotations

import contextlib
import itertools
import math
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from fractions import Fraction
from typing import Any

from genfam.series.summands import Index, OutOfReachError, Terms, label

LONGEST_INNER = 6000
"""No inner sum is followed much beyond this index."""
_WIDE_LINE, _WIDE_BOX = 1200, 400  # the terms of a wide search: along an axis, and all around
_LAST_SEARCHED = 27


class IndexSet:
    """Finds terms among zeros, and learns from each find how far to look for the next."""

    def __init__(self, terms: Terms) -> None:
        self._terms = terms
        self._starts: list[set[int]] = [set() for _ in range(terms.dims)]
        """For each index, the values at which terms start, or resume after a gap."""
        self._latest: list[dict[int, int]] = [{} for _ in range(terms.dims)]
        """The largest of those, by the sum of the indices before."""
        self._hints: list[set[int]] = [set() for _ in range(terms.dims)]
        self._known: dict[Index, int] = {}
        self._found: dict[Index, Index] = {}
        self._failures: Counter[tuple[int, int]] = Counter()

    def moves(self, depth: int) -> bool:
        """Whether the terms start at differing values of that inner index."""
        return depth > 0 and len(self._starts[depth]) > 1

    def moving(self, after: int = 0) -> list[int]:
        """The indices beyond one that move."""
        return [d for d in range(after + 1, self._terms.dims) if self.moves(d)]

    def hint(self, depth: int, place: int) -> None:
        """Note that terms were seen far along that index, after zeros."""
        self._hints[depth].add(place)

    def note(self, prefix: Index, values: Sequence[Any]) -> None:
        """Learn from the first terms of the sum after `prefix`."""
        places = [i for i, value in enumerate(values) if value]
        for before, place in zip([-3, *places], places, strict=False):
            if place >= 1.5 * before + 3:
                self._note_start(prefix, place)

    def _note_start(self, prefix: Index, place: int) -> None:
        latest, size = self._latest[len(prefix)], sum(prefix)
        self._starts[len(prefix)].add(place)
        latest[size] = max(place, latest.get(size, 0))
        self._known[prefix] = max(place, self.known(prefix))

    def known(self, prefix: Index) -> int:
        """An index that the sum after `prefix` must pass, as terms start there; else -1."""
        return self._known.get(prefix, -1)

    def horizon(self, prefix: Index) -> int:
        """How far zeros must go on before they count as the end of the sum after `prefix`."""
        depth, size = len(prefix), sum(prefix)
        if not prefix:
            return max(30, 4 * self.known(())) if self.moving() else 0
        if not self.moves(depth):
            return 0
        records: list[tuple[int, int]] = []
        for n, place in sorted(self._latest[depth].items()):
            if not records or (n <= size and place >= records[-1][1]):
                records.append((n + 1, place + 1))
        n, place = records[-1]
        power = 1.0
        if len(records) > 1:  # the starts are taken to go on growing as they did last
            m, before = next((r for r in reversed(records) if r[0] <= 0.8 * n), records[0])
            power = math.log(place / before) / math.log(n / m)
        growth = min(20, max(0, power * math.log((size + 1) / n)))
        return int(1.5 * place * math.exp(growth)) + 8

    def telling_places(self, prefix: Index) -> set[int]:
        """Where to look first, on the index after `prefix`, for terms that start late."""
        depth, size = len(prefix), sum(prefix)
        fixed = () if self.moves(depth) else self._starts[depth]
        late = max(prefix, default=0) + 1
        return {0, 1, 2, late, size, 2 * size + 5, *fixed, *self._hints[depth]}

    def around(self, prefix: Index) -> Iterator[Index]:
        """In order, the indices after `prefix` where terms are to be expected."""
        if len(prefix) == self._terms.dims:
            yield prefix
            return
        horizon = self.horizon(prefix)
        dense = min(horizon, LONGEST_INNER)
        beyond = sorted(place for place in self.telling_places(prefix) if place >= dense)
        for place in itertools.chain(range(dense), beyond):
            yield from self.around((*prefix, place))
        if horizon > dense:
            raise OutOfReachError(f"{label(prefix, self._terms.dims)} may start too far out")

    def _widely(self, prefix: Index, length: int) -> Iterator[Index]:
        free = self._terms.dims - len(prefix)
        for rest in itertools.product(range(round(_WIDE_BOX ** (1 / free))), repeat=free):
            yield (*prefix, *rest)
        for place, axis in itertools.product(range(length // free**2), range(free)):
            yield (*prefix, *(place * (i == axis) for i in range(free)))

    def _first(self, indices: Iterable[Index]) -> Index | None:
        return next((index for index in indices if self._terms(index).value), None)

    def _search_widely(self, prefix: Index) -> Index | None:
        """A search that assumes nothing. It is costly, so it is given up where it keeps failing."""
        farthest = max(max(starts, default=0) for starts in self._starts[len(prefix) :])
        kind = len(prefix), farthest.bit_length() // 2
        if self._failures[kind] >= 2:
            return None
        length = min(LONGEST_INNER, max(_WIDE_LINE, 20 * farthest))
        with contextlib.suppress(OutOfReachError, LookupError):
            for index in self._widely(prefix, length):
                if self._terms.probe(index):
                    return index
        self._failures[kind] += 1
        return None

    def find(self, prefix: Index) -> Index | None:
        """The index of an early term of the sum after `prefix`, or None if all seem to be zero."""
        if prefix not in self._found:
            index = self._first(self.around(prefix)) or self._search_widely(prefix)
            if index is None:
                return None
            earlier = ((*index[:-1], i) for i in range(min(index[-1], LONGEST_INNER)))
            index = self._first(earlier) or index
            for depth in range(len(prefix), len(index)):
                self._found.setdefault(index[:depth], index)
                self._note_start(index[:depth], index[depth])
        return self._found[prefix]

    def survey(self) -> None:
        """Look at the first few inner sums, to learn which indices move."""
        for depth in range(self._terms.dims - 1, 0, -1):
            for prefix in sorted(itertools.product(range(4), repeat=depth), key=sum):
                with contextlib.suppress(OutOfReachError, LookupError):
                    self.find(prefix)


def _through(points: Sequence[tuple[int, int]], at: int) -> int:
    """The polynomial through the points, at another one."""
    return round(
        sum(y * math.prod(Fraction(at - u, x - u) for u, _ in points if u != x) for x, y in points)
    )


class Track:
    """Follows the start of the inner sums out along one index, beyond the reach of a search."""

    def __init__(self, terms: Terms, support: IndexSet, prefix: Index) -> None:
        self._terms, self._support, self._prefix = terms, support, prefix
        self._marks: dict[int, Index] = {}

    @property
    def moves(self) -> bool:
        """Whether the start was seen to move."""
        return len(set(self._marks.values())) > 1

    def start(self, at: int) -> Index | None:
        """The inner indices of the first term at `at`, if one is found."""
        prefix = (*self._prefix, at)
        found = None
        if at <= _LAST_SEARCHED:
            with contextlib.suppress(OutOfReachError):
                found = self._support.find(prefix)
        found = found or next(filter(self._terms.probe, self._guesses(at)), None)
        if found and at >= 2 * max(self._marks, default=0):
            self._marks[at] = found[len(prefix) :]
        return found and found[len(prefix) :]

    def _guesses(self, at: int) -> list[Index]:
        marks, guesses = list(self._marks.items()), set[Index]()
        for count in range(1, min(4, len(marks)) + 1):
            centre = [
                _through([(j, start[axis]) for j, start in marks[-count:]], at)
                for axis in range(len(marks[0][1]))
            ]
            guesses.update(itertools.product(*(range(max(0, c - 2), c + 3) for c in centre)))
        return [(*self._prefix, at, *guess) for guess in sorted(guesses)]
