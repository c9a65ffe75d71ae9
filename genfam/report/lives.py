"""Tables of quantiles and survival with their limits, for the page and the command line."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from genfam.api.bands import Band, IntervalMethod
from genfam.api.fit import Fit
from genfam.errors import FitWarning
from genfam.silence import silenced
from genfam.tables import Table, limits_title

_SHARES = (0.01, 0.05, 0.1, 0.5)
_LARGEST_PROFILED = 5_000  # rows; beyond, Wald's limits are about the same, and far quicker


def rows_of(at: Sequence[float], band: Band) -> list[dict[str, float]]:
    """A plain dict for each point."""
    names = ("at", *Band._fields)
    return [dict(zip(names, map(float, row), strict=True)) for row in np.column_stack([at, *band])]


def table(
    quantiles: Sequence[dict[str, float]], survival: Sequence[dict[str, float]], kind: str
) -> Table:
    """Those rows under one head. `kind` names the limits, as "95% profile" does."""
    labelled: list[tuple[str, dict[str, Any]]] = [
        *((f"quantile {row['at']:.10g} (B{100 * row['at']:.10g})", row) for row in quantiles),
        *((f"survival at {row['at']:.10g}", row) for row in survival),
    ]
    rows = [(label, *(row[name] for name in Band._fields)) for label, row in labelled]
    return Table(("figure", "estimate", f"{kind} low", f"{kind} high"), rows)


def b_lives(fit: Fit) -> Table:
    """The times by which 1, 5, 10 and 50% have failed, with 95% limits."""
    method: IntervalMethod = "profile" if len(fit.sample) <= _LARGEST_PROFILED else "wald"
    with silenced(FitWarning):  # a limit that is not found shows as a dash
        band = fit.quantile_interval(_SHARES, 0.95, method)
    kind = limits_title(0.95, method)
    rows = [(f"B{100 * p:g}", *row) for p, *row in np.column_stack([_SHARES, *band])]
    note = (
        "B10 is the time by which 10% have failed. The limits take the family as right, which "
        "matters most beyond the range of the failures."
    )
    columns = ("life", "estimate", f"{kind} low", f"{kind} high")
    return Table(columns, rows, notes=[note], formats=dict.fromkeys(columns[1:], ".4g"))
