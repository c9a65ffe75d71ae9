"""What a ranking says beyond its figures: limits, rows that are one law, and supports that stop."""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Sequence

import attrs
import numpy as np

from genfam.api.fit import Fit
from genfam.api.result import Result
from genfam.errors import listing
from genfam.inference.ridge import NOISE, cdf_at, times_of
from genfam.optimize.settings import COARSE
from genfam.status import NO_MAXIMUM
from genfam.tables import Table

_SAME_LAW = 10 * NOISE
"""Two fits of equal height are one law if their cdfs are this close at the data's times."""


def is_one_law(one: Fit, other: Fit) -> bool:
    """Whether two fits to one sample, or else their limits, are the same distribution."""
    one, other = one.limit or one, other.limit or other
    if {one.status, other.status} & {*NO_MAXIMUM} or not abs(one.loglik - other.loglik) < COARSE:
        return False
    x = times_of(one.sample, one._problem.structure)
    first, second = (cdf_at(fit.family._model, fit._estimate.values, x) for fit in (one, other))
    return bool(np.all(np.abs(first - second) < _SAME_LAW))


def _laws(fits: Sequence[Fit]) -> list[list[int]]:
    """The places of the fits, grouped by law."""
    groups: list[list[int]] = []
    for i, fit in enumerate(fits):
        if same := next((group for group in groups if is_one_law(fits[group[0]], fit)), None):
            same.append(i)
        else:
            groups.append([i])
    return groups


def _notes(fits: Sequence[Fit], laws: list[list[int]]) -> Iterator[str]:
    tending: dict[Fit, list[str]] = {}
    for fit in fits:
        if fit.limit:
            tending.setdefault(fit.limit, []).append(str(fit.family))
    for limit, names in tending.items():
        yield (
            f"The limit of {listing(names)} is {limit.family}, with "
            f"{', '.join(limit._figures()[:2])}: {limit._estimates_text() or 'no free parameter'}."
        )
    for mark, group in enumerate(laws, 1):
        names = [str(fits[i].family) for i in group]
        yield f"law {mark}: {listing(names)} are one and the same law on these data."
    if names := [str(fit.family) for fit in fits if fit._stops_at()]:
        yield (
            f"stops: the support stops at an observation for {listing(names)}. Such a fit rules "
            "out any value beyond."
        )


def remarked(table: Table, results: Sequence[Result], *, columns: bool) -> Table:
    """A ranking whose first rows are these fits, with notes on them, and perhaps more columns."""
    fits = [fit for fit in results if isinstance(fit, Fit)]
    if not fits:  # a regression has no one law to remark on
        return table
    laws = [group for group in _laws(fits) if len(group) > 1]
    table = attrs.evolve(table, notes=[*_notes(fits, laws), *table.notes])
    if not columns:
        return table
    law = {i: f"law {mark}" for mark, group in enumerate(laws, 1) for i in group}
    marks = [
        ", ".join(filter(None, [law.get(i), "stops" if fit._stops_at() else None]))
        for i, fit in enumerate(fits)
    ]
    limits = [str(fit.limit.family) if fit.limit else "" for fit in fits]
    for title, cells in (("limit", limits), ("marks", marks)):
        if any(cells):
            pairs = itertools.zip_longest(table.rows, cells, fillvalue="")
            rows = [(*row, cell) for row, cell in pairs]
            table = attrs.evolve(table, columns=(*table.columns, title), rows=rows)
    return table
