"""Cells that say whether a unit failed."""

from __future__ import annotations

import math
from collections.abc import Sequence

import attrs
import numpy as np

from genfam.errors import DataError, listing
from genfam.files.grid import quote
from genfam.files.numbers import is_missing, rough_value, tidy
from genfam.files.options import Options, flag
from genfam.numerics.expr import Array

_TRUTH = {1.0: True, "true": True, "yes": True, "y": True}
_TRUTH |= {0.0: False, "false": False, "no": False, "n": False}


def _code(cell: object) -> float | str:
    """The same for 2, "2.0" and " 2", and for "Dead" and "dead"."""
    value = rough_value(str(cell))
    return tidy(str(cell)).casefold() if value is None else value


def is_yes_or_no(cell: str) -> bool:
    """Whether it is 1/0, true/false or yes/no."""
    return _code(cell) in _TRUTH


@attrs.define
class Events:
    """Converts a column to 1 for a failure and 0 for a censored time."""

    options: Options
    header: str
    yes_is_failure: bool
    _meanings: dict[str, float] = attrs.Factory(dict)
    _unnamed: str | None = None
    """The one value that the options leave to be inferred."""

    def convert(self, lines: Sequence[int], cells: list[str]) -> Array:
        """The cells as numbers, with NaN for those that are missing."""
        for cell in dict.fromkeys(cells):
            if cell not in self._meanings:
                self._meanings[cell] = self._meaning(lines[cells.index(cell)], cell)
        return np.fromiter(map(self._meanings.__getitem__, cells), float, len(cells))

    def _meaning(self, line: int, cell: str) -> float:
        failure, suspension = self.options.failure, self.options.suspension
        code, found = _code(cell), f"Line {line}: {self.header} is {quote(cell)}"
        if code in map(_code, failure):
            return 1
        if code in map(_code, suspension):
            return 0
        if is_missing(cell):
            return math.nan
        if not failure and not suspension:
            if code in _TRUTH:
                return _TRUTH[code] == self.yes_is_failure
            raise DataError(
                f"{found}, but must be 1/0, true/false or yes/no. For another coding, name the "
                f"value that means a failure with {flag('failure', 'VALUE')}."
            )
        self._unnamed = self._unnamed or cell
        if (failure and suspension) or _code(self._unnamed) != code:
            others = "" if self._unnamed == cell else f", and elsewhere {quote(self._unnamed)}"
            raise DataError(
                f"{found}{others}. Name every value that means a failure with "
                f"{flag('failure', 'VALUE')}, and every one that means a censored time with "
                f"{flag('suspension', 'VALUE')}."
            )
        return 0 if failure else 1

    def refuse_gap_as_code(self, line: int, cell: str) -> None:
        """Where the filled cells all mean one thing, a gap is likely to mean the other."""
        seen = {meaning for meaning in self._meanings.values() if not math.isnan(meaning)}
        if len(seen) == 1:
            option, meaning = (
                ("suspension", "a censored time") if 1 in seen else ("failure", "a failure")
            )
            raise DataError(
                f"Line {line}: {self.header} is {quote(cell) if cell.strip() else 'empty'}. If "
                f"that means {meaning}, add {flag(option, cell.strip())}. Otherwise fill it in, "
                f"or leave the line out with {flag('skip', line)}."
            )

    def check_named_values(self) -> None:
        """Refuse to infer a value's meaning from a name that occurs nowhere: it may be misspelt."""
        seen = set(map(_code, self._meanings))
        for value in (*self.options.failure, *self.options.suspension):
            if self._unnamed is not None and _code(value) not in seen:
                raise DataError(
                    f"{self.header} is never {value!r}; it holds "
                    f"{listing(map(quote, self._meanings))}. Check --failure and --suspension "
                    "(failure= and suspension=), or give both."
                )
