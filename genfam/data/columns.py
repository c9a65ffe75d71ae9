"""Columns of numbers and factors, from pandas, polars or a dict. Neither library is imported."""

from __future__ import annotations

import datetime
import numbers
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, TypeAlias

import attrs
import numpy as np

from genfam.data.effects import MOST_COEFFICIENTS
from genfam.errors import DataError, listing, suggestion
from genfam.symbolic.expr import Array
from genfam.symbolic.inputs import is_missing, unmasked
from genfam.symbolic.printing import number

Level: TypeAlias = str | bool | int | float
_TIMES = (datetime.date, datetime.time, datetime.timedelta, np.datetime64, np.timedelta64)
_MOST_LISTED = 20  # names or levels in a message
# Too many for dropped rows to bring within the limit, so not worth the seconds to sort them.
_HOPELESS_LEVELS = 100 * MOST_COEFFICIENTS
IF_NO_FACTOR = (
    "Leave it out if it is an id. If it is a measurement, give it as numbers, and not as text or "
    "in factor()."
)


def spelling(level: Level) -> str:
    """A level as it stands in a coefficient's name."""
    return number(level) if isinstance(level, float) else str(level)


def some(values: Sequence[Level]) -> str:
    """The first of some names or levels, for a message."""
    rest = len(values) - _MOST_LISTED
    return listing([f"{v!r:.40}" for v in values[:_MOST_LISTED]] + [f"{rest} more"] * (rest > 0))


def row_name(index: int) -> str:
    """How a message begins that is about one row."""
    return f"Row {index + 1} (index {index})"


@attrs.frozen
class Factor:
    """A column of levels. Each code is a place in `levels`, or -1 for a missing value."""

    levels: tuple[Level, ...]
    codes: Array = attrs.field(eq=attrs.cmp_using(np.array_equal))

    @classmethod
    def of(cls, values: Array) -> Factor:
        """Numbers as levels, in increasing order."""
        levels, codes = np.unique(values, return_inverse=True)
        return cls(tuple(int(x) if x.is_integer() else x for x in levels.tolist()), codes)

    def __len__(self) -> int:
        return len(self.codes)

    def __getitem__(self, rows: Any) -> Factor:
        return Factor(self.levels, self.codes[rows])

    def values(self) -> Array:
        """The level of each row."""
        return np.array(self.levels)[self.codes]

    def trimmed(self) -> Factor:
        """Without the levels that no row has."""
        present = np.flatnonzero(np.bincount(self.codes, minlength=len(self.levels)))
        places = np.zeros(len(self.levels), dtype=np.int32)
        places[present] = np.arange(len(present))
        return Factor(tuple(self.levels[i] for i in present), places[self.codes])

    def place(self, level: Level) -> int:
        """Where a level is, or -1. Text, as from a formula or a file, may spell a number."""
        if level in self.levels:
            return self.levels.index(level)
        for place, known in enumerate(self.levels):
            if isinstance(known, str) != isinstance(level, str):
                text, value = (known, level) if isinstance(known, str) else (level, known)
                if _spells(str(text), value):
                    return place
        return -1


def _spells(text: str, value: Level) -> bool:
    try:
        return float(text) == value
    except ValueError:
        return text.lower() == str(value).lower()


Column: TypeAlias = "Array | Factor"


def missing(column: Column) -> Array:
    """Which rows have no value."""
    return column.codes < 0 if isinstance(column, Factor) else np.isnan(column)


def select(table: Any, names: Iterable[str]) -> dict[str, Any]:
    """The named columns of a table, or cells of a row, as they are."""
    if hasattr(table, "collect_schema") and not hasattr(table, "shape"):
        raise DataError("The covariates are a lazy frame. Call its .collect() first.")
    if hasattr(table, "_asdict"):
        table = table._asdict()
    if isinstance(table, list) and table and all(isinstance(row, Mapping) for row in table):
        heads = dict.fromkeys(head for row in table for head in row)
        table = {head: [row.get(head) for row in table] for head in heads}
    keys = table.keys() if hasattr(table, "keys") else getattr(table, "columns", None)
    if keys is None:
        keys = getattr(getattr(table, "dtype", None), "names", None)
    if keys is None:
        raise DataError(
            "The covariates must have names: give a pandas or polars frame, or a dict such as "
            f"{{'age': ...}}; got {type(table).__name__}."
        )
    keys = list(keys)
    known = [str(key) for key in keys]
    found = {}
    for name in names:
        if name not in known:
            raise DataError(
                f"The covariates have no column {name!r}.{suggestion(name, known)} They have "
                f"{some(known)}."
            )
        if known.count(name) > 1:
            raise DataError(f"The covariates have {known.count(name)} columns named {name!r}.")
        found[name] = table[keys[known.index(name)]]
    return found


def is_scalar(values: Any) -> bool:
    """Whether it is one cell, and not a column."""
    if isinstance(values, np.ndarray):
        return values.ndim == 0
    return isinstance(values, (str, bytes)) or not isinstance(values, Iterable)


