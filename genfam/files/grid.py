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

_COMMENT = re.compile(r"\s*(#(?![A-Z/0_]+[!?]|N/?A\b|NV\b|#+\s*$)|//|%|```)")


class Exact(str):
    """A workbook's numeric cell, whose decimal mark is not in doubt."""

    __slots__ = ()


@attrs.frozen
class Grid:
    """A file's rows. Each call of `batches` starts afresh."""

    batches: Callable[[], Iterator[Batch]]
    delimiter: str | None = None
    sheet: str | None = None

    def rows(self) -> Iterator[tuple[int, Row]]:
        """Each row with its line."""
        for lines, rows in self.batches():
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


def filled(row: Row) -> Row:
    """The cells that hold something."""
    return [cell for cell in row if cell.strip()]


def quote(text: str) -> str:
    """A cell or a line as a message shows it."""
    text = text.strip()
    return repr(text if len(text) <= 60 else f"{text[:57]}...")
