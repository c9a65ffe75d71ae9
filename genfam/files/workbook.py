"""The rows of an xlsx workbook."""

from __future__ import annotations

import contextlib
import functools
import importlib
import itertools
import re
import warnings
import zipfile
from collections.abc import Iterator
from typing import IO, Any

import attrs

from genfam.errors import DataError, listing
from genfam.files.grid import UNSAVED, Batch, Grid, NumericCell, Row, batched, is_blank
from genfam.files.marks import is_value
from genfam.files.names import plain
from genfam.files.options import Options, flag
from genfam.silence import silenced

MAX_UNPACKED = 500_000_000
_LAST_ROW = 1 << 20
_BLOCK = 1 << 20
_LONGEST_TAG = 200
"""Blocks of XML overlap by this many bytes, so that no tag is missed at a seam."""


@contextlib.contextmanager
def _guarded() -> Iterator[None]:
    """openpyxl raises errors of every kind at damage, and warns of styles that do not matter."""
    try:
        with silenced():
            warnings.filterwarnings("ignore", module="openpyxl")
            yield
    except (DataError, MemoryError):
        raise
    except Exception as error:
        raise DataError(
            f"The workbook is damaged ({error!s:.80}). Save it again as xlsx or CSV."
        ) from error


def _check_archive(archive: zipfile.ZipFile) -> None:
    if not any(
        name.startswith("xl/") and name.endswith("workbook.xml") for name in archive.namelist()
    ):
        raise DataError(
            "The file is a zip archive or a document such as .ods, but no xlsx workbook. "
            "Save the data as CSV or xlsx."
        )
    # zipfile unpacks no more than these sizes say.
    if sum(part.file_size for part in archive.infolist()) > MAX_UNPACKED:
        raise DataError(
            f"The workbook unpacks to more than the limit of {MAX_UNPACKED:,} bytes. "
            "Save the sheet as CSV."
        )


def _search(archive: zipfile.ZipFile, name: str, pattern: bytes) -> Iterator[bytes]:
    """The matches in one part of the workbook, some perhaps twice."""
    with archive.open(name) as part:
        block = b""
        while more := part.read(_BLOCK):
            block = block[-_LONGEST_TAG:] + more
            yield from re.findall(pattern, block)


def _mentions(archive: zipfile.ZipFile, part: str, pattern: bytes) -> bool:
    names = (name for name in archive.namelist() if part in name)
    return any(match for name in names for match in _search(archive, name, pattern))


def _merged(archive: zipfile.ZipFile, sheet: Any) -> dict[int, list[tuple[int, int, int]]]:
    """By its first line, each merged range's last line, and its first and last column from 0."""
    utils = importlib.import_module("openpyxl.utils")
    pattern = rb"""mergeCell\s+ref=["']([A-Z$\d]+:[A-Z$\d]+)["']"""
    ranges: dict[int, list[tuple[int, int, int]]] = {}
    # openpyxl reports merged cells only if it loads the whole workbook into memory.
    for text in set(_search(archive, sheet._worksheet_path, pattern)):
        left, top, right, bottom = utils.range_boundaries(text.decode())
        ranges.setdefault(top, []).append((bottom, left - 1, right - 1))
    return ranges


def _placeholders(values: Any, formulas: Any) -> set[int]:
    """The columns in which no formula has a result but 0, which is what libraries write."""
    results: dict[int, bool] = {}
    for cells, sources in zip(values.iter_rows(), formulas.iter_rows(), strict=False):
        for index, (cell, source) in enumerate(zip(cells, sources, strict=False)):
            if source.data_type == "f":
                results[index] = results.get(index, False) or _text(cell) not in ("0", "")
    return {index for index, calculated in results.items() if not calculated}


def _load(file: IO[bytes], values: bool) -> Any:
    try:
        openpyxl = importlib.import_module("openpyxl")
    except ImportError:
        raise DataError(
            "Reading xlsx needs openpyxl, the extra genfam[excel]. Run `pip install openpyxl`, "
            "or save the sheet as CSV."
        ) from None
    book = openpyxl.load_workbook(file, read_only=True, data_only=values, keep_links=False)
    for sheet in book.worksheets:
        sheet.reset_dimensions()  # some programs state too few rows
    return book


def _has_numbers(sheet: Any) -> bool:
    cells = (cell for row in sheet.iter_rows() for cell in row if cell.value is not None)
    return any(cell.data_type in ("f", "d") or is_value(_text(cell)) for cell in cells)


