"""Cells as numbers, with either decimal mark."""

from __future__ import annotations

import functools
import math
import re
import unicodedata
from collections.abc import Callable, Iterator, Sequence

import attrs
import numpy as np

from genfam.errors import DataError
from genfam.files.grid import Grid, NumericCell, quote
from genfam.files.names import is_unit
from genfam.files.options import flag
from genfam.symbolic.expr import Array

_MISSING = frozenset(
    ["", *"na n/a n.a. nan #n/a #n/d #n/b #na #nv <na> null none missing . - -- --- — ?".split()]
)
_INFINITE = re.compile(r"[+-]?(inf|infinity|∞)")
_SIGNS = str.maketrans("\u2212\u2013\u2010\u2011\u2019\u00b7", "----'.")
_OTHER = {".": ",", ",": "."}
_NUMBER = {
    mark: re.compile(
        rf"[+-]?(?=[{mark}]?\d)(?:[1-9]\d{{0,2}}([{other} '])\d{{3}}(?:\1\d{{3}})*|\d*)"
        rf"(?:[{mark}]\d*)?(?:e[+-]?\d+)?"
    )
    for mark, other in _OTHER.items()
}
_EITHER = r"[+-]?[1-9]\d{0,2}[.,]\d{3}"
"""1,234 and 1.234 are numbers with either decimal mark."""
_TELLING = re.compile(rf"^(?! *{_EITHER} *$).*[.,].*$", re.MULTILINE)
_COMMON_GAPS = {"": "nan", "NA": "nan"}


def tidy(cell: str) -> str:
    """A cell in lower case, with plain digits, spaces and minus signs."""
    if not cell.isascii() and not re.search("[²³¹\u2070-\u209f]", cell):
        cell = unicodedata.normalize("NFKC", cell).translate(_SIGNS)
    return cell.strip().lower()


def is_missing(cell: str) -> bool:
    """Whether it is empty, or says that there is no value."""
    return tidy(cell) in _MISSING


def value_of(cell: str, mark: str) -> float | None:
    """The number that it is with that decimal mark, if any."""
    if isinstance(cell, NumericCell):
        return float(cell)
    text = tidy(cell)
    if _INFINITE.fullmatch(text):
        return -math.inf if text[0] == "-" else math.inf
    if not (match := _NUMBER[mark].fullmatch(text)):
        return None
    value = float((text.replace(match[1], "") if match[1] else text).replace(",", "."))
    return value if math.isfinite(value) else None


def rough_value(cell: str) -> float | None:
    """The number that it is with either mark: enough to judge a layout by."""
    value = value_of(cell, ".")
    return value_of(cell, ",") if value is None else value


def is_number(cell: str) -> bool:
    """Whether it is a number with either decimal mark."""
    return rough_value(cell) is not None


def has_unit(cell: str) -> bool:
    """Whether it is a number with a unit, such as 40 h."""
    match = re.fullmatch(r"(.*\d) *([^\W\d]+)\.?", tidy(cell)[:100])
    return bool(match and is_number(match[1]) and is_unit(match[2]))


UNIT_IN_CELL = "a number with a unit. Keep the unit in the header, and only numbers in the cells."


def _in_doubt(line: int, cell: str) -> DataError:
    digits = tidy(cell)
    return DataError(
        f"Line {line}: {quote(cell)} could be {digits.replace(',', '.')} or "
        f"{re.sub('[.,]', '', digits)}. Name the decimal mark with {flag('decimal', ',')} or "
        f"{flag('decimal', '.')}."
    )


def _mixes_forms(cells: str) -> bool:
    """Whether whole numbers stand beside the likes of 1.150, which may then well be 1150."""
    digits = "1,2" if re.search(r"\.\d\d0\b", cells) else "2"
    return bool(re.search(rf"(?m)^ *[1-9]\d{{{digits}}} *$", cells))


@attrs.define(slots=False)
class Numbers:
    """Converts cells, and looks through the file for its decimal mark once that matters."""

    grid: Grid
    asked: str | None
    columns: Callable[[], Iterator[tuple[Sequence[int], list[str]]]]
    """All the cells that should be numbers, with their lines."""

    def _typed(self, cells: list[str]) -> str:
        if self.grid.sheet is not None:
            cells = ["" if isinstance(cell, NumericCell) else cell for cell in cells]
        return "\n".join(cells)

    def _may_group(self, mark: str, cell: str) -> bool:
        """Whether that mark in the cell could as well group thousands as start the decimals."""
        return mark in self._typed([cell]) and bool(re.fullmatch(_EITHER, tidy(cell)))

    @functools.cached_property
    def mark(self) -> str:
        """The decimal mark, from the first cell that can be read in one way only."""
        if self.asked:
            return self.asked
        doubts: dict[str, DataError] = {}
        mixed = False
        for lines, cells in self.columns():
            text = self._typed(cells)
            for match in _TELLING.finditer(text):
                marks = [mark for mark in ".," if value_of(match[0], mark) is not None]
                if len(marks) == 1:
                    return marks[0]
            for mark in ".,":
                if mark in text and mark not in doubts:
                    for line, cell in zip(lines, cells, strict=True):
                        if self._may_group(mark, cell):
                            doubts.setdefault(mark, _in_doubt(line, cell))
            mixed = mixed or ("." in text and _mixes_forms(text))
        if "," in doubts:
            raise doubts[","]
        # Semicolons suggest a decimal comma, and a workbook would have made a number of 1.234.
        if "." in doubts and (mixed or self.grid.delimiter == ";" or self.grid.sheet is not None):
            raise doubts["."]
        return "."

    @functools.cached_property
    def _groups_thousands(self) -> bool:
        """Whether a cell such as 1,234.5 shows that the other mark is no slip of the hand."""
        proof = re.compile(rf"\d[{_OTHER[self.mark]}]\d{{3}}[.,]\d")
        return bool(self.asked) or any(proof.search("\n".join(c)) for _, c in self.columns())

    def convert(
        self, lines: Sequence[int], cells: list[str], refusal: Callable[[int], DataError]
    ) -> Array:
        """The cells as numbers, with NaN for the missing. `refusal` explains a bad one."""
        text = self._typed(cells)
        mark = self.mark if "." in text or "," in text else "."
        values = np.full(len(cells), np.nan)
        if "_" not in text and _OTHER[mark] not in text:
            pointed = cells if mark == "." else [cell.replace(",", ".") for cell in cells]
            for attempt in (pointed, map(_COMMON_GAPS.get, pointed, pointed)):
                try:
                    values = np.fromiter(map(float, attempt), float, len(cells))
                except ValueError:
                    continue
                break
        for row in np.flatnonzero(~np.isfinite(values)).tolist():
            cell = cells[row]
            if not is_missing(cell) and not is_number(cell):
                raise refusal(row)
            values[row] = math.nan if is_missing(cell) else self._one(lines[row], cell, mark)
        return values

    def _one(self, line: int, cell: str, mark: str) -> float:
        value = value_of(cell, mark)
        if value is None:
            raise DataError(
                f"Line {line}: {quote(cell)} is a number, but the decimal mark is {mark!r}. Use "
                f"one mark throughout, or name it with {flag('decimal', _OTHER[mark])}."
            )
        if self._may_group(_OTHER[mark], cell) and not self._groups_thousands:
            raise _in_doubt(line, cell)
        return value
