"""From a file to a sample, with a record of what was read."""

from __future__ import annotations

import datetime
import io
import os
import re
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import IO, Any, Never, TypeVar, Unpack

import attrs
import numpy as np

from genfam.data.sample import Sample
from genfam.errors import DataError, DataWarning, listing, warn
from genfam.files import causes, columns, delimited, kept, workbook
from genfam.files.body import Body
from genfam.files.doubts import Doubts
from genfam.files.grid import Grid, quote
from genfam.files.layout import find_layout
from genfam.files.lifetimes import Lifetimes, cautions, observe
from genfam.files.options import (
    Codes,
    Column,
    DateOrder,
    Decimal,
    Inspected,
    Keywords,
    Options,
    Unit,
    WithdrawnAt,
    flag,
    several,
)
from genfam.files.source import Text, name_of, opened, start_of
from genfam.files.values import Values, convert
from genfam.symbolic.expr import Array

Source = str | os.PathLike[str] | IO[Any]
T = TypeVar("T")


@attrs.frozen(eq=False)
class FileTable:
    """A sample, and where in its file it came from."""

    sample: Sample
    columns: dict[str, str]
    """The header of each role: time, or the name of the option that chooses such a column."""
    lines: Array = attrs.field(repr=False)
    """The file's line for each row of the sample, counted from 1."""
    notes: tuple[str, ...] = ()
    """What was ignored, left out or assumed."""
    warnings: tuple[str, ...] = ()
    """What looked like censoring and was not read as such. Each is also a `DataWarning`."""
    kept: dict[Column, Array] = attrs.field(factory=dict, repr=False)
    """The columns that `keep` named, with a value for each row of the sample. Numbers are floats,
    with NaN for a missing one; any other column is text, with None."""
    causes: Array | None = attrs.field(default=None, repr=False)
    """If `cause` named a column: each row's cause of failure, or None if it is censored."""

    def describe(self) -> str:
        """One sentence: the columns read and ignored, and how many rows and censored values."""
        read = listing(
            role if header.lower() == role else f"{role.replace('_', ' ')} from {_shown(header)}"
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
        return with_lines(message, self.lines)


Table = FileTable  # its public name
_EVERY_NUMBER = "every number"


def is_header(label: str) -> bool:
    """Whether a value of `FileTable.columns` is the file's own, and no stand-in for a
    missing one.
    """
    return bool(label) and not re.fullmatch(rf"column \d+|{_EVERY_NUMBER}", label)


def _shown(label: str) -> str:
    return quote(label) if is_header(label) else label


def _count(number: int, noun: str) -> str:
    return f"{number} {noun}{'' if number == 1 else 's'}"


def with_lines(message: str, lines: Array) -> str:
    """A message with the line of each row that it names in place of that row."""

    def line(row: re.Match[str]) -> str:  # a censoring scheme adds rows that have no line
        return f"Line {lines[int(row[1])]}" if int(row[1]) < len(lines) else row[0]

    return re.sub(r"Row \d+ \(index (\d+)\)", line, message)


def read(
    source: Source,
    *,
    column: Column | None = None,
    event: Column | None = None,
    censored: Column | None = None,
    left_censored: Column | None = None,
    failure: Codes | None = None,
    suspension: Codes | None = None,
    left_code: Codes | None = None,
    entry: Column | None = None,
    cutoff: Column | None = None,
    weight: Column | None = None,
    lower: Column | None = None,
    upper: Column | None = None,
    open_end: Codes | None = None,
    suspension_times: Column | None = None,
    withdrawals: Column | None = None,
    at_risk: Column | None = None,
    withdrawn_at: WithdrawnAt | None = None,
    inspected: Inspected | None = None,
    start_date: Column | None = None,
    end_date: Column | None = None,
    until: str | float | datetime.date | None = None,
    unit: Unit | None = None,
    date_order: DateOrder | None = None,
    ignore: Column | Sequence[Column] | None = None,
    flat: bool = False,
    header: int | None = None,
    skip: str | int | Sequence[str | int] | None = None,
    drop_missing: bool = False,
    decimal: Decimal | None = None,
    delimiter: str | None = None,
    encoding: str | None = None,
    sheet: str | int | None = None,
    **misspelt: Never,
) -> Sample:
    r"""Read a sample from CSV, TSV, plain text or xlsx.

    Columns named time, event, entry, cutoff, weight, lower and upper are found by name. A cell may
    carry its own censoring: ``19+`` and ``>60`` are right-censored, ``<0.5`` is left-censored, and
    ``0-1`` is an interval. Columns are given by header, or by number from 1.

    Parameters
    ----------
    source : path or file object
        The file, or "-" for standard input.
    column : str or int, optional
        The times.
    event : str or int, optional
        A column in which 1, true or yes marks a failure. It may instead hold marks (``<``, ``+``)
        or kinds (left, right, interval, exact).
    censored, left_censored : str or int, optional
        A column in which 1, true or yes marks a right-censored, or a left-censored, time.
    failure, suspension, left_code : value or list of values, optional
        The codes that mean failed, still running and left-censored: in the event column, or if
        there is none, beside the times, as in ``19*``. Of two codes, one is enough.
    entry : str or int, optional
        The times from which units were watched (left truncation).
    cutoff : str or int, optional
        The times by which units had to end to be in the file at all (right truncation), or inf.
    weight : str or int, optional
        How often each row occurred. In a life table, the counts of failures.
    lower, upper : str or int, optional
        The ends of intervals. An end that is empty, NA, ``*`` or infinite is open.
    open_end : value or list of values, optional
        Other codes, such as -1, that stand for no end or no failure time.
    suspension_times : str or int, optional
        A second column of times, of units that were still running.
    withdrawals, at_risk : str or int, optional
        A life table's counts of units that left without failing, and of those that began each row.
    withdrawn_at : {"start", "middle", "end"}, optional
        When in its interval a withdrawn unit left. Needed if the table's rows are intervals.
    inspected : {"once", "repeatedly"}, optional
        Failures were only found at their times. They happened at any time before ("once"), or
        since the file's previous time ("repeatedly").
    start_date, end_date : str or int, optional
        The dates on which each unit started and failed. The times are their differences.
    until : date, float or str, optional
        When watching ended, or the header of a column that says so. A unit without a time or an
        end date is right-censored then.
    unit : {"seconds", "minutes", "hours", "days", "weeks", "months", "years"}, optional
        The unit of the times between dates; days by default. A year is 365.25 days, or 12 months.
    date_order : {"dmy", "mdy", "ymd"}, optional
        The order of day, month and year. Needed unless some date in the file shows it.
    ignore : str, int or list of them, optional
        Columns to pass over without a refusal or a warning.
    flat : bool, default False
        Every number is a time, however they are laid out.
    header : int, optional
        The header's line, or 0 for none.
    skip : int, str or list of them, optional
        Lines to leave out, as 52, "60-70" or "60-".
    drop_missing : bool, default False
        Leave out the rows with an empty or NA cell, which are otherwise refused.
    decimal : {".", ","}, optional
        The decimal mark.
    delimiter : str, optional
        A character, "tab" or "space".
    encoding : str, optional
        A name such as "cp1250".
    sheet : str or int, optional
        A sheet's name, or its number from 1.
    **misspelt
        Any other keyword is refused, with the nearest name.

    Returns
    -------
    Sample
        The observations, in the file's order.

    Raises
    ------
    DataError
        If a cell is bad, or the file could be read in two ways. The message names the options
        for each way.

    Warns
    -----
    DataWarning
        If a column that was not used looks like censoring.

    See Also
    --------
    genfam.files.read_table : The same, with a record of what was read.

    Examples
    --------
    >>> read(io.StringIO("0.8, 1.5, 2.2, 4.1"))
    <Sample of 4: 4 exact>
    >>> read(io.StringIO("weeks\n6\n19+\n<2\n3-5"))
    <Sample of 4: 1 exact, 1 right-censored, 1 left-censored, 1 interval-censored>
    >>> dates = io.StringIO("in,out\n2024-01-01,2024-01-15\n2024-01-08,")
    >>> read(dates, start_date="in", end_date="out", until="2024-01-29", unit="weeks").time.tolist()
    [2.0, 3.0]
    """
    given = locals()
    options: Any = {name: given[name] for name in attrs.fields_dict(Options)}
    return read_table(source, **options, **misspelt).sample


def read_table(
    source: Source,
    *,
    keep: Column | Sequence[Column] = (),
    cause: Column | None = None,
    **options: Unpack[Keywords],
) -> FileTable:
    r"""Read a sample as `read` does, with the columns and lines that it came from.

    Parameters
    ----------
    source : path or file object
        The file, or "-" for standard input.
    keep : str, int or list of them, optional
        Other columns to hand back in `kept`, such as covariates. They take no role by their
        names, and raise no doubts.
    cause : str or int, optional
        The causes of failure, to hand back in `causes`. Unless something else marks the censored
        rows, they are those whose cause is empty, or is a code that `suspension` names.
    **options
        As for `read`.

    Returns
    -------
    Table
        The sample, and a record of what was read.

    Examples
    --------
    >>> table = read_table(io.StringIO("time,dose,arm\n5,0.5,a\n8+,2,"), keep=["dose", "arm"])
    >>> table.kept["dose"].tolist(), table.kept["arm"].tolist()
    ([0.5, 2.0], ['a', None])
    """
    table = _opened_table(source, options, several(keep), cause)
    for message in table.warnings:
        warn(f"{name_of(source)}: {message}", DataWarning)
    return table


def from_grid(
    source: Source, options: Keywords, make: Callable[[Grid, Options], T]
) -> tuple[T, bool]:
    """What `make` gives of a file's rows, and whether its text was taken for Windows-1252."""
    settings = Options.of(options)
    if isinstance(source, io.TextIOBase):
        settings = attrs.evolve(settings, encoding=None, skip=options.get("skip"))
    try:
        with opened(source) as file:
            if start_of(file).startswith(b"PK\x03\x04"):
                return make(workbook.sheet_of(file, settings), settings), False
            if settings.sheet is not None:
                raise DataError("The file is not an xlsx workbook, so it has no sheets.")
            text = Text.of(file, settings.encoding)
            return make(delimited.split(text, settings), settings), text.used_reserve
    except DataError as error:
        raise DataError(f"{name_of(source)}: {error}") from None


def _opened_table(
    source: Source, options: Keywords, keep: tuple[Column, ...], cause: Column | None
) -> FileTable:
    options = {**options, "ignore": (*several(options.get("ignore")), *keep, *several(cause))}
    table, used_reserve = from_grid(source, options, partial(_table, keep=keep, cause=cause))
    if used_reserve:
        note = f"took the text for Windows-1252, where {flag('encoding', 'NAME')} names another"
        return attrs.evolve(table, notes=(*table.notes, note))
    return table


def _table(
    grid: Grid, options: Options, keep: tuple[Column, ...], cause: Column | None
) -> FileTable:
    layout = find_layout(grid, options)
    roles = columns.assign(layout, options)
    body = Body(grid, layout, options, roles, columns.ignored(layout, options), cause is not None)
    left_out: Counter[str] = Counter({"heading line": layout.skipped})
    values = convert(body, left_out)
    unused = Doubts(layout, roles, sorted(body.seen))
    found = observe(values, left_out, unused)
    places = {name: columns.find(layout, name) for name in (*keep, *several(cause))}
    labels = None
    if cause is not None:
        found, labels = causes.with_causes(body, places[cause], found)
    lines = values.lines[found.row]
    lines.flags.writeable = False
    try:
        sample = _sample(values, found)
    except DataError as error:
        raise DataError(with_lines(str(error), lines)) from None
    open_ends = {"left": sample.lower == -np.inf, "right": sample.upper == np.inf}
    sides = {side for side, rows in open_ends.items() if rows.any()}
    seen = {column: list(cells) for column, cells in body.seen.items()}
    doubts = dict(unused.warnings(seen, sides))
    headers = {role: _EVERY_NUMBER if layout.flat else layout.label(c) for role, c in roles.items()}
    notes = tuple(_notes(body, left_out, list(doubts), list(places.values())))
    others = {name: kept.values_of(body, places[name], found.row) for name in keep}
    warnings = (*doubts.values(), *cautions(values, found))
    return FileTable(sample, headers, lines, notes, warnings, others, labels)


def _sample(values: Values, found: Lifetimes) -> Sample:
    entry, cutoff = (
        values.low[role][found.row] if role in values.low else None for role in ("entry", "cutoff")
    )
    exact = found.lower == found.upper
    infinite = np.isinf(found.lower) & (exact | (found.upper == np.inf))
    # Exact times need one array for both ends, and an infinite time has its own refusal.
    if "time" in values.low and (exact.all() or infinite.any()):
        return Sample(found.lower, None, entry, found.weight, cutoff=cutoff)
    return Sample.intervals(found.lower, found.upper, entry, found.weight, cutoff=cutoff)


def _notes(
    body: Body, left_out: Counter[str], doubtful: list[int], others: list[int]
) -> Iterator[str]:
    layout, options = body.layout, body.options
    if body.grid.sheet is not None:
        yield f"used the sheet {quote(body.grid.sheet)}"
    if layout.assumed:
        yield layout.assumed
    if "start_date" in body.roles:
        yield f"counted {options.unit or 'days'} between the dates"
    if others:
        yield f"also read {layout.labels(others)}"
    used = {*body.roles.values(), *others, *layout.vacant}
    unused = sorted(set(range(len(layout.headers))) - used)
    if unused:
        yield f"ignored {layout.labels(unused)}"
    if doubtful:
        yield f"{layout.labels(doubtful)} may bear on the censoring or the counts"
    gone = [_count(number, kind) for kind, number in left_out.items() if number]
    for first, last in options.skip:
        gone.append(
            f"line {first}" if first == last else f"lines {first}-{last if last < 1e18 else ''}"
        )
    if gone:
        yield f"left out {listing(gone)}"
