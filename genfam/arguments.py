"""Checks of the arguments that many functions share."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import numpy as np
from scipy import special

from genfam.errors import ParameterError


def as_list(items: Any) -> list[Any]:
    """One item or many, as a list. A text is one item."""
    return list(items) if isinstance(items, Iterable) and not isinstance(items, str) else [items]


def positive_count(name: str, value: Any, least: int = 1) -> int:
    """A whole number from `least`, or an error that names it."""
    if isinstance(value, bool) or not isinstance(value, (int, np.integer)) or value < least:
        raise ParameterError(f"{name} must be a whole number, at least {least}; got {value!r}.")
    return int(value)


def normal_quantile(level: float) -> float:
    """How many standard errors a two-sided interval of that level spans to either side."""
    if (
        isinstance(level, bool)
        or not isinstance(level, (int, float, np.floating))
        or not 0 < level < 1
    ):
        raise ParameterError(f"level must be between 0 and 1, such as 0.95; got {level!r}.")
    return float(-special.ndtri((1 - level) / 2))
