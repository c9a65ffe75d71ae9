"""From lines of text to rows of cells: which character separates them, and the splitting."""

from __future__ import annotations

import csv
import functools
import itertools
import re
from collections.abc import Callable, Iterator

from genfam.errors import DataError
from genfam.files.grid import BATCH, HEAD, Batch, Grid, Row, is_comment, quote
from genfam.files.marks import ends_of, is_value, without_signs
from genfam.files.names import is_identifier, is_known, is_unit, speaks_of_time
from genfam.files.numbers import has_unit, is_number, value_of
from genfam.files.options import Options, flag
from genfam.files.source import Text

_NONE = "\x1f"
"""Stands for the delimiter of a file with one column."""
_DECLARATION = re.compile(r'"?sep=(.)"?[,;\t]*\n', re.IGNORECASE)
_WIDE_SPACE = re.compile(r"[\t\u2002\u2003\u3000]|[\xa0\u2009\u202f](?!\d{3}(?!\d))")
_INNER_SPACE = re.compile(
    r"[<>≤≥]=? (?=\d)|(?<=\d) (?:[-\u2012-\u2015]|to) (?=\d)|(?<=\d) \+(?!\S)"
)
_Line = tuple[int, str]


def split(text: Text, options: Options) -> Grid:
    """The rows of a text."""
    lines = enumerate(itertools.chain.from_iterable(text.blocks()), 1)
    kept = ((n, line) for n, line in lines if line.strip() and not options.skips(n))
    head = [(n, line[:10_000]) for n, line in itertools.islice(kept, HEAD)]
    declared = _DECLARATION.fullmatch(head[0][1]) if head else None
    delimiter = options.delimiter or (declared[1] if declared else _delimiter(head, options))
    if delimiter in '"\0':
        raise DataError(f"Line {head[0][0]}: {delimiter!r} cannot separate cells.")
    joined = delimiter == " " and _has_spaced_intervals(head)
    declaration = head[0][0] if declared else 0
    blocks = functools.partial(_lines, text, delimiter, options, declaration, joined)
    batches = functools.partial(_batches, blocks, delimiter)
    return Grid(batches, None if delimiter == _NONE else delimiter, text=text.pieces)


def _has_spaced_intervals(head: list[_Line]) -> bool:
    """Whether the spaces of "0 - 1" or "< 5" alone give some lines more words than the header."""
    lines = [line for _, line in head if not is_comment(line)]
    header = [line for line in lines if not re.search(r"\d", line)][-1:]
    data = [line for line in lines if re.search(r"\d", line)]
    before = {len(line.split()) for line in header + data}
    after = {len(_INNER_SPACE.sub(_closed_up, line).split()) for line in header + data}
    return bool(header) and len(after) == 1 < len(before)


def _closed_up(match: re.Match[str]) -> str:
    return match[0].replace(" ", "")


def _delimiter(head: list[_Line], options: Options) -> str:
    if options.header:
        head = [(n, line) for n, line in head if n >= options.header]
    kept = [(n, line) for n, line in head if not is_comment(line) or re.match(r"#\w*\d", line)]
    if any(re.search(r"\d", line) and not is_comment(line) for _, line in kept):
        kept = [(n, line) for n, line in kept if not is_comment(line)]
    masked = [(n, re.sub(r'"[^"]*"', "0", line)) for n, line in kept]
    masked = [(n, _WIDE_SPACE.sub(lambda m: m[0] if m[0] == "\t" else " ", s)) for n, s in masked]
    words = {n for n, line in head if not re.search(r"\d", line) or n == options.header}
    data = [(n, line) for n, line in masked if n not in words and re.search(r"\d", line)]
    bare = [(n, line) for n, line in data if not re.search(r"[^\W\deE]|\d[-/:]\d", line)]
    if 2 * len(bare) >= len(data):
        data = bare
    if not data:  # words alone, as in a table of factors
        return next((c for c in "\t;|" if masked and all(c in line for _, line in masked)), ",")
    above = [line for n, line in head if n <= data[0][0] and (n, line) != data[0]]
    for candidate in "\t;|,":
        if any(candidate in line for _, line in data) and any(
            _is_header(line, candidate, options) for line in above
        ):
            return candidate
    names = (word for _, line in head if not re.search(r"\d", line) for word in line.split())
    if sum(is_known(name, options) for name in set(names)) < 2:  # else "1 - 5" is three cells
        data = _as_numbers(data)
    for candidate in "\t;|&":
        if 2 * sum(candidate in line.strip() for _, line in data) >= len(data):
            return candidate
    data = [(n, line.strip()) for n, line in data]
    headers = [line.strip() for line in above if options.header != 0 and not is_comment(line)]
    return _comma_or_space(data, headers[-1] if headers else None, options)


