"""A regression's coefficients as time, hazard and odds ratios."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from genfam.inference.intervals import Intervals
from genfam.model.effects import AFT, PH, PO, WHOLE_LAW
from genfam.tables import Table, Tabular, limits_title

if TYPE_CHECKING:
    from genfam.api.family import Family


class Ratio(NamedTuple):
    """The exponential of a coefficient, its confidence limits, and what kind of ratio it is."""

    estimate: float
    low: float
    high: float
    kind: str


class Ratios(dict[str, Ratio], Tabular):
    """Coefficient's name -> `Ratio`. It prints as a table."""

    def __init__(self, pairs: Any = (), title: str = "", notes: tuple[str, ...] = ()) -> None:
        super().__init__(pairs)
        self._title, self._notes = title, notes

    def table(self) -> Table:
        columns = ("coefficient", "kind", "estimate", f"{self._title} low", f"{self._title} high")
        rows = [(name, r.kind, r.estimate, r.low, r.high) for name, r in self.items()]
        return Table(columns, rows, notes=self._notes, formats=dict.fromkeys(columns[2:], ".4g"))

    __repr__ = Tabular.__repr__


def _kind(family: Family, label: str) -> str | None:
    if label in WHOLE_LAW:
        is_shift = label == AFT and family._model.law.support.low is None
        return None if is_shift else {AFT: "time", PH: "hazard", PO: "odds"}[label] + " ratio"
    domain = family.domains[label]
    if np.isfinite([domain.low, domain.high]).all():
        return "odds ratio"
    return f"{label} ratio" if 0 in (domain.low, domain.high) else None


def ratios_of(family: Family, params: Mapping[str, float], limits: Intervals) -> Ratios:
    """The exponential of each coefficient that is the log of a ratio, and of its limits."""
    kinds = {name: _kind(family, name.partition(":")[0]) for name in params if ":" in name}
    with np.errstate(over="ignore"):
        pairs = [
            (n, Ratio._make([*np.exp([params[n], *limits[n]]).tolist(), kind]))
            for n, kind in kinds.items()
            if kind
        ]
    note = "A coefficient added to a time or a real parameter is a difference: see params."
    notes = [note] * (None in kinds.values())
    if any(ratio.estimate in (0, np.inf) for _, ratio in pairs):
        notes.append("A ratio is for one unit of its term. If it is 0 or inf, rescale that.")
    return Ratios(pairs, limits_title(limits.level, limits.method), tuple(notes))
