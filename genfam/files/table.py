"""From a file to a sample, with a record of what was read."""

from __future__ import annotations

import array
import io
import math
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from typing import Any, Unpack

import attrs
import numpy as np

from genfam.errors import DataError, listing
from genfam.estimation.sample import Sample
from genfam.files import columns, delimited, workbook
from genfam.files.body import Body, column_of
from genfam.files.events import Events, is_yes_or_no
from genfam.files.grid import Grid, quote
from genfam.files.layout import find_layout
from genfam.files.numbers import Numbers
from genfam.files.options import Keywords, Options, flag
from genfam.files.source import Text, check_size, name_of, opened, start_of
from genfam.numerics.expr import Array

_FLAGS = ("event", "censored")


@attrs.frozen(eq=False)
class Table:
    """A sample, and where in its file it came from."""

    sample: Sample
    columns: dict[str, str]
    """The header of each role: time, event, censored, entry, weight, lower or upper."""
    lines: Array = attrs.field(repr=False)
    """The file's line for each row of the sample, counted from 1."""
    notes: tuple[str, ...] = ()
    """What was ignored, left out or assumed."""

    def describe(self) -> str:
        """One sentence: the columns read and ignored, and how many rows and censored values."""
        read = listing(
            role if header.lower() == role else f"{role} from {_shown(header)}"
            for role, header in self.columns.items()
        )
        counts = self.sample.counts()
        censored = [
            f"{count} {kind}" for kind, count in counts.items() if count and kind != "exact"
        ]
        noun = "value" if self.columns.get("time") == _EVERY_NUMBER else "row"
        size = _count(len(self.sample), noun)
        if self.sample.weights is not None:
            size += f" that count as {self.sample.n}"
        summary = f"Read {read}: {size}, {listing(censored) if censored else 'none censored'}"
        return "; ".join([summary, *self.notes]) + "."

    def locate(self, message: str) -> str:
        """A message about a row of the sample, reworded to name the file's line."""
        return _with_lines(message, self.lines)


_EVERY_NUMBER = "every number"


def is_header(label: str) -> bool:
    """Whether a value of `Table.columns` is the file's own, and no stand-in for a missing one."""
    return bool(label) and not re.fullmatch(rf"column \d+|{_EVERY_NUMBER}", label)


def _shown(label: str) -> str:
    return quote(label) if is_header(label) else label


def _count(number: int, noun: str) -> str:
    return f"{number} {noun}{'' if number == 1 else 's'}"


def _with_lines(message: str, lines: Array) -> str:
    return re.sub(r"Row \d+ \(index (\d+)\)", lambda m: f"Line {lines[int(m[1])]}", message)


def read(source: Any, **options: Unpack[Keywords]) -> Sample:
    """Read a sample from CSV, TSV, plain text or xlsx.

    `source` is a path, "-" for standard input, or a file object. Columns named time, event, entry,
    weight, lower and upper are found by name. Whatever could be read in two ways raises a
    `DataError` that names the option that settles it.

    column, event, entry, weight, lower, upper: a header, or a column's number from 1.
    censored: a column in which 1, true or yes marks a censored time.
    failure, suspension: the values of the event column that mean failed, and still running.
    ignore: columns to pass over. flat: every number is a time, however they are laid out.
    header: the header's line, or 0 for none. skip: lines to leave out, as 52 or "60-70".
    drop_missing: leave out the rows with an empty or NA cell.
    decimal: "." or ",". delimiter: a character, "tab" or "space". encoding: as "cp1250".
    sheet: a sheet's name, or its number from 1.

    >>> read(io.StringIO("0.8, 1.5, 2.2, 4.1"))
    <Sample of 4: 4 exact>
    """
    return read_table(source, **options).sample


def read_table(source: Any, **options: Unpack[Keywords]) -> Table:
    """Read a sample as `read` does, with the columns and lines that it came from."""
    settings = Options.of(options)
    if isinstance(source, io.TextIOBase):
        settings = attrs.evolve(settings, encoding=None, skip=options.get("skip"))
    try:
        with opened(source) as file:
            if start_of(file).startswith(b"PK\x03\x04"):
                return _table(workbook.sheet_of(file, settings), settings)
            if settings.sheet is not None:
                raise DataError("The file is not an xlsx workbook, so it has no sheets.")
            text = Text.of(file, settings.encoding)
            table = _table(delimited.split(text, settings), settings)
    except DataError as error:
        raise DataError(f"{name_of(source)}: {error}") from None
    if text.used_reserve:
        note = "took the text for Windows-1252 (--encoding names another)"
        return attrs.evolve(table, notes=(*table.notes, note))
    return table


