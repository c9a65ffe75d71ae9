"""Numbers written several to a line, as papers print them."""

from __future__ import annotations

import itertools
import re
from collections.abc import Iterator

from genfam.errors import DataError
from genfam.files import events
from genfam.files.grid import Batch, Grid, Row, batched, filled, is_comment
from genfam.files.marks import ends_of, rough_time
from genfam.files.options import flag, flags

_OPENING = re.compile(r"^\s*(c\(|[\[{])")
_CLOSING = re.compile(r"(?<=[\d+])[\]})]?(\.| *\\\\)?\s*$")
_JOINT = re.compile(r"(?:^|\s)and(?:\s|$)|,$")


def _without(pattern: re.Pattern[str], cell: str) -> str:
    bare = pattern.sub("", cell)
    return cell if bare == cell else bare  # an Exact stays one


def items(row: Row) -> Row:
    """A row's cells without the punctuation of a list: brackets, "and", a full stop."""
    cells = filled(row)
    if cells and all(map(ends_of, cells)):  # their brackets and words are their own
        return cells
    if len(cells) > 1 and re.fullmatch(r"\[\d+\]", cells[0]):  # R numbers the lines that it prints
        cells = cells[1:]
    if cells:
        cells[0] = _without(_OPENING, cells[0])
        cells[-1] = _without(_CLOSING, cells[-1])
    if re.search("and|,", "".join(cells)):
        return filled([part for cell in cells for part in _JOINT.split(cell)])
    return cells


def used_columns(rows: list[Row]) -> set[int]:
    """The columns that hold something."""
    return {column for row in rows for column, cell in enumerate(row) if cell.strip()}


def _ascends(values: list[float]) -> bool:
    return all(a <= b for a, b in itertools.pairwise(values))


def _is_code_or_count(column: list[float]) -> bool:
    """Whether it looks like events or row numbers."""
    counts = len(column) > 2 and all(b - a == 1 for a, b in itertools.pairwise(column))
    return counts or set(column) <= {0, 1} or (len(column) > 3 and set(column) <= {0, 1, 2})


def _runs_on(rows: list[Row]) -> bool:
    """Whether a delimiter ends every line but the last, as in a sentence."""
    *above, last = rows
    ended = all(filled(row) == row[:-1] or row[-1].endswith(",") for row in above)
    # In a table, that would be a last column with one entry.
    table = all(len(row) == len(last) for row in above)
    return ended and bool(last[-1].strip()) and not last[-1].endswith(",") and not table


def _has_gaps(rows: list[Row]) -> bool:
    """Whether empty cells keep columns in line, other than at the end of the last row."""
    gaps = [[c for c, cell in enumerate(row) if not cell.strip()] for row in rows]
    inner = any(c < len(filled(rows[-1])) for c in set(gaps[-1]) - set(gaps[0]))
    return inner or len(set(map(len, gaps[:-1]))) > 1 or len(gaps[-1]) < len(gaps[0])


def is_one_sample(rows: list[Row]) -> bool:
    """Whether rows without a header can only be a list that was wrapped, and not a table."""
    if len(rows) == 1:
        return True
    values = [[v for c in items(row) if (v := rough_time(c)) is not None] for row in rows]
    counts = [len(items(row)) for row in rows]
    width = max(counts)
    columns = [[row[c] for row in values if c < len(row)] for c in range(min(width, 100))]
    coded = any(_is_code_or_count(column) for column in columns if len(column) > 1)
    if _runs_on(rows) and not (coded and width <= 3):
        return True
    words = sum(counts) - sum(map(len, values))
    if width < 3 or words >= len(rows) or _has_gaps(rows):
        return False
    by_rows, by_columns = (list(itertools.chain.from_iterable(v)) for v in (values, columns))
    if len(by_rows) >= 9 and len(rows) > 2 and _ascends(by_rows):
        return True
    if coded:
        return False
    if width == 3:
        return counts[-1] < 3 and set(counts[:-1]) == {3}
    ragged = counts[-1] < width or counts.count(width) < 0.75 * len(rows)
    return ragged or (len(rows) > 2 and _ascends(by_columns))


def several_unnamed(line: int, rows: list[Row]) -> DataError:
    """The refusal of a table whose columns have no names."""
    second = [row[1] for row in rows if len(row) > 1]
    if len(events.distinct(second)) <= 2 < len(rows) or all(map(events.is_yes_or_no, second)):
        more = f"Column 2 may mark failures or censored times. {events.readings(second, 2)}"
    else:
        more = f"For the ends of intervals, use {flags(lower=1, upper=2)}"
    return DataError(
        f"From line {line} there are {max(len(items(row)) for row in rows)} columns without "
        f"names. If every number is a time, use {flag('flat')}. If a line above is the header, "
        f"use {flag('header', 'LINE')}. Otherwise choose columns by number, as in "
        f"{flag('column', 1)} for the times. {more}."
    )


def one_to_a_row(grid: Grid, start: int) -> Iterator[Batch]:
    """Each item from that line on, as a row of its own."""
    return batched(
        (line, [item])
        for line, row in grid.rows()
        if line >= start and row
        for item in (row[:1] if is_comment(row[0]) else items(row))
    )
