"""Where the header and the data are, judged from a file's first rows."""

from __future__ import annotations

import functools
import itertools
import re
from collections.abc import Callable

import attrs

from genfam.errors import DataError, listing
from genfam.files import lists
from genfam.files.events import are_marks, code_of, is_yes_or_no
from genfam.files.grid import HEAD, Grid, Row, filled, is_blank, is_comment, quote
from genfam.files.marks import is_gap, is_nondetect, is_value, tag_of
from genfam.files.names import is_known, is_unit, plain, speaks_of_time
from genfam.files.numbers import UNIT_IN_CELL, has_unit, is_missing, is_number, tidy
from genfam.files.options import Options, flag

_PROSE = frozenset(
    "to of in the for and at on by from until between data survival failure waiting".split()
)
_NUMBERED = re.compile(r"(table|sample|set|data|dataset|group|batch|test|run|column|series)\b")
_Numbered = list[tuple[int, Row]]


@attrs.frozen(slots=False)
class Layout:
    """The shape of a table."""

    headers: Row
    """One for each column; empty where it has none."""
    start: int
    """The first line that may hold data."""
    head: list[Row]
    """The first rows of data, as wide as the headers."""
    skipped: int
    """How many lines of titles and units stand above the data."""
    flat: bool = False
    """Whether every number is a time, however many stand on a line."""
    assumed: str = ""
    """Which lines were taken for title and header, where only their place suggests it."""

    def column(self, column: int) -> Row:
        """A column's cells in the first rows."""
        return [row[column] for row in self.head]

    def cells(self, column: int) -> Row:
        """Those of them that hold something."""
        return filled(self.column(column))

    def labels(self, columns: list[int]) -> str:
        """Some columns, as a sentence lists them."""
        shown = [quote(self.headers[c]) if self.headers[c] else self.label(c) for c in columns]
        return listing(shown if len(shown) <= 12 else [*shown[:10], f"{len(shown) - 10} more"])

    def handle(self, column: int) -> str | int:
        """What an option should be given to pick that column."""
        header = self.headers[column]
        return header if header and self.headers.count(header) == 1 else column + 1

    def label(self, column: int) -> str:
        """A column's header, or its place if it has none."""
        return self.headers[column] or f"column {column + 1}"

    @functools.cached_property
    def vacant(self) -> list[int]:
        """The columns with neither header nor data."""
        return [c for c, header in enumerate(self.headers) if not header and not self.cells(c)]


def find_layout(grid: Grid, options: Options) -> Layout:
    """Tell titles, header and units from data."""
    wanted = (r for r in grid.rows() if r[0] >= (options.header or 0) and not is_blank(r[1]))
    rows = [(line, row[:20_000]) for line, row in itertools.islice(wanted, HEAD)]
    if not rows and not options.header:
        raise DataError("The file is empty." if not options.skip else "Every line is left out.")
    header, first = _header_and_data(rows, grid, options)
    headers = [] if header is None else _headers(rows[header][1], grid)
    while headers and first < len(rows) - 1 and _is_units(rows[first][1], rows[first + 1 :]):
        first += 1
    body = [r for r in rows[first:] if not _is_remark(r[1])] or rows[first:]
    if not body:
        raise DataError(
            f"There is no data below line {rows[-1][0]}, {quote(' '.join(rows[-1][1]))}."
        )
    start, skipped = rows[first][0], first - (header is not None)
    head = [row for _, row in body]
    if _has_row_names(headers, head, grid):
        headers = ["", *headers]
    elif options.flat or _is_list(headers, body, grid, options):
        return Layout([""], start, [[c] for row in head for c in filled(row)], first, flat=True)
    elif not headers and len(lists.used_columns(head)) > 1 and not options.chosen:
        raise lists.several_unnamed(body[0][0], head)
    width = max(len(headers), *map(len, head))
    head = [_padded(row, width) for row in head]
    assumed = "" if header is None else _assumed(rows, header, headers, options)
    return Layout(_padded(headers, width), start, head, skipped, assumed=assumed)


def _is_remark(row: Row) -> bool:
    """Whether it is a comment, and not a row of data with an id such as #12 or #A7."""
    return is_comment(row[0]) and not (
        re.fullmatch(r"\s*#\w*\d[\w-]*\s*", row[0]) and any(map(is_value, row[1:]))
    )


def _assumed(rows: _Numbered, header: int, headers: Row, options: Options) -> str:
    if options.header or any(is_known(name, options) for name in headers):
        return ""
    titles = [(line, row) for line, row in rows[:header] if not is_comment(row[0])]
    if titles:
        line, row = titles[-1]
        title = f"line {line}, {_shown(row)}, for a title"
        return f"took {title} and line {rows[header][0]} for the header"
    lone = len(filled(headers)) == 1 and not speaks_of_time(filled(headers)[0])
    return f"took line {rows[header][0]} for the header" if lone else ""


