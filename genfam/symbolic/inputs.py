"""Other libraries' containers as arrays, without the traps of a plain cast to float.

Such a cast drops a mask, and turns a duration or a date into its count of clock ticks.
"""

from __future__ import annotations

import datetime
import sys
from typing import Any

import numpy as np

from genfam.symbolic.expr import Array

_DURATIONS = (datetime.timedelta, np.timedelta64)
_DATES = (datetime.date, datetime.time, np.datetime64)


class DurationError(TypeError):
    """Durations were given where numbers are needed."""


class DateError(TypeError):
    """Dates, or times of day, were given where numbers are needed."""


def is_missing(cell: Any) -> bool:
    """Whether it is None, or one of pandas's marks for a missing value."""
    pandas = sys.modules.get("pandas")
    return cell is None or (pandas is not None and (cell is pandas.NA or cell is pandas.NaT))


def unmasked(values: Any) -> Array:
    """An array of whatever type the values have, in which masked entries are missing."""
    if isinstance(values, np.ma.MaskedArray):
        data, mask = np.ma.getdata(values), np.ma.getmaskarray(values)
        if data.dtype.kind in "mM":
            return np.where(mask, np.array("NaT", dtype=data.dtype), data)
        return np.where(mask, np.nan, data if data.dtype.kind in "biufc" else data.astype(object))
    if isinstance(values, (list, tuple)):
        kinds = set(map(type, values))
        if np.timedelta64 in kinds:  # NumPy would lend its unit to any plain number beside it
            return np.fromiter(values, dtype=object, count=len(values))
        if any(issubclass(kind, (np.ma.MaskedArray, list, tuple)) for kind in kinds):
            values = [unmasked(row) for row in values]
    return np.asarray(values)


def real_array(values: Any) -> Array:
    """Floats, with NaN for what is masked or missing. It raises TypeError or ValueError."""
    array = unmasked(values)
    if array.dtype.kind in "biuf":
        return array.astype(float, copy=False)
    kinds = {array.dtype.type}
    if array.dtype == object:
        cells = [np.nan if is_missing(cell) else cell for cell in array.flat]
        kinds = set(map(type, cells))
        array = np.fromiter(cells, dtype=object, count=array.size).reshape(array.shape)
    for refused, error in (
        (_DURATIONS, DurationError),
        (_DATES, DateError),
        ((complex, np.complexfloating), TypeError),
    ):
        if any(issubclass(kind, refused) for kind in kinds):
            raise error
    with np.errstate(invalid="ignore"):  # a NaN among objects
        return array.astype(float)


def time_advice(error: Exception) -> str:
    """A sentence on how to make numbers of the durations or dates that caused an error, if any."""
    divide = (
        "ivide the durations by the unit that the distribution is in: for days, "
        "np.asarray(t, 'm8[us]') / np.timedelta64(1, 'D')."
    )
    if isinstance(error, DateError):
        return f" Subtract from each date the one on which the life began. Then d{divide}"
    return f" D{divide}" if isinstance(error, DurationError) else ""