def read(name: str, values: Any) -> Column:
    """Floats, which may share the caller's memory, or a factor. One cell gives one row."""
    if is_scalar(values):
        values = values.reshape(1) if isinstance(values, np.ndarray) else [values]
    if isinstance(values, (Mapping, set, frozenset)):
        raise DataError(
            f"The column {name!r} must be a list, an array or a Series; got a "
            f"{type(values).__name__}."
        )
    dtype: Any = getattr(values, "dtype", None)
    if hasattr(dtype, "ordered"):  # a categorical of pandas
        held = getattr(values, "array", values)
        return _factor(name, list(dtype.categories), np.asarray(held.codes), ordered=True)
    if type(dtype).__name__ == "Enum":  # of polars, whose Categorical has no order of its own
        codes = values.to_physical().cast(int).fill_null(-1).to_numpy()
        return _factor(name, list(dtype.categories), codes, ordered=True)
    if not hasattr(values, "__array__"):
        return _from_cells(name, list(values))  # NumPy would make text of [1, "a"]
    is_masked_flag = isinstance(values, np.ma.MaskedArray) and dtype.kind == "b"
    array = unmasked(values.astype(object) if is_masked_flag else values)
    if array.ndim == 2 and array.shape[1] == 1:
        array = array[:, 0]
    if array.ndim != 1:
        raise DataError(f"The column {name!r} must be one column; got the shape {array.shape}.")
    if array.dtype.kind in "mM":
        raise _time_error(name)
    if array.dtype.kind == "b":
        return Factor((False, True), array.astype(np.int32))
    if array.dtype.kind in "iuf":
        return array.astype(float, copy=False)
    return _from_cells(name, array.tolist())


def _time_error(name: str) -> DataError:
    return DataError(
        f"The column {name!r} holds dates or durations. Make numbers of them, such as the year "
        "or the days since a start, or text if they name groups."
    )


def _is_number(kind: type) -> bool:
    others = (bool, complex, np.complexfloating, np.timedelta64)
    return issubclass(kind, numbers.Number) and not issubclass(kind, others)


def _from_cells(name: str, cells: list[Any]) -> Column:
    """Python's objects as a column. Only the distinct ones are looked at one by one."""
    if all(map(_is_number, set(map(type, cells)))):
        try:
            return np.array(cells, dtype=float)
        except OverflowError:
            raise DataError(f"The column {name!r} has a number too large for a float.") from None
    try:
        distinct = dict.fromkeys(cells)
    except TypeError:
        raise DataError(f"The column {name!r} must have one number or text in each row.") from None
    if (count := sum(isinstance(cell, str) for cell in distinct)) > _HOPELESS_LEVELS:
        raise DataError(
            f"A model may have at most {MOST_COEFFICIENTS} coefficients, but {name} has {count} "
            f"levels. {IF_NO_FACTOR}"
        )
    places = {cell: place for place, cell in enumerate(distinct)}
    codes = np.fromiter(map(places.__getitem__, cells), dtype=np.int32, count=len(cells))
    factor = _factor(name, list(places), codes, ordered=False)
    if any(isinstance(level, (str, bool)) for level in factor.levels):
        return factor
    return np.array([*factor.levels, np.nan], dtype=float)[factor.codes]


def _level(name: str, cell: Any) -> Level | None:
    """A cell as a plain value, or None if it is missing, as blank text is."""
    if is_missing(cell):
        return None
    if isinstance(cell, _TIMES):
        raise _time_error(name)
    if isinstance(cell, (bool, np.bool_)):
        return bool(cell)
    if _is_number(type(cell)):
        value = float(cell)
        return None if np.isnan(value) else int(cell) if value.is_integer() else value
    if isinstance(cell, (numbers.Number, tuple)):
        raise DataError(f"The column {name!r} has {cell!r:.40}, which is no real number or text.")
    text = cell.decode(errors="replace") if isinstance(cell, bytes) else str(cell)
    return text if text.strip() else None


def _factor(name: str, cells: list[Any], codes: Array, *, ordered: bool) -> Factor:
    """The factor whose rows are `cells[codes]`. Its levels are sorted unless already `ordered`."""
    values = [_level(name, cell) for cell in cells]
    levels = [level for level in dict.fromkeys(values) if level is not None]
    kinds = {float if type(level) is int else type(level): level for level in reversed(levels)}
    if len(kinds) > 1 and ordered:
        return _factor(name, [v if v is None else spelling(v) for v in values], codes, ordered=True)
    if len(kinds) > 1:
        first, second = sorted(values.index(level) for level in kinds.values())[:2]
        raise DataError(
            f"{row_name(int(np.argmax(codes == second)))}: {name} is {values[second]!r:.40}, but "
            f"an earlier row has {values[first]!r:.40}. A column must be all numbers, all text "
            "or all booleans, with None or NaN for a missing value."
        )
    if not ordered:
        levels.sort()
    places: dict[Level | None, int] = {level: place for place, level in enumerate(levels)}
    recoded = np.array([places.get(value, -1) for value in [*values, None]], dtype=np.int32)
    return Factor(tuple(levels), recoded[codes])