def _shown(row: Row) -> str:
    return quote(" ".join(filled(row)))


def _padded(row: Row, width: int) -> Row:
    return row + [""] * (width - len(row))


def _headers(row: Row, grid: Grid) -> Row:
    cells = [" ".join(cell.split()) for cell in row]
    if is_comment(cells[0]) and (cells[0] != "#" or grid.delimiter == " "):
        cells[0] = cells[0].lstrip("#%/ ")
        cells = filled(cells) if grid.delimiter == " " else cells
    if grid.delimiter == " ":  # a unit in brackets belongs to the name before it
        return re.split(r"\n(?![(\[])", "\n".join(cells).replace("\n(", " (").replace("\n[", " ["))
    return cells


def _is_prose(row: Row, grid: Grid) -> bool:
    """Whether the words of a title were split as if they were headers."""
    return grid.delimiter == " " and len(row) > 1 and any(plain(cell) in _PROSE for cell in row)


def _is_units(row: Row, below: _Numbered) -> bool:
    """Whether it is a row of units, or a ruled line. The Y above a column of Y and N is no year."""
    if all(re.fullmatch(r"\s*:?[-=]{3,}:?\s*", cell) for cell in filled(row)):
        return len(filled(row)) > 1 or len(filled(row)[0]) > 3
    if any(is_number(cell.strip(" ()[]")) or is_value(cell) for cell in row):
        return False
    numeric = {c for _, cells in below[:20] for c, cell in enumerate(cells[:100]) if is_value(cell)}
    units = [
        (is_unit(cell) and (c in numeric or len(cell.strip()) > 1 or len(row) == 1))
        or re.fullmatch(r"\s*[(\[]\D*[)\]]\s*", cell)
        for c, cell in enumerate(row)
        if not is_missing(cell)
    ]
    return any(units) and (len(row) > 1 or all(units))


def _is_all_data(row: Row) -> bool:
    cells = lists.items(row)
    return any(map(is_number, cells)) and all(
        is_number(cell) or is_missing(cell) or is_yes_or_no(cell) for cell in cells
    )


def _header_and_data(rows: _Numbered, grid: Grid, options: Options) -> tuple[int | None, int]:
    """The places among `rows` of the header, if any, and of the first row after it."""
    if options.header == 0:
        return None, 0
    if options.header:
        if not rows or rows[0][0] != options.header:
            raise DataError(f"Line {options.header} is empty, so it cannot be the header.")
        return 0, 1
    header = _known_header(rows, grid, options)
    if header is not None:
        return header, header + 1
    opening = next((i for i, (_, row) in enumerate(rows) if not is_comment(row[0])), len(rows))
    places = [i for i in range(opening, len(rows)) if not _is_remark(rows[i][1])]
    # Plain numbers are looked for first, since a title may hold a date or a range of years.
    first = _first_data([rows[i][1] for i in places], is_number)
    if first is None:
        first = _first_data([rows[i][1] for i in places], is_value)
    if first is None:
        raise _no_numbers(rows)
    while first and _could_be_data([rows[i][1] for i in places[max(first - 2, 0) : first]]):
        first -= 1
    while first and _is_tagged(rows[places[first - 1]][1], rows[places[first] :], options):
        first -= 1
    above = places[:first]
    below = rows[places[first] :]
    if len(above) > 1 and above[-1] - above[-2] == 1 and _is_units(rows[above[-1]][1], below):
        above.pop()
    if above and not _is_prose(rows[above[-1]][1], grid):
        _refuse_rival_header([rows[place] for place in above])
        return above[-1], above[-1] + 1
    return None, places[first]


def _no_numbers(rows: _Numbered) -> DataError:
    for line, row in rows:
        for cell in filter(has_unit, row[:100]):
            return DataError(f"Line {line}: {quote(cell)} is {UNIT_IN_CELL}")
    line, row = rows[-1]
    return DataError(f"There are no rows of numbers. Line {line} is {quote(' '.join(row))}.")


def _refuse_rival_header(above: _Numbered) -> None:
    """Refuse to take the last line of words for the header if one just above reads more like it."""
    last, supposed = above[-1]
    if any(map(speaks_of_time, supposed)):
        return
    for distance, (line, row) in enumerate(reversed(above[:-1]), 1):
        if line != last - distance or len(filled(row)) < len(filled(supposed)):
            return
        names = [cell for cell in row if len(cell.split()) <= 4 and speaks_of_time(cell)]
        if names and len(filled(row)) <= len(supposed):
            rows = last if distance == 1 else f"{line + 1}-{last}"
            raise DataError(
                f"Line {last}: {_shown(supposed)} could be the header, or a bad row below the "
                f"header {_shown(row)}. If it is the header, use {flag('header', last)}. "
                f"Otherwise correct it, or leave it out with {flag('skip', rows)}."
            )


