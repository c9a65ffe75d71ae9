"""Rows of cells, as text and workbooks both supply them."""

from __future__ import annotations

import itertools
import re
from collections.abc import Callable, Iterable, Iterator, Sequence

import attrs

HEAD = 1000
"""The layout is judged from this many rows, and then enforced on all."""
BATCH = 500

Row = list[str]
Batch = tuple[Sequence[int], list[Row]]
"""Some rows, and the line on which each starts."""

UNSAVED = (
    "a formula with no saved result: the workbook has yet to be recalculated. Open it in a "
    "spreadsheet and save it"
)
"""What stands in a workbook's cell whose formula was never calculated."""

# Spreadsheets translate their errors: #N/A is #N/D, #NV or #YOK, and #VALUE! is #¡VALOR!.
_ERROR = (
    r"#(?:[¡¿]?[^\W\da-z][^\s,;a-z!?]*[!?]|[^\W\d]{1,2}/[^\W\d]{1,2}\b|#+\s*$"
    r"|(?:NA|NV|YOK|HIÁNYZIK|NEDOSTUPNÝ|NENÍ_K_DISPOZICI)\b)"
)
_COMMENT = re.compile(rf"\s*(?!{_ERROR})(#|//|%|```)")


class NumericCell(str):
    """A workbook's numeric cell, whose decimal mark is not in doubt."""

    __slots__ = ()


@attrs.frozen
class Grid:
    """A file's rows. Each call of `batches` starts afresh."""

    batches: Callable[[int], Iterator[Batch]]
    """Takes the line on which some row starts. The rows before it may be left out."""
    delimiter: str | None = None
    sheet: str | None = None
    text: Callable[[int], Iterator[str]] | None = None
    """A text file from a given line on, many whole lines at a time."""

    def rows(self) -> Iterator[tuple[int, Row]]:
        """Each row with its line."""
        for lines, rows in self.batches(1):
            yield from zip(lines, rows, strict=True)


def batched(rows: Iterable[tuple[int, Row]]) -> Iterator[Batch]:
    """Group rows that come with their lines."""
    remaining = iter(rows)
    while some := list(itertools.islice(remaining, BATCH)):
        yield [line for line, _ in some], [row for _, row in some]


def is_blank(row: Row) -> bool:
    """Whether no cell holds anything."""
    return not "".join(row).strip()


def is_comment(text: str) -> bool:
    """Whether a line starts as a comment does. A spreadsheet's #N/A or #DIV/0! does not."""
    return bool(_COMMENT.match(text))


def is_error(cell: str) -> bool:
    """Whether it is a spreadsheet's error, in any language."""
    return bool(re.match(_ERROR, cell.strip()))


def filled(row: Row) -> Row:
    """The cells that hold something."""
    return [cell for cell in row if cell.strip()]


def quote(text: str) -> str:
    """A cell or a line as a message shows it."""
    text = text.strip()
    return repr(text if len(text) <= 60 else f"{text[:57]}...")
