"""Causes of failure: one for each row of a sample, and the share that each takes over time."""

from __future__ import annotations

import math
import numbers
from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np

from genfam.data.nonparametric import Empirical
from genfam.data.sample import Sample, refuse_rows
from genfam.errors import DataError
from genfam.symbolic.expr import Array

Cause: TypeAlias = str | float
CENSORED = -1
"""The code of a row without a cause. Any other row has its cause's place among the causes."""


def as_cause(value: Any) -> Cause | None:
    """Plain text or a plain number, whole if it can be; or None for any kind of missing value."""
    if isinstance(value, str):
        return str(value) if value.strip() else None
    if isinstance(value, bool | np.bool_):
        return bool(value)
    if value is None or type(value).__name__ in ("NAType", "MaskedConstant"):
        return None
    if not isinstance(value, numbers.Real) or math.isinf(value):
        raise DataError(f"A cause must be text or a number; got {value!r:.60}.")
    return None if math.isnan(value) else int(float(value)) if value % 1 == 0 else float(value)


def row_causes(sample: Sample, cause: Any) -> list[Cause | None]:
    """The cause of each row, once it is known that just the failures have one."""
    if isinstance(cause, str | bytes | set | dict) or not np.iterable(cause):
        raise DataError(
            f"cause must be a list, an array or a Series with an entry for each row; got "
            f"{cause!r:.60}."
        )
    rows = [as_cause(value) for value in cause]
    if len(rows) != len(sample):
        raise DataError(f"cause has {len(rows)} values, but there are {len(sample)} times.")
    given = np.array([row is not None for row in rows])
    refuse_rows(
        sample.event & ~given,
        sample.time,
        "the failure at {} has no cause. If the unit had not failed, give it event 0. If the cause "
        "is unknown, do not drop the row, which would bias the fit: give it a cause of its own, "
        "such as 'unknown'.",
    )
    if (stray := given & ~sample.event).any():
        shown = repr(rows[stray.argmax()]).replace("{", "{{").replace("}", "}}")
        refuse_rows(
            stray,
            sample.time,
            f"the unit was still running at {{}}, but has the cause {shown}. A censored row's "
            "cause must be empty (None, NaN or ''), and a failure of any cause has event 1.",
        )
    return rows


def in_order(causes: Sequence[Cause | None]) -> list[Cause]:
    """The distinct causes, sorted, with numbers before text."""
    distinct = (cause for cause in dict.fromkeys(causes) if cause is not None)
    return sorted(distinct, key=lambda cause: (isinstance(cause, str), cause))


def aalen_johansen(sample: Sample, of_cause: Array, curve: Empirical) -> Array:
    """A cause's cumulative incidence after each step of the sample's Kaplan-Meier `curve`.

    Each fall of that curve is shared among the causes as the failures at its time are.
    """
    weights = sample._row_weights
    on_curve = sample.event & np.isin(sample.lower, curve.right)
    step = np.searchsorted(curve.right, sample.lower[on_curve])
    own, every = (
        np.bincount(step, w[on_curve], len(curve.right)) for w in (weights * of_cause, weights)
    )
    return np.cumsum(curve.before * curve.failures / curve.at_risk * own / every)
