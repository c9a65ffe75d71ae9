"""The durations of NumPy, pandas, polars and `datetime` as numbers of one unit."""

from __future__ import annotations

import datetime
from fractions import Fraction
from typing import Any

import numpy as np

from genfam.errors import DataError, listing, suggestion
from genfam.symbolic.expr import Array

_DAY = 86_400
_YEAR = Fraction("365.25") * _DAY  # the Julian year, by which survival times are usually counted
# For each unit: NumPy's code, its length in seconds, and other short names.
_UNITS: dict[str, tuple[str, Fraction | int, str]] = {
    "years": ("Y", _YEAR, "y yr"),
    "months": ("M", _YEAR / 12, "mo"),
    "weeks": ("W", 7 * _DAY, "w wk"),
    "days": ("D", _DAY, "d"),
    "hours": ("h", 3600, "h hr"),
    "minutes": ("m", 60, "min"),
    "seconds": ("s", 1, "s sec"),
    "milliseconds": ("ms", Fraction(1, 10**3), "ms"),
    "microseconds": ("us", Fraction(1, 10**6), "us"),
    "nanoseconds": ("ns", Fraction(1, 10**9), "ns"),
}
_TICKS = {code: Fraction(seconds) for code, seconds, _ in _UNITS.values()}


def seconds_in(unit: Any) -> Fraction:
    """The length of a unit, by its name in the plural, in the singular or in short."""
    word = str(unit).strip().lower()
    for name, (_, seconds, short) in _UNITS.items():
        if word in (name, name.removesuffix("s"), *short.split()):
            return Fraction(seconds)
    raise DataError(
        f"There is no unit {unit!r:.40}.{suggestion(word, _UNITS)} The units are {listing(_UNITS)}."
    )


def _scaled(ticks: Any, ratio: Fraction) -> Any:
    """Dividing last keeps a whole number of days whole."""
    return ticks * float(ratio.numerator) / float(ratio.denominator)


def _from_numpy(durations: Any, seconds: Fraction) -> Any:
    code, count = np.datetime_data(durations.dtype)
    missing = np.isnat(durations)
    if code not in _TICKS and not missing.all():
        raise DataError(
            f"Durations of type {durations.dtype} cannot be converted. Give them a unit from "
            "nanoseconds to years, as in timedelta64[s]."
        )
    ticks = np.where(missing, np.nan, durations.astype(float))
    return _scaled(ticks, count * _TICKS.get(code, seconds) / seconds)


def _from_cell(cell: Any, seconds: Fraction) -> Any:
    if hasattr(cell, "to_timedelta64"):  # pandas's own, which counts nanoseconds
        cell = cell.to_timedelta64()
    if isinstance(cell, np.timedelta64):
        return float(_from_numpy(cell, seconds))
    if isinstance(cell, datetime.timedelta):
        return _scaled(cell / datetime.timedelta(microseconds=1), _TICKS["us"] / seconds)
    return cell


def in_unit(array: Array, seconds: Fraction) -> Array:
    """The array with each duration as a number of units so long. All else stays as it is."""
    if array.dtype.kind == "m":
        return np.asarray(_from_numpy(array, seconds))
    if array.dtype == object:
        cells = (_from_cell(cell, seconds) for cell in array.flat)
        return np.fromiter(cells, dtype=object, count=array.size).reshape(array.shape)
    return array