def _as_numbers(data: list[_Line]) -> list[_Line]:
    """Lines with a number for each interval, whose spaces and commas would pass for delimiters."""
    whole = 2 * sum(is_value(line) for _, line in data) > len(data)
    if len(data) == 1 and data[0][1].lstrip().startswith(("[", "(")):  # a list of two numbers
        return data
    numbers = []
    for n, line in data:
        # An end with a comma is kept, since 34,2-769 may be a time and a serial number.
        ends = [end for end in ends_of(line) or () if whole and "inf" not in end]
        numbers.append((n, max(ends, key=lambda end: "," in end, default=without_signs(line))))
    return numbers


def _is_header(line: str, delimiter: str, options: Options) -> bool:
    cells = line.split(delimiter)
    if len(cells) < 2 or (delimiter == "," and _is_one_name(line)):
        return False
    return any(is_known(cell, options) for cell in cells)


def _is_one_name(header: str) -> bool:
    """Whether its commas, if any, do not separate columns, as in "Time, hours"."""
    name, comma, rest = re.sub(r'"[^"]*"|\([^)]*\)', "", header).partition(",")
    return not comma or (rest.startswith(" ") and is_unit(rest) and not is_identifier(name))


def _comma_or_space(data: list[_Line], header: str | None, options: Options) -> str:
    """Either may stand between numbers or inside one."""
    lines = [line for _, line in data]
    with_comma = [(n, line) for n, line in data if "," in line]
    with_space = [(n, line) for n, line in data if re.search("[ \t]", line)]
    if not with_comma and not with_space:
        return _NONE
    if all(_is_one_number(line, options.decimal) for line in lines) and not options.flat:
        return _one_number_or_several(data, header, options)
    if header is not None and _commas_match(header, lines):
        return ","
    if _are_numbers_with_units(lines, header, options):
        return _NONE
    if not with_comma:
        return " "
    joined = [
        (n, w.rstrip(",")) for n, line in with_comma for w in line.split() if re.search(r"\d,\d", w)
    ]
    if with_space and joined and all(is_number(word.rstrip(".")) for _, word in joined):
        if options.decimal is None and any(", " in line for line in lines):
            raise _one_or_two(*joined[0], ",")
        return " "
    return " " if options.decimal == "," and with_space and joined else ","


def _commas_match(header: str, lines: list[str]) -> bool:
    """Whether commas part the lines as they do the header, while spaces would leave words."""
    words = (word for line in lines for word in line.split() if word != "and")
    return (
        not _is_one_name(header)
        and all(line.count(",") == header.count(",") for line in lines)
        and not all(is_number(word.strip(",.")) for word in words)
    )


def _asks_by_number(options: Options) -> bool:
    return any(str(name).isdecimal() for name in options.chosen.values())


def _are_numbers_with_units(lines: list[str], header: str | None, options: Options) -> bool:
    """Whether lines such as "40 h" are one cell each: nothing gives their words a column."""
    names = (header or "").split()
    if len(names) == 2 and not (speaks_of_time(names[1]) or is_unit(names[1])):
        return False
    if _asks_by_number(options):
        return False
    return any(map(has_unit, lines)) and all(has_unit(line) or is_number(line) for line in lines)


def _is_one_number(text: str, mark: str | None) -> bool:
    known = is_number(text) if mark is None else value_of(text, mark) is not None
    return known and not text.endswith(",")


def _one_number_or_several(data: list[_Line], header: str | None, options: Options) -> str:
    """Each line, such as 12,5 or 1 150, is a number or a row of them."""
    lines = [line for _, line in data]
    spaced = any(" " in line for line in lines)
    inner = " " if spaced else ","
    counts = [line.count(inner) for line in lines]
    if header is not None and not is_known(header, options):
        several = header.split() if spaced else []
        if sum(is_known(word, options) for word in several) > 1 or not _is_one_name(header):
            return inner
    if _asks_by_number(options) and not options.decimal:
        return inner
    if options.decimal or (not spaced and any(re.search(r",0\d", line) for line in lines)):
        return _NONE
    if header is not None:
        like_events = all(re.search(",[01]$", line) for line in lines)
        if not spaced and max(counts) == 1 and (is_known(header, options) or not like_events):
            return _NONE
        if any(a < b for a, b in itertools.pairwise(counts)):
            return _NONE
    raise _one_or_two(*next((n, line) for n, line in data if inner in line), inner)


