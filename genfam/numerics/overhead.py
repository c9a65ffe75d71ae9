"""Ways around NumPy's fixed cost for each call, which is most of the time in fitting small data."""

from __future__ import annotations

from typing import Any

SMALL = 400
"""Up to so many entries, one slow ufunc is quicker than several that use vector instructions."""


def any_of(mask: Any) -> bool:
    """`mask.any()`, in a fifteenth of the time for a short array."""
    return 1 in mask.tobytes()


def all_of(mask: Any) -> bool:
    """`mask.all()`, likewise."""
    return 0 not in mask.tobytes()


def is_small(array: Any) -> bool:
    return getattr(array, "size", 1) <= SMALL
