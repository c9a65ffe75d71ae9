"""The rows of data: every line is either passed on, counted as left out, or refused."""

from __future__ import annotations

import bisect
import itertools
import operator
import re
from collections import Counter
from collections.abc import Iterator, Sequence

import attrs

from genfam.errors import DataError
from genfam.files import lists
from genfam.files.grid import Batch, Grid, Row, filled, is_blank, is_comment, quote
from genfam.files.layout import Layout
from genfam.files.marks import is_gap, is_value
from genfam.files.names import plain
from genfam.files.options import Options, flag

MOST_CODES = 8
"""A column with more values than this, in all their spellings, is no flag."""
_SUMMARY_WORD = re.compile("total|sum(?:me)?|gesamt|mean|average|avg|median|std? ?dev|std")
_SUMMARY = re.compile(rf"(.* )?(sub)?totals?|total \w+|{_SUMMARY_WORD.pattern}")


def is_summary(cell: str) -> bool:
    """Whether it labels a total or a mean."""
    return bool(_SUMMARY.fullmatch(plain(cell)))


def column_of(rows: list[Row], column: int) -> Row:
    """One cell of each row."""
    return list(map(operator.itemgetter(column), rows))


@attrs.define(slots=False)
class Body:
    """The rows below the header, all of one width."""

    grid: Grid
    layout: Layout
    options: Options
    roles: dict[str, int]
    ignored: set[int]
    has_causes: bool = False
    """Whether there is a column of causes, which the codes of failure and suspension may be for."""

    def __attrs_post_init__(self) -> None:
        headers = self.layout.headers
        self._width = len(headers)
        self._key = next(iter(self.roles.values()))
        self._vacant = self.layout.vacant
        # Cells past the last header mean that a delimiter inside a value has shifted the rest.
        last = max((c for c, header in enumerate(headers) if header), default=self._width)
        beyond = range(last + 1, self._width) if self.grid.sheet is None else ()
        self._has_margin = self.grid.sheet is not None and any(headers)
        strict = {*beyond, *([] if self._has_margin else self._vacant)}
        self._must_be_empty = sorted(strict - self.ignored - set(self.roles.values()))
        unused = set(range(self._width)) - {*self.roles.values(), *self.ignored}
        self.seen: dict[int, dict[str, None]] = {column: {} for column in unused}
        """The first values of each column without a role, in order."""

    def name(self, role: str) -> str:
        """What messages call a role's column."""
        return self.layout.headers[self.roles[role]] or role

    def cell(self, index: int, role: str) -> str:
        """The text of one cell, found again for a message."""
        rows = (row for _, rows in self.batches(Counter()) for row in rows)
        return next(itertools.islice(rows, index, None))[self.roles[role]]

    def watch(self, rows: list[Row]) -> None:
        """Note the values of unused columns: in a sorted file, a flag may change only late."""
        for column, values in self.seen.items():
            cells = column_of(rows, column)
            if len(values) <= MOST_CODES:
                values |= dict.fromkeys(cells)
            elif "" in cells:
                values[""] = None

    def batches(self, left_out: Counter[str], first: int = 1) -> Iterator[Batch]:
        """The rows of data, from a line on. What is left out is counted in `left_out`."""
        start, flat = max(self.layout.start, first), self.layout.flat
        source = lists.one_to_a_row(self.grid, start) if flat else self.grid.batches(first)
        for lines, rows in source:
            if rows and lines[0] < start:
                first = bisect.bisect_left(lines, start)
                lines, rows = lines[first:], rows[first:]
            if not self._is_regular(rows):
                kept = [
                    (line, (row + [""] * self._width)[: self._width])
                    for line, row in zip(lines, rows, strict=True)
                    if self._is_data(line, row, left_out)
                ]
                lines, rows = [line for line, _ in kept], [row for _, row in kept]
            if rows:
                yield lines, rows

    @property
    def may_be_plain(self) -> bool:
        """Whether a line with a number or a code in each column needs no check but theirs."""
        special = self.options.skip or self.options.open_end
        return not (
            special or self.layout.flat or self._must_be_empty or "start_date" in self.roles
        )

    def _is_regular(self, rows: list[Row]) -> bool:
        if set(map(len, rows)) != {self._width}:
            return False
        firsts = column_of(rows, 0)
        starts = "".join(firsts)
        return (
            not any(mark in starts for mark in ("#", "//", "%", "`"))
            and all(map(str.strip, column_of(rows, self._key) if self._key else firsts))
            and all(is_blank(column_of(rows, column)) for column in self._must_be_empty)
        )

    def _is_data(self, line: int, row: Row, left_out: Counter[str]) -> bool:
        if is_blank(row):
            if not self.options.skips(line):
                left_out["empty line"] += 1
            return False
        if is_comment(row[0]) and not self._is_labelled(row):
            left_out["comment"] += 1
            return False
        stray = [c for c in self._must_be_empty if c < len(row) and row[c].strip()]
        if not self._has_margin:
            stray += [c for c in range(self._width, len(row)) if row[c].strip()]
        if stray:
            hint = "Quote a number that holds a comma; or " if self.grid.delimiter == "," else ""
            remedy = ""
            if stray[0] < self._width:
                remedy = (
                    f". If it marks censoring, use {flag('event', stray[0] + 1)}; if it has no "
                    f"bearing on the times, {flag('ignore', stray[0] + 1)}"
                )
            elif not any(map(is_value, row[: self._width])):
                remedy = f", or if the line is no observation, use {flag('skip', line)}"
            raise DataError(
                f"Line {line}: {self._shown(row)} has {quote(row[stray[0]])} in column "
                f"{stray[0] + 1}, which has no header. {hint}{'g' if hint else 'G'}ive the column "
                f"a header{remedy}."
            )
        if self.grid.delimiter == " " and len(row) < self._width - len(self._must_be_empty):
            skip = f", or if the line is no observation, use {flag('skip', line)}"
            raise DataError(
                f"Line {line}: {self._shown(row)} has too few cells, and spaces do not show which "
                f"is missing. Write NA there{'' if any(map(is_value, row)) else skip}."
            )
        return True

    def _is_labelled(self, row: Row) -> bool:
        """Whether a row that starts as a comment does is data, with an id such as #12."""
        if 0 in self.roles.values():
            return False
        cells = [row[column] for column in self.roles.values() if column < len(row)]
        one_word = len(row[0].split()) == 1 and len(row) == self._width
        if one_word and (any(map(is_value, cells)) or all(map(is_gap, cells))):
            return not is_blank(row[1:]) or row[0][-1].isdigit()
        return self._key < len(row) and is_value(row[self._key])

    def _shown(self, row: Row) -> str:
        return quote((self.grid.delimiter or " ").join(row))

    def refuse_summaries(self, lines: Sequence[int], rows: list[Row]) -> None:
        """Refuse a row that is labelled as a total or a mean, which would pass for a time."""
        for column in set(range(self._width)) - set(self.roles.values()) - self.ignored:
            cells = column_of(rows, column)
            if not _SUMMARY_WORD.search("\n".join(cells).lower()):
                continue
            for cell, count in Counter(filled(cells)).items():
                if is_summary(cell) and (count == 1 or plain(cell) == "subtotal"):
                    line = lines[cells.index(cell)]
                    raise DataError(
                        f"Line {line} is labelled {quote(cell)}, so it seems to summarise other "
                        f"rows. Leave it out with {flag('skip', line)}, or keep it with "
                        f"{flag('ignore', column + 1)}."
                    )
