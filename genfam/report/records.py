"""Fits and rankings as the commands and the paper write them in JSON."""

from __future__ import annotations

from typing import Any

from genfam.api.result import Result
from genfam.selection.comparison import Comparison
from genfam.status import Status


def limit_entry(result: Result) -> dict[str, Any]:
    """For a boundary fit, the fit of the family that it tends to, or null."""
    limit = result.limit
    return {"limit": limit and limit.to_dict()} if result.status == Status.BOUNDARY else {}


def of_ranking(ranking: Comparison[Any], top: int | None = None) -> list[dict[str, Any]]:
    """Every row. Limits take time to find, so with `top` only that many rows have theirs."""
    rows = ranking.to_dicts()
    for row, fit in zip(rows, ranking.fits[:top], strict=False):
        row |= limit_entry(fit)
    return rows
