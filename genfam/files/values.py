"""The columns that have a role, converted to numbers."""

from __future__ import annotations

import array
import functools
import math
import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence

import attrs
import numpy as np

from genfam.data.durations import seconds_in
from genfam.errors import DataError
from genfam.files import marks, plain
from genfam.files.body import Body, column_of, is_summary
from genfam.files.dates import Dates, is_date
from genfam.files.events import RUNNING_WORD, Events, code_of
from genfam.files.grid import BATCH, UNSAVED, Batch, Row, is_error, quote
from genfam.files.names import COUNTS, FLAGS
from genfam.files.numbers import UNIT_IN_CELL, Numbers, has_unit, rough_value, tidy
from genfam.files.options import Options, flag, flags
from genfam.files.source import check_size
from genfam.symbolic.expr import Array

_NO_TIME = "which is not a number. Correct it; a censored time is written 19+, <0.5 or 2-3."


@attrs.frozen(eq=False)
class Values:
    """Each role's numbers, a row of the file at a time, with NaN for a missing cell."""

    body: Body
    lines: Array
    low: dict[str, Array]
    high: dict[str, Array]
    """The same arrays as `low`, but for a column in which some cell is an interval."""
    events: dict[str, Events]

    def found(self, row: int, *roles: str) -> str:
        """The start of a message on some cells of a row."""
        cells = {self.body.name(role): self.body.cell(row, role) for role in roles}
        shown = (f"{name} is {quote(c) if c.strip() else 'empty'}" for name, c in cells.items())
        return f"Line {self.lines[row]}: {', '.join(shown)}"


def convert(body: Body, left_out: Counter[str]) -> Values:
    """Read every row of data. Dates become the time since the row's start date."""
    options, roles = body.options, body.roles
    events = {
        role: Events(options, body.name(role), role, body.layout.column(roles[role]))
        for role in FLAGS
        if role in roles
    }
    dated = roles.keys() - {*FLAGS, *COUNTS} if "start_date" in roles else set()
    cells_of = functools.partial(all_cells, body)
    numbers = Numbers(body.grid, options.decimal, lambda: cells_of(roles.keys() - {*FLAGS, *dated}))
    dates = Dates(options.date_order, lambda: cells_of(dated))

    def ends(role: str, lines: Sequence[int], rows: list[Row]) -> list[Array]:
        if role in events:
            return [events[role].convert(lines, column_of(rows, roles[role]))]
        texts = _texts(body, role, rows)
        if role in dated:
            return [dates.convert(body.name(role), lines, text) for text in texts]
        refusal = functools.partial(_bad_cell, body, role, lines, rows)
        return [numbers.convert(lines, text, refusal) for text in texts]

    lines, low, high = _gather(body, left_out, plain.leading_blocks(body, numbers, events), ends)
    for converter in events.values():
        converter.check_named_values()
    codes = options.left_code if body.has_causes else options.codes
    if codes and not events and not _has_tags(body):
        raise DataError(f"Name the column that holds those values with {flag('event', 'NAME')}.")
    if options.until is not None and "until" not in roles:
        low["until"] = high["until"] = np.full(len(lines), _until(options, bool(dated)))
    if dated:
        start, unit = low["start_date"], float(seconds_in(options.unit or "days"))
        for role in low.keys() - {*FLAGS, *COUNTS}:
            low[role] = high[role] = (low[role] - start) / unit
    return Values(body, lines, low, high, events)


def _gather(
    body: Body,
    left_out: Counter[str],
    leading: Iterator[dict[str, Array] | None],
    ends: Callable[[str, Sequence[int], list[Row]], list[Array]],
) -> tuple[Array, dict[str, Array], dict[str, Array]]:
    """The line of each row, and each role's lower and upper ends.

    `leading` has the first rows, which were plain numbers. `ends` converts the others.
    """
    # These grow in place, where a list of arrays would need as much memory again to be joined.
    lows = {role: array.array("f" if role in FLAGS else "d") for role in body.roles}
    highs: dict[str, array.array[float]] = {}

    def store(role: str, low: Array, high: Array | None = None) -> None:
        if high is not None and role not in highs:
            highs[role] = lows[role][:]
        lows[role].frombytes(low.astype(lows[role].typecode, copy=False).tobytes())
        if role in highs:
            highs[role].frombytes((low if high is None else high).tobytes())

    count, start = 0, body.layout.start
    others: Iterable[Batch] = ()
    for block in leading:
        if block is None:
            others = body.batches(left_out, start + count if count else 1)
            break
        for role, column in block.items():
            store(role, column)
        check_size(0, count := count + len(column))
    all_lines = [np.arange(start, start + count, dtype=np.intc)]
    for lines, rows in others:
        body.refuse_summaries(lines, rows)
        body.watch(rows)
        for role in body.roles:
            store(role, *ends(role, lines, rows))
        numbered = np.arange(lines.start, lines.stop) if isinstance(lines, range) else lines
        all_lines.append(np.array(numbered, np.intc))
        check_size(0, count := count + len(rows))
    if not count:
        raise DataError("No row of data is left.")
    low = {role: np.frombuffer(numbers, numbers.typecode) for role, numbers in lows.items()}
    high = low | {role: np.frombuffer(numbers) for role, numbers in highs.items()}
    return np.concatenate(all_lines) if others else all_lines[0], low, high