def _one_or_two(line: int, text: str, inner: str) -> DataError:
    mark = "," if value_of(text, ".") is None else "."
    return DataError(
        f"Line {line}: {quote(text)} could be one number or several. For one, name the decimal "
        f"mark, as in {flag('decimal', mark)}; for several, use "
        f"{flag('delimiter', 'space' if inner == ' ' else inner)}."
    )


def _lines(
    text: Text, delimiter: str, options: Options, declaration: int, joined: bool, start: int
) -> Iterator[list[str]]:
    for block in text.blocks(start):
        # A line that is left out is emptied before it is split, lest its quotes swallow others.
        for first, last in (*options.skip, (declaration, declaration)):
            for row in range(max(first - start, 0), min(last - start + 1, len(block))):
                block[row] = "\n"
        start += len(block)
        if delimiter == " ":
            block = [_WIDE_SPACE.sub(" ", line).strip() + "\n" for line in block]
        yield [_INNER_SPACE.sub(_closed_up, line) for line in block] if joined else block


def _batches(
    read: Callable[[int], Iterator[list[str]]], delimiter: str, first: int
) -> Iterator[Batch]:
    # The extra line comes out as a row of its own unless a quotation is still open.
    blocks = itertools.chain(read(first), [[_NONE * 2]])
    raw = enumerate(itertools.chain.from_iterable(read(first)), first)
    reader = csv.reader(
        itertools.chain.from_iterable(blocks), delimiter=delimiter, skipinitialspace=True
    )
    last_row = next(csv.reader([_NONE * 2], delimiter=delimiter))
    # Batches end on the same lines wherever reading began, so the same fault is found first.
    for size in itertools.chain([BATCH - (first - 1) % BATCH], itertools.repeat(BATCH)):
        start = reader.line_num + first
        rows: list[Row] = []
        try:
            rows.extend(itertools.islice(reader, size))
        except csv.Error:
            raise _unclosed(_starts(rows, start, delimiter, raw)[-1]) from None
        if not rows:
            return
        ended = rows[-1] == last_row
        if ended:
            rows.pop()
        if reader.line_num + first - start == len(rows) + ended:
            yield range(start, start + len(rows)), rows
            continue
        *lines, _ = _starts(rows, start, delimiter, raw)
        if rows[-1][-1:] and rows[-1][-1].endswith(_NONE):
            raise _unclosed(lines[-1])
        yield lines, rows


def _starts(rows: list[Row], line: int, delimiter: str, raw: Iterator[_Line]) -> list[int]:
    """The line of each row and of the next, where quoted cells run over several lines."""
    starts = [line]
    for row in rows:
        first = starts[-1]
        continued = [part.split(delimiter) for cell in row for part in cell.split("\n")[1:]]
        if any(len(cells) >= len(row) and any(map(is_value, cells)) for cells in continued):
            source = (text for number, text in raw if number >= first)
            if not _is_well_quoted(list(itertools.islice(source, 1 + len(continued))), delimiter):
                raise _unclosed(first)
        starts.append(first + 1 + len(continued))
    return starts


def _is_well_quoted(lines: list[str], delimiter: str) -> bool:
    """Whether a row's lines are quoted as programs do it, and not joined by two stray marks."""
    try:
        lines[-1] = lines[-1].rstrip()
        (row,) = csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=True)
    except (csv.Error, ValueError, IndexError):
        return False
    # A closing mark at the very start of a cell is a ditto mark, or opens another quotation.
    return not any("\n" in cell and cell.rstrip(" ").endswith(delimiter) for cell in row) and (
        not any(cell.startswith(delimiter) and cell.endswith("\n") for cell in row)
    )


def _unclosed(line: int) -> DataError:
    return DataError(
        f'Line {line}: a cell runs on and on, as after a quotation mark (") that is not closed. '
        f"Correct it, or if the line is no observation, leave it out with {flag('skip', line)}."
    )