def _known_header(rows: _Numbered, grid: Grid, options: Options) -> int | None:
    """The last row with a name that is looked for, before numbers begin under that name."""
    header = None
    known: list[int] = []
    for place, (_, row) in enumerate(rows):
        if _is_all_data(row) or any(is_value(row[c]) for c in known if c < len(row)):
            break
        cells = _headers(row, grid)
        names = [c for c, cell in enumerate(cells) if is_known(cell, options)]
        if _is_prose(cells, grid) or any(map(is_number, cells)):
            continue
        if names and (header is None or not is_comment(row[0])):
            header, known = place, names
    return header


def _first_data(rows: list[Row], is_datum: Callable[[str], bool]) -> int | None:
    """The first row that holds nothing but data, or has numbers where the next rows do."""
    numeric = [{c for c, cell in enumerate(row[:100]) if is_datum(cell)} for row in rows]
    for place, row in enumerate(rows):
        following = numeric[place + 1 : place + 3]
        alike = all(numeric[place] & columns for columns in following)
        if _is_all_data(row) or (
            numeric[place] and alike and not _is_title(row, rows[place + 1 :])
        ):
            return place
    return None


def _is_title(row: Row, following: list[Row]) -> bool:
    """Whether it starts with a word and has words where the next row has numbers only."""
    return bool(following) and _is_all_data(following[0]) and not is_value(filled(row)[0])


def _could_be_data(rows: list[Row]) -> bool:
    """Whether the last of some lines above the numbers may be a row, and no title or header."""
    *above, row = rows
    # ND may head a column of flags, but hardly the only column, or one that has a header above.
    if any(map(is_nondetect, row)) and len(filled(row)) <= max([1, *map(len, map(filled, above))]):
        return True
    words = [word for cell in row for word in lists.items(tidy(cell).split())]
    if any(is_value(cell) and not is_number(cell) for cell in row):
        return True
    if all(map(is_gap, filled(row))) or re.match(r"[<>~≈=+-]?[.,]?\d|#|=", " ".join(words)):
        return True
    if not words or _NUMBERED.fullmatch(words[0]):
        return len(words) > 3 and all(map(is_number, words[-2:]))
    if len(filled(row)) > 1 and sum(map(is_number, row)) * 2 >= len(filled(row)):
        return True
    return (
        len(words) > 1
        and is_number(words[-1])
        and (len(words) == 2 or is_number(words[-2]) or words[-2].endswith(":"))
    )


def _is_tagged(row: Row, below: _Numbered, options: Options) -> bool:
    """Whether it is a lone number with a sign of censoring, such as (19), *19 or ND<0.5.

    PM2.5 is a header, unless PM is a code that was given, or stands beside numbers below too.
    """
    if len(filled(row)) > 1 or not (tag := tag_of(filled(row)[0])[1]):
        return False
    word = re.sub(r"[\W_]", "", tidy(tag))
    lone = (filled(cells)[0] for _, cells in below if len(filled(cells)) == 1)
    known = {*options.codes, *(tag_of(cell)[1] for cell in lone)}
    is_sign = not word and len(tag) <= 2
    return is_sign or word == "u" or is_nondetect(word) or code_of(tag) in map(code_of, known)


def _has_row_names(headers: Row, head: list[Row], grid: Grid) -> bool:
    """Whether each row starts with a name that has no header, as R writes them."""
    if not headers or not headers[-1] or grid.sheet is not None:
        return False
    if any(len(row) != len(headers) + 1 for row in head) or is_blank([row[-1] for row in head]):
        return False
    names = [row[0].strip() for row in head]
    if any(map(is_number, names)):
        return names == [str(number) for number in range(1, len(names) + 1)]
    return len(set(names)) == len(names)


def _is_list(headers: Row, body: _Numbered, grid: Grid, options: Options) -> bool:
    """Whether the rows are one sample written several to a line. Refuses where that is unclear."""
    head = [row for _, row in body]
    if options.chosen or options.ignore:
        return False
    if any(headers) and any(are_marks([cell]) for row in head for cell in filled(row[:2])):
        return False
    if len(lists.used_columns(head)) == 1:
        return not headers and len(head) == 1 and lists.items(head[0]) != head[0]
    if any(headers) and not _is_title_of_list(headers, head, grid, options):
        return False
    if lists.is_one_sample(head):
        return True
    raise lists.several_unnamed(body[0][0], head)


def _is_title_of_list(headers: Row, head: list[Row], grid: Grid, options: Options) -> bool:
    """Whether the supposed headers do not fit the rows below."""
    counts = [len(lists.items(row)) for row in head]
    named = filled(headers)
    mostly_wider = 2 * sum(count > len(named) for count in counts) >= len(head)
    if len(named) == 1:
        return mostly_wider and headers.index(named[0]) <= min(lists.used_columns(head))
    if grid.delimiter not in (" ", ",") or any(is_known(name, options) for name in named):
        return False
    if grid.delimiter == ",":
        return mostly_wider and len(named) == len(headers)
    return max(counts) != len(headers)
