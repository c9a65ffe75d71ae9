"""The rows of an xlsx workbook."""

from __future__ import annotations

import contextlib
import functools
import importlib
import itertools
import warnings
import zipfile
from collections.abc import Iterator
from typing import IO, Any

from genfam.errors import DataError, listing
from genfam.files.grid import Batch, Exact, Grid, Row, batched
from genfam.files.names import plain
from genfam.files.numbers import is_number
from genfam.files.options import Options, flag

MAX_UNPACKED = 500_000_000
_LAST_ROW = 1 << 20


@contextlib.contextmanager
def _guarded() -> Iterator[None]:
    """openpyxl raises errors of every kind at damage, and warns of styles that do not matter."""
    try:
        with warnings.catch_warnings():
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


def _has_formulas(archive: zipfile.ZipFile) -> bool:
    for name in archive.namelist():
        if "sheet" in name:
            with archive.open(name) as part:
                block = b""
                while more := part.read(1 << 20):
                    block = block[-3:] + more
                    if b"</f>" in block or b":f>" in block:
                        return True
    return False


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
    return any(cell.data_type in ("f", "d") or is_number(_text(cell)) for cell in cells)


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
        return Exact(repr(cell.value))
    return "" if cell.value is None else str(cell.value)


def _rows(values: Any, formulas: Any, options: Options) -> Iterator[tuple[int, Row]]:
    written = itertools.repeat(()) if formulas is None else formulas.iter_rows()
    for line, (cells, sources) in enumerate(zip(values.iter_rows(), written, strict=False), 1):
        if line > _LAST_ROW:
            raise DataError(f"The sheet is past the format's limit of {_LAST_ROW:,} rows.")
        row = [_text(cell) for cell in cells]
        for index, (cell, source) in enumerate(zip(cells, sources, strict=False)):
            # Not to be taken for an empty cell, which may mean an empty row or a censored time.
            if source.data_type == "f" and cell.value is None and cell.data_type != "str":
                row[index] = "=(formula with no saved result: save it in a spreadsheet)"
        yield line, [] if options.skips(line) else row


def _batches(values: Any, formulas: Any, options: Options) -> Iterator[Batch]:
    batches = batched(_rows(values, formulas, options))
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
        values = _load(file, values=True)
        formulas = _load(file, values=False) if _has_formulas(archive) else None
        title = _choose(formulas or values, options.sheet)
    sheets = values[title], formulas and formulas[title]
    return Grid(functools.partial(_batches, *sheets, options), sheet=title)