def all_cells(body: Body, roles: set[str]) -> Iterator[tuple[Sequence[int], Row]]:
    """The cells of those roles with their lines, a batch at a time."""
    for lines, rows in body.batches(Counter()):
        for role in filter(roles.__contains__, body.roles):
            yield from ((lines, text) for text in _texts(body, role, rows))


def _texts(body: Body, role: str, rows: list[Row]) -> list[Row]:
    """A role's cells: one list, or the lower and the upper ends if some are intervals."""
    cells, options = column_of(rows, body.roles[role]), body.options
    if role not in ("time", "lower", "upper", "suspension_times", "until"):
        return [cells]
    if options.open_end or marks.OPEN in "".join(cells):
        codes = set(map(code_of, (*options.open_end, marks.OPEN)))
        cells = ["" if code_of(cell) in codes else cell for cell in cells]
    if role == "until" or "start_date" in body.roles:
        return [cells]
    if options.codes and not body.roles.keys() & FLAGS:
        cells = [_with_sign(cell, options) for cell in cells]
    lows, highs = marks.split_ends(cells)
    return [lows] if lows is highs else [lows, highs]


def _has_tags(body: Body) -> bool:
    """Whether one of the options' codes stands beside some time."""
    codes, column = set(map(code_of, body.options.codes)) - {""}, next(iter(body.roles.values()))
    cells = (row[column] for _, rows in body.batches(Counter()) for row in rows)
    return any(code_of(marks.tag_of(cell)[1]) in codes for cell in cells)


def _with_sign(cell: str, options: Options) -> str:
    """Rewrite a cell such as 19* with the sign that the options give to its tag."""
    number, tag = marks.tag_of(cell)
    for codes, sign in ((options.failure, ""), (options.suspension, ">"), (options.left_code, "<")):
        if tag and code_of(tag) in map(code_of, codes):
            return sign + number
    return cell


def _until(options: Options, dated: bool) -> float:
    """The end of watching, where it is the same for all rows."""
    text = str(options.until)
    if dated and (is_date(text) or re.fullmatch(r"\d{8}", text)):
        return Dates(options.date_order, lambda: iter(())).one("until", text)
    value = rough_value(text)
    if dated or value is None or not math.isfinite(value) or re.search(r",\d{3}$", text):
        example = "a date such as 2022-10-22" if dated else "a time such as 1500"
        raise DataError(f"until takes a column's header, or {example}; got {text!r}.")
    return value


def _bad_cell(body: Body, role: str, lines: Sequence[int], rows: list[Row], row: int) -> DataError:
    """Why a cell is no number. A row that may be censored is never one to leave out."""
    cell, line = rows[row][body.roles[role]].strip(), lines[row]
    found, text, (_, tag) = (
        f"Line {line}: {body.name(role)} is {quote(cell)}",
        tidy(cell),
        marks.tag_of(cell),
    )
    others = [rows[row][c] for other, c in body.roles.items() if other != role]
    if cell == UNSAVED:
        return DataError(f"Line {line}: {body.name(role)} is {UNSAVED}.")
    if is_date(cell):
        remedy = f"a date. Name the columns with {flags(start_date='NAME', end_date='NAME')}."
    elif re.match(r"\d+:\d\d|\d+ days?, ", text):
        remedy = "a clock time. Convert it to a number of hours or days."
    elif has_unit(cell) and tag.lower() != "s":
        remedy = UNIT_IN_CELL
    elif is_error(cell):
        remedy = "a spreadsheet's error and not a number. Correct it."
    elif is_summary(cell):
        remedy = f"which labels a summary. Leave the line out with {flag('skip', line)}."
    elif role in ("lower", "upper") and not tag and any(map(marks.is_value, others)):
        remedy = f"which is not a number. If it is an open end, add {flag('open_end', cell)}."
    elif role != "time" and any(map(marks.is_value, [cell[:1], *others])):
        remedy = "which is not a number. Correct it."
    elif marks.is_nondetect(cell):
        remedy = "which is not a number. Write the limit that it is below, as in <0.5."
    elif RUNNING_WORD.fullmatch(text) or text.startswith((">", "cens")):
        remedy = (
            "which is not a number. Write the time that the unit reached, as in 60+, or if it is "
            f"the same for all, give it with {flags(open_end=cell, until='TIME')}."
        )
    elif tag and role == "time" and not body.roles.keys() & FLAGS:
        remedy = (
            f"which is not a number. If {tag!r} marks a unit still running, use "
            f"{flag('suspension', tag)}; if a value below a limit, {flag('left_code', tag)}; if "
            f"the time is exact all the same, {flag('failure', tag)}."
        )
    elif re.match(r"\W*\d|[<>+*]", text) or any(map(marks.is_value, others)):
        remedy = _NO_TIME
    else:
        skip = flag("skip", line)
        remedy = f"{_NO_TIME} If the line is no observation, leave it out with {skip}."
        if text.isalpha() and line < body.layout.start + BATCH:
            remedy += f" If it is the header, use {flag('header', line)}."
    return DataError(f"{found}, {remedy}")
