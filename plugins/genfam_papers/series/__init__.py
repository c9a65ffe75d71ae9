"""The papers' series, as printed and as corrected, each with a computed verdict."""

from __future__ import annotations

from typing import Any

import genfam as gf
from genfam_papers.series import alabbasi, elbatal, elmorshedy, jayakumar, sherina

__all__ = ["series_rows"]

_CLAIMS = {
    "alabbasi": alabbasi.CLAIMS,
    "elbatal": elbatal.CLAIMS,
    "elmorshedy": elmorshedy.CLAIMS,
    "jayakumar": jayakumar.CLAIMS,
    "sherina": sherina.CLAIMS,
}


def series_rows(paper: str | None = None) -> list[dict[str, Any]]:
    """One row for each series of that paper, or of all, at each set of values that is tried."""
    if paper is not None and paper not in _CLAIMS:
        raise gf.FamilyError(f"No paper is named {paper!r}. They are: {', '.join(_CLAIMS)}.")
    return [
        {"paper": name, **claim.row()}
        for name, claims in _CLAIMS.items()
        if paper in (None, name)
        for claim in claims
    ]