def _choose(book: Any, asked: str | int | None) -> str:
    titles: list[str] = [sheet.title for sheet in book.worksheets]
    if asked is None:
        visible = [sheet for sheet in book.worksheets if sheet.sheet_state == "visible"]
        titles = [sheet.title for sheet in visible if _has_numbers(sheet)]
        if not titles:
            raise DataError(
                "No visible sheet has a cell that is a number. Name one with "
                f"{flag('sheet', 'NAME')}."
            )
        if len(titles) > 1:
            raise DataError(
                f"The sheets {listing(map(repr, titles))} each hold numbers. Choose one, as in "
                f"{flag('sheet', titles[0])}."
            )
        return titles[0]
    if isinstance(asked, str):
        alike = [title for title in titles if plain(title) == plain(asked)]
        if asked in titles or len(alike) == 1:
            return asked if asked in titles else alike[0]
    if str(asked).isdecimal() and 1 <= int(asked) <= len(titles):
        return titles[int(asked) - 1]
    raise DataError(f"There is no sheet {asked!r}. The sheets are {listing(map(repr, titles))}.")


def _text(cell: Any) -> str:
    if type(cell.value) in (int, float):
        return NumericCell(repr(cell.value))
    return "" if cell.value is None else str(cell.value)


@attrs.frozen
class _Sheet:
    """A sheet's saved values, and what is needed to interpret them."""

    values: Any
    formulas: Any
    """The same sheet with formulas in place of their results, if the workbook has any."""
    uncalculated: set[int]
    merged: dict[int, list[tuple[int, int, int]]]

    def rows(self) -> Iterator[tuple[int, Row]]:
        """Each row's text, with its line."""
        written = itertools.repeat(()) if self.formulas is None else self.formulas.iter_rows()
        both = zip(self.values.iter_rows(), written, strict=False)
        for line, (cells, sources) in enumerate(both, 1):
            if line > _LAST_ROW:
                raise DataError(f"The sheet is past the format's limit of {_LAST_ROW:,} rows.")
            row = [_text(cell) for cell in cells]
            for index, (cell, source) in enumerate(zip(cells, sources, strict=False)):
                # Not to be taken for an empty cell, which may mean a censored time.
                unsaved = cell.value is None and cell.data_type != "str"
                if source.data_type == "f" and (unsaved or index in self.uncalculated):
                    row[index] = UNSAVED
            yield line, row

    def unmerged(self) -> Iterator[tuple[int, Row]]:
        """The rows, with a merged range's value in each of its cells.

        A row that holds nothing of its own stays empty. Only a number spreads sideways, and only
        into a column that is in use: a title across the table is one cell.
        """
        spans: list[tuple[int, int, int, str]] = []
        in_use: set[int] = set()
        for line, row in self.rows():
            spans = [span for span in spans if span[0] >= line]
            starting = self.merged.get(line, [])
            spans += [(*span, row[span[1]]) for span in starting if span[1] < len(row)]
            in_use.update(c for c, cell in enumerate(row) if cell)
            for _, left, right, value in [] if is_blank(row) else spans:
                beside = [c for c in in_use if left < c <= right and is_value(value)]
                for column in (left, *beside):
                    row += [""] * (column + 1 - len(row))
                    row[column] = value
            yield line, row


def _batches(sheet: _Sheet, options: Options, _first: int) -> Iterator[Batch]:
    rows = sheet.unmerged() if sheet.merged else sheet.rows()
    batches = batched((line, [] if options.skips(line) else row) for line, row in rows)
    while True:
        with _guarded():
            batch = next(batches, None)
        if batch is None:
            return
        yield batch


def sheet_of(file: IO[bytes], options: Options) -> Grid:
    """The rows of the sheet that was asked for, or of the only one with numbers."""
    with _guarded(), zipfile.ZipFile(file) as archive:
        _check_archive(archive)
        book = _load(file, values=True)
        written = _load(file, values=False) if _mentions(archive, "sheet", rb"[/:]f>") else None
        title = _choose(written or book, options.sheet)
        values, formulas = book[title], written and written[title]
        stale = formulas and _mentions(archive, "workbook.xml", rb"""fullCalcOnLoad=["'][1t]""")
        uncalculated = _placeholders(values, formulas) if stale else set()
        sheet = _Sheet(values, formulas, uncalculated, _merged(archive, values))
    return Grid(functools.partial(_batches, sheet, options), sheet=title)
