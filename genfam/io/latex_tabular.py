"""Rows of text as a LaTeX tabular that needs no package, and fits the width of a page."""

from __future__ import annotations

import re
from collections.abc import Sequence

import attrs

from genfam.symbolic.printing import escape_latex

# Lengths are in points, for the standard article class at 10pt, whose page is the narrowest.
_ROOM = 330  # its line, less a paragraph's indent
_PADDING, _TIGHT_PADDING = 6, 4  # on each side of a column: LaTeX's own, and ours to save room
_SMALL_TYPE = 0.86  # the width of \footnotesize, as a share of the normal size
_WRAPPED = 110  # longer text is broken into lines, since it would crowd out the numbers
_LINES_ON_A_PAGE = 45  # more than these cannot be kept together in one box
# The widest of each class of characters in Computer Modern. The rest count as an M.
_CHARACTERS = {
    r"[ijl.,:;!']": 3.1,
    r"[frst()\[\] ]": 4.0,
    r"[0-9aceogz_]": 5.0,
    r"[bdhknpquvxy]": 5.6,
    r"[A-LN-VX-Zw=+-]": 7.8,
}
_WIDEST_CHARACTER = 9.2
_POWER_OF_TEN = 14  # how much wider a printed power of ten is than its "e-05"
_EXPONENT = r"e\+?(-?)0*(\d+)"


def _width(text: str, numeric: bool) -> float:
    """An estimate that errs on the wide side. Only LaTeX could measure it."""
    widths = (
        next((w for kind, w in _CHARACTERS.items() if re.match(kind, c)), _WIDEST_CHARACTER)
        for c in text
    )
    return sum(widths) + _POWER_OF_TEN * (numeric and "e" in text)


def _cell(text: str, numeric: bool) -> str:
    if text == "-":
        return "--"
    if not numeric:  # After the end of a row, [ or * would be read as its option.
        return re.sub(r"^[\[*]", r"{}\g<0>", escape_latex(text))
    digits = re.sub(_EXPONENT, r" \\times 10^{\1\2}", text)
    return "$" + digits.replace("inf", r"\infty").replace("%", r"\%") + "$"


@attrs.frozen
class Column:
    """A title over the texts of its cells."""

    title: str
    texts: Sequence[str]
    numeric: bool

    def width(self, *, wrapped: bool) -> float:
        """That of its widest cell."""
        widths = [_width(self.title, False), *(_width(t, self.numeric) for t in self.texts)]
        return min(max(widths), _WRAPPED / _SMALL_TYPE) if wrapped else max(widths)

    def cells(self, *, wrapped: bool) -> list[str]:
        """The title and the cells, as LaTeX."""
        cells = []
        for text, numeric in [(self.title, False), *((t, self.numeric) for t in self.texts)]:
            cell = _cell(text, numeric)
            if wrapped and _width(text, numeric) * _SMALL_TYPE > _WRAPPED:
                breakable = re.sub(r"\(|\\_", r"\g<0>\\allowbreak{}", cell)
                cell = rf"\parbox[t]{{{_WRAPPED}pt}}{{\raggedright {breakable}\strut}}"
            cells.append(cell)
        return cells


def _tabular(columns: Sequence[Column], *, wrapped: bool, row_end: str = r"\\") -> list[str]:
    rows = zip(*(column.cells(wrapped=wrapped) for column in columns), strict=True)
    head, *body = [f"{' & '.join(row)} {row_end}" for row in rows] or [row_end]
    sides = "".join("r" if column.numeric else "l" for column in columns)
    begin = rf"\begin{{tabular}}{{{sides}}}"
    return [begin, r"\hline", head, r"\hline", *body, r"\hline", r"\end{tabular}"]


def _small_width(columns: Sequence[Column]) -> float:
    return sum(c.width(wrapped=True) * _SMALL_TYPE + 2 * _TIGHT_PADDING for c in columns)


def _panels(columns: Sequence[Column], labels: int) -> list[list[Column]]:
    """Groups of columns that each fit in small type, and each start with the labels of the rows."""
    while labels > 1 and _small_width(columns[:labels]) > _ROOM / 2:
        labels -= 1
    panels = [list(columns[: labels + 1])]
    for column in columns[labels + 1 :]:
        if _small_width([*panels[-1], column]) > _ROOM:
            panels.append(list(columns[:labels]))
        panels[-1].append(column)
    return panels


def fitted_tabular(columns: Sequence[Column], labels: int) -> list[str]:
    """The lines of a tabular. A wide one is set in small type, and if need be in stacked panels.

    The first `labels` columns say what each row is, and are repeated in every panel.
    """
    if sum(column.width(wrapped=False) + 2 * _PADDING for column in columns) <= _ROOM:
        return _tabular(columns, wrapped=False)
    first, *rest = _panels(columns, labels)
    lines = _tabular(first, wrapped=True)
    boxed = bool(rest) and (1 + len(rest)) * (2 + len(columns[0].texts)) <= _LINES_ON_A_PAGE
    for panel in rest:
        lines.append(r"\tabularnewline\noalign{\medskip}" if boxed else r"\par\medskip")
        # These rows continue those above. A program that finds rows by \\ meets each only once.
        lines += _tabular(panel, wrapped=True, row_end=r"\tabularnewline")
    if boxed:
        lines = [r"\begin{tabular}{@{}l@{}}", *lines, r"\end{tabular}"]
    return [rf"{{\footnotesize\setlength{{\tabcolsep}}{{{_TIGHT_PADDING}pt}}%", *lines, "}"]
