"""Columns that are handed back beside the sample, such as covariates or causes of failure."""

from __future__ import annotations

from collections import Counter
from itertools import chain

import numpy as np

from genfam.errors import DataError
from genfam.files.body import Body, column_of
from genfam.files.grid import UNSAVED, Row
from genfam.files.numbers import Numbers, is_missing, is_number, tidy
from genfam.files.values import all_cells
from genfam.symbolic.expr import Array


def values_of(body: Body, column: int, rows: Array, *, as_text: bool = False) -> Array:
    """A column in those rows of the data: floats if it holds only numbers, and otherwise text.

    A missing number is NaN, and missing text is None.
    """
    lines: list[int] = []
    cells: Row = []
    for some_lines, some_rows in body.batches(Counter()):
        lines += some_lines
        cells += column_of(some_rows, column)
    lines, cells = [lines[row] for row in rows], [cells[row] for row in rows]
    distinct = dict.fromkeys(cells)
    if UNSAVED in distinct:
        line = lines[cells.index(UNSAVED)]
        raise DataError(f"Line {line}: {body.layout.label(column)} is {UNSAVED}.")
    if not as_text and all(is_number(cell) or is_missing(cell) for cell in distinct):
        # The times may show which decimal mark the file has, where this column does not.
        times = set() if "start_date" in body.roles else {"time", "lower", "upper"}
        numbers = Numbers(
            body.grid, body.options.decimal, lambda: chain(all_cells(body, times), [(lines, cells)])
        )
        return numbers.convert(
            lines, cells, lambda row: DataError(f"Line {lines[row]}: no number.")
        )
    # Among words, "none" is likely one more of them, as for a treatment.
    texts = {c: None if is_missing(c) and tidy(c) != "none" else c.strip() for c in distinct}
    return np.array([texts[cell] for cell in cells], dtype=object)
