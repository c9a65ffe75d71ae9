"""The quick way through a long file: blocks of lines that hold only plain numbers and codes.

The first block with anything else, be it only an empty line, ends it. The usual way goes on from
there, so the results and the refusals are the same.
"""

from __future__ import annotations

import functools
import re
from collections.abc import Iterator

import attrs
import numpy as np

from genfam.files.body import MOST_CODES, Body
from genfam.files.cells import Cells
from genfam.files.events import Events
from genfam.files.numbers import Numbers
from genfam.symbolic.expr import Array

_CODE = re.compile(r'("?)((?!to\b)\w[\w. -]*)\1')
"""A cell that can neither start a comment nor join its neighbours, as in "1 to 2"."""
_NOT_THREE_DECIMALS = re.compile(r"\.(?!\d{3}\b)")


def _spellings(cells: Cells) -> list[str]:
    """Every different cell, in order, and perhaps more than once."""
    try:
        return cells.coded(MOST_CODES)[0]
    except ValueError:
        return cells.texts()


@attrs.define(slots=False)
class _Reader:
    """Converts blocks. Where one is not plain, it raises `ValueError`."""

    body: Body
    numbers: Numbers
    events: dict[str, Events]

    @property
    def _delimiter(self) -> str:
        return self.body.grid.delimiter or ";"

    def texts(self) -> Iterator[str]:
        """The blocks, from the first line of data."""
        if self.body.grid.text is None or not self.body.may_be_plain:
            raise ValueError("The layout is not plain.")
        return self.body.grid.text(self.body.layout.start)

    def _columns(self, text: str) -> list[Cells]:
        if not self._delimiter.isascii():
            raise ValueError("The delimiter is more than a byte.")
        return Cells.columns(text, self._delimiter, len(self.body.layout.headers))

    @functools.cached_property
    def _has_points_throughout(self) -> bool:
        """Whether every number has three decimals at first, and a point to the end of the file.

        `Numbers.mark` then gives a point, but only when it has searched every cell for a sign
        that 1.234 means 1234.
        """
        if self.numbers.asked or self._delimiter == ";":
            return False
        if _NOT_THREE_DECIMALS.search(next(self.texts())):
            return False
        places = [column for role, column in self.body.roles.items() if role not in self.events]
        try:
            blocks = map(self._columns, self.texts())
            return all(block[place].numbers(".")[1].all() for block in blocks for place in places)
        except ValueError:
            return False

    def _kinds(self, role: str, cells: Cells, line: int) -> Array:
        spellings, rows, codes = cells.coded(MOST_CODES)
        words = [match[2] for match in map(_CODE.fullmatch, spellings) if match]
        if len(words) < len(spellings):
            raise ValueError("A code is not plain.")
        return self.events[role].convert([line + row for row in rows], words).take(codes)

    def block(self, text: str, line: int) -> dict[str, Array]:
        """Each role's values in the block that starts on that line."""
        body, columns = self.body, self._columns(text)
        mark = "," if self._delimiter != "," and "," in text else "."
        flags = {body.roles[role] for role in self.events}
        parsed = {c: cells.numbers(mark) for c, cells in enumerate(columns) if c not in flags}
        if not all(np.isfinite(values).all() for values, _ in parsed.values()):
            raise ValueError("A number is too large.")
        is_marked = any(parsed[c][1].any() for c in set(body.roles.values()) - flags)
        if is_marked and mark != ("." if self._has_points_throughout else self.numbers.mark):
            raise ValueError("The file has the other decimal mark.")
        block = {
            role: self._kinds(role, columns[c], line) if role in self.events else parsed[c][0]
            for role, c in body.roles.items()
        }
        for column, values in body.seen.items():
            if len(values) <= MOST_CODES:
                values |= dict.fromkeys(_spellings(columns[column]))
        return block


def leading_blocks(
    body: Body, numbers: Numbers, events: dict[str, Events]
) -> Iterator[dict[str, Array] | None]:
    """Each role's values in the blocks from the first line of data, and None for one not plain."""
    reader, line = _Reader(body, numbers, events), body.layout.start
    try:
        for text in reader.texts():
            block = reader.block(text, line)
            line += len(next(iter(block.values())))
            yield block
    except ValueError:  # a refusal too, since the usual way knows which one comes first
        yield None