def _table(grid: Grid, options: Options) -> Table:
    layout = find_layout(grid, options)
    roles = columns.assign(layout, options)
    body = Body(grid, layout, options, roles, columns.ignored(layout, options))
    left_out: Counter[str] = Counter({"heading line": layout.skipped})
    values, lines = _convert(body, left_out)
    try:
        if "time" in values:
            _refuse_sum(values["time"], lines)
            event = values.get("event", values.get("censored"))
            sample = Sample(values["time"], event, values.get("entry"), values.get("weight"))
        else:
            ends = values["lower"], values["upper"]
            sample = Sample.intervals(*ends, values.get("entry"), values.get("weight"))
    except DataError as error:
        raise DataError(_with_lines(str(error), lines)) from None
    headers = {role: _EVERY_NUMBER if layout.flat else layout.label(c) for role, c in roles.items()}
    return Table(sample, headers, lines, tuple(_notes(body, left_out)))


def _convert(body: Body, left_out: Counter[str]) -> tuple[dict[str, Array], Array]:
    """Each role's values, and the line of each row."""

    def numeric_cells() -> Iterator[tuple[Sequence[int], list[str]]]:
        for lines, rows in body.batches(Counter()):
            for role, column in body.roles.items():
                if role not in _FLAGS:
                    yield lines, column_of(rows, column)

    numbers = Numbers(body.grid, body.options.decimal, numeric_cells)
    names = {role: body.layout.headers[column] or role for role, column in body.roles.items()}
    events = {r: Events(body.options, names[r], r == "event") for r in _FLAGS if r in names}
    stores = {role: array.array("d") for role in names}
    all_lines = array.array("i")
    for lines, rows in body.batches(left_out):
        body.refuse_summaries(lines, rows)
        cells = {role: column_of(rows, column) for role, column in body.roles.items()}
        values = {
            role: events[role].convert(lines, column)
            if role in events
            else numbers.convert(names[role], lines, column)
            for role, column in cells.items()
        }
        _open_ends(values)
        gaps = np.isnan(list(values.values()))
        kept = ~gaps.any(axis=0)
        if not kept.all() and not body.options.drop_missing:
            row = int(kept.argmin())
            role = list(values)[gaps[:, row].argmax()]
            if role in events:
                events[role].refuse_gap_as_code(lines[row], cells[role][row])
            raise _missing(lines[row], names[role], cells[role][row])
        left_out["incomplete row"] += len(rows) - int(kept.sum())
        for role, store in stores.items():
            store.frombytes(values[role][kept].tobytes())
        numbered = (
            np.arange(lines.start, lines.stop) if isinstance(lines, range) else np.array(lines)
        )
        all_lines.frombytes(numbered[kept].astype(np.intc).tobytes())
        check_size(0, len(all_lines))
    for converter in events.values():
        converter.check_named_values()
    if not all_lines:
        raise DataError("No row of data is left.")
    line_numbers = np.frombuffer(all_lines, np.intc)
    line_numbers.flags.writeable = False
    return {role: np.frombuffer(store) for role, store in stores.items()}, line_numbers


def _open_ends(values: dict[str, Array]) -> None:
    """An interval with one end missing is open at that end."""
    if "lower" in values:
        no_lower, no_upper = np.isnan(values["lower"]), np.isnan(values["upper"])
        values["lower"][no_lower & ~no_upper] = -np.inf
        values["upper"][no_upper & ~no_lower] = np.inf


def _missing(line: int, header: str, cell: str) -> DataError:
    return DataError(
        f"Line {line}: {header} is {quote(cell) if cell.strip() else 'empty'}. Fill it in, or "
        f"leave out such rows with {flag('drop_missing')}."
    )


def _refuse_sum(times: Array, lines: Array) -> None:
    """A total without a label. Among ten times or more, it is hardly a coincidence."""
    with np.errstate(all="ignore"):
        total = float(times[:-1].sum())
    if len(times) > 10 and 0 < total < math.inf and math.isclose(times[-1], total, rel_tol=1e-9):
        raise DataError(
            f"Line {lines[-1]} holds the sum of all the times above it. Leave it out with "
            f"{flag('skip', int(lines[-1]))}, or if it is a time, move it up."
        )


def _notes(body: Body, left_out: Counter[str]) -> Iterator[str]:
    layout, options = body.layout, body.options
    if body.grid.sheet is not None:
        yield f"used the sheet {quote(body.grid.sheet)}"
    if layout.assumed:
        yield layout.assumed
    unused = sorted(set(range(len(layout.headers))) - {*body.roles.values(), *layout.vacant})
    if unused:
        yield f"ignored {columns.labels(layout, unused)}"
    if not body.roles.keys() & {*_FLAGS, "lower"}:
        for column in unused:
            cells = set(layout.cells(column))
            if column not in body.ignored and len(cells) > 1 and all(map(is_yes_or_no, cells)):
                yield f"if {columns.labels(layout, [column])} marks failures, name it with --event"
    gone = [_count(number, kind) for kind, number in left_out.items() if number]
    for first, last in options.skip:
        gone.append(
            f"line {first}" if first == last else f"lines {first}-{last if last < 1e18 else ''}"
        )
    if gone:
        yield f"left out {listing(gone)}"
