"""Cells as dates, with no guess between day and month."""

from __future__ import annotations

import contextlib
import datetime
import functools
import math
import re
from collections.abc import Callable, Iterator, Sequence

import attrs
import numpy as np

from genfam.errors import DataError
from genfam.files.grid import Row, quote
from genfam.files.numbers import is_missing, tidy
from genfam.files.options import flag, flags
from genfam.symbolic.expr import Array

_MONTHS = (
    "january february march april may june july august september october november december"
).split()
_PART = r"(\d{1,4}|[a-z]{3,9})(?:st|nd|rd|th)?"
_JOINT = r"(?:[-/]|[.,] ?| |(?<=\d)(?=[a-z])|(?<=[a-z])(?=\d))"
_DATE = re.compile(
    rf"{_PART}{_JOINT}{_PART}{_JOINT}{_PART}"
    r"(?:(?:t|,? +)(\d\d?)(:\d\d(?::\d\d(?:\.\d+)?)?) ?([ap]m)? ?(z|utc|[+-]\d\d(?::?\d\d)?)?)?"
)
_NEVER = re.compile(r"(?<![\d.:+])[2-9]\d99|(?<=\.\d\d\.)[2-9]\d99")
"""A year such as 9999 or 2099."""
_ORDERS = {"dmy": "the day", "mdy": "the month", "ymd": "the year"}


def _moment(parts: dict[str, str], clock: Sequence[str | None]) -> float:
    """The seconds since 1970. Raises ValueError if there is no such day."""
    day, month, year = parts["d"], parts["m"], parts["y"]
    if len(year) not in (2, 4) or len(day) > 2:
        raise ValueError(year)
    if month.isalpha():
        month = str([name.startswith(month) for name in _MONTHS].index(True) + 1)
    if len(year) == 2:
        year = str(datetime.datetime.strptime(year, "%y").year)
    hour, rest, half, zone = clock
    hours = int(hour or 0) % 12 + 12 * (half == "pm") if half else int(hour or 0)
    offset = "Z" if zone in (None, "z", "utc") else zone
    text = f"{int(year):04}-{int(month):02}-{int(day):02}T{hours:02}{rest or ':00'}{offset}"
    return datetime.datetime.fromisoformat(text).timestamp()


@functools.lru_cache(maxsize=4096)
def _readings(cell: str) -> dict[str, float]:
    """The moment that a cell names, in each order of day, month and year that makes one."""
    match = _DATE.fullmatch(" ".join(tidy(cell).split()))
    readings = {}
    for order in _ORDERS if match else ():
        assert match is not None
        with contextlib.suppress(ValueError):
            readings[order] = _moment(
                dict(zip(order, match.groups(), strict=False)), match.groups()[3:]
            )
    return readings


def is_date(cell: str) -> bool:
    """Whether it is a date in some order of day, month and year."""
    return bool(_readings(cell))


def earliest(cell: str) -> float:
    """The first moment that it could name: enough to judge a layout by."""
    return min(_readings(cell).values(), default=math.inf)


def _is_numeric(cell: str) -> bool:
    """Whether nothing but their order tells its day, month and year apart."""
    return not re.match(r"\d{4}|.*[a-z]{3}.*\d{4}", tidy(cell))


@attrs.define(slots=False)
class Dates:
    """Converts cells to seconds, and looks through the file for the order once that matters."""

    asked: str | None
    columns: Callable[[], Iterator[tuple[Sequence[int], Row]]]
    """All the cells that should be dates, with their lines."""

    @functools.cached_property
    def order(self) -> str | None:
        """The order that was asked for, or that of the first cell, such as 30/04/2021, with one."""
        if self.asked:
            return self.asked
        cells = (cell for _, cells in self.columns() for cell in cells if _is_numeric(cell))
        return next((next(iter(r)) for r in map(_readings, cells) if len(r) == 1), None)

    def convert(self, header: str, lines: Sequence[int], cells: Row) -> Array:
        """The cells as seconds since 1970, with NaN for those that are missing."""
        pairs = zip(lines, cells, strict=True)
        return np.array([self.one(f"Line {line}: {header}", cell) for line, cell in pairs])

    def one(self, place: str, cell: str) -> float:
        """One cell's seconds since 1970. `place` is what a refusal calls it."""
        if is_missing(cell):
            return math.nan
        readings = _readings(re.sub(r"^\s*(\d{4})(\d\d)(\d\d)\s*$", r"\1-\2-\3", cell))
        found = f"{place} is {quote(cell)}"
        if not readings:
            # A mistyped date, or a spreadsheet's count of days, is no code for "still running".
            code = f" If the unit had not failed, add {flag('open_end', cell.strip())}."
            advice = "" if re.search("[1-8]", cell) and cell.strip() != "-1" else code
            raise DataError(f"{found}, which is not a date. Write it as 2021-04-30.{advice}")
        if _NEVER.search(cell):
            options = flags(open_end=cell.strip(), until="DATE")
            raise DataError(
                f"{found}, which databases write for no date. If such units were still running, "
                f"use {options}, where DATE is the day on which watching ended."
            )
        if _is_numeric(cell) and self.order:
            if self.order not in readings:
                raise DataError(
                    f"{found}, but {_ORDERS[self.order]} comes first in this file's dates. Write "
                    "them all in one order."
                )
            return readings[self.order]
        if len(set(readings.values())) > 1:
            ways = [f"if {_ORDERS[o]} comes first, use {flag('date_order', o)}" for o in readings]
            raise DataError(f"{found}, which can be read in more than one way: {'; '.join(ways)}.")
        return next(iter(readings.values()))
