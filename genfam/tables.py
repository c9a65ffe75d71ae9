"""A table as data, and its views: terminal, notebook, CSV, Markdown and LaTeX."""

from __future__ import annotations

import csv
import html
import io
import math
import numbers
import re
import textwrap
from collections.abc import Iterable, Sequence
from typing import Any

import attrs

from genfam.io.latex_tabular import Column, fitted_tabular
from genfam.io.writing import PathLike, write_atomically

__all__ = ["Table"]

_WIDTH = 100


def _is_number(cell: Any) -> bool:
    return isinstance(cell, numbers.Real) and not isinstance(cell, bool)


def _is_blank(cell: Any) -> bool:
    return cell is None or (_is_number(cell) and math.isnan(cell))


def limits_title(level: float, method: str, side: str = "both") -> str:
    """What the head of a table calls some limits, such as "95% Wald"."""
    return f"{100 * level:g}% {method.replace('wald', 'Wald')}{' one-sided' * (side != 'both')}"


def printable(text: str) -> str:
    """Text on one line, with no character that a terminal would act on."""
    return "".join(c if c.isprintable() else " " if c.isspace() else "?" for c in text)


def _markdown(text: str) -> str:
    return re.sub(r"([\\`*|<\[\]&~$#]|(?<!\w)_|_(?!\w))", r"\\\1", text)


@attrs.frozen(repr=False)
class Table:
    """Rows of numbers and text, with lines above and notes below. A NaN is shown as a dash."""

    columns: Sequence[str]
    rows: Sequence[Sequence[Any]]
    heading: Sequence[str] = ()
    notes: Sequence[str] = ()
    formats: dict[str, str] = attrs.field(factory=dict)
    """A format specification for the numbers of some columns."""

    def _cell(self, column: str, cell: Any) -> str:
        if _is_blank(cell):
            return "-"
        if not _is_number(cell) or isinstance(cell, numbers.Integral):
            return printable(str(cell))
        return format(cell, self.formats.get(column, ".6g") if abs(cell) < 1e12 else ".6g")

    def _texts(self) -> list[list[str]]:
        return [
            [self._cell(*pair) for pair in zip(self.columns, row, strict=True)] for row in self.rows
        ]

    def _numeric(self) -> list[bool]:
        return [
            all(_is_number(row[i]) or row[i] is None for row in self.rows)
            for i in range(len(self.columns))
        ]

    def __str__(self) -> str:
        grid = [list(map(printable, self.columns)), *self._texts()]
        widths = [max(map(len, column)) for column in zip(*grid, strict=True)]
        grid.insert(1, ["-" * width for width in widths])
        layout = list(zip(widths, self._numeric(), strict=True))
        lines = [
            "  ".join(
                c.rjust(w) if right else c.ljust(w)
                for c, (w, right) in zip(row, layout, strict=True)
            ).rstrip()
            for row in grid
        ]
        notes = [
            textwrap.fill(
                printable(note),
                _WIDTH,
                subsequent_indent="  ",
                break_long_words=False,
                break_on_hyphens=False,
            )
            for note in self.notes
        ]
        return "\n\n".join(
            "\n".join(part) for part in (list(map(printable, self.heading)), lines, notes) if part
        )

    __repr__ = __str__

    def __contains__(self, text: str) -> bool:
        return text in str(self)

    def _repr_html_(self) -> str:
        def row(cells: Sequence[str], tag: str) -> str:
            inner = (
                f'<{tag} style="text-align:{side}">{html.escape(c)}</{tag}>'
                for c, side in zip(cells, sides, strict=True)
            )
            return f"<tr>{''.join(inner)}</tr>"

        sides = ["right" if right else "left" for right in self._numeric()]
        head = row(self.columns, "th")
        body = "".join(row(cells, "td") for cells in self._texts())
        above = f"<p>{'<br>'.join(map(html.escape, self.heading))}</p>" if self.heading else ""
        below = "".join(f"<p>{html.escape(note)}</p>" for note in self.notes)
        return f"{above}<table><thead>{head}</thead><tbody>{body}</tbody></table>{below}"

    def to_csv(self, path: PathLike | None = None) -> str:
        """The rows with every digit. Text that a spreadsheet would run gets a quote first."""

        def safe(cell: Any) -> Any:
            if _is_blank(cell) or _is_number(cell):
                return (
                    ""
                    if _is_blank(cell)
                    else cell
                    if isinstance(cell, numbers.Integral)
                    else float(cell)
                )
            return f"'{cell}" if str(cell).lstrip().startswith(tuple("=+-@")) else cell

        lines = (_csv_line(map(safe, row)) for row in (self.columns, *self.rows))
        return _saved("".join(lines), path)

    def to_markdown(self, path: PathLike | None = None) -> str:
        """A pipe table, with its heading and notes."""
        rule = ["---:" if right else "---" for right in self._numeric()]
        head, *body = (
            [_markdown(printable(c)) for c in row] for row in (self.columns, *self._texts())
        )
        grid = "\n".join(f"| {' | '.join(row)} |" for row in (head, rule, *body))
        above, below = (
            [_markdown(printable(line)) for line in part] for part in (self.heading, self.notes)
        )
        return _saved("\n\n".join([*above, grid, *below]) + "\n", path)

    def to_latex(self, path: PathLike | None = None) -> str:
        """A tabular that needs no package. The heading and notes come as comments.

        One that is too wide for a page is set in small type, and if need be in stacked panels.
        """
        texts = self._texts()
        columns = [
            Column(printable(title), [row[i] for row in texts], numeric)
            for i, (title, numeric) in enumerate(zip(self.columns, self._numeric(), strict=True))
        ]
        above, below = (
            [f"% {printable(line)}" for line in part] for part in (self.heading, self.notes)
        )
        lines = [*above, *fitted_tabular(columns, self._label_count()), *below]
        return _saved("\n".join(lines) + "\n", path)

    def _label_count(self) -> int:
        """How many columns say what a row is: those before the first that holds a float."""
        figures = (
            i
            for i in range(len(self.columns))
            if any(isinstance(row[i], float) for row in self.rows)
        )
        return max(1, next(figures, 1))


def _csv_line(cells: Iterable[Any]) -> str:
    # The writer quotes a cell for a line break only if that character is in its own line ending.
    out = io.StringIO()
    csv.writer(out, lineterminator="\r\n").writerow(cells)
    return out.getvalue().removesuffix("\r\n") + "\n"


def _saved(text: str, path: PathLike | None) -> str:
    if path is not None:
        write_atomically(path, text)
    return text


class Tabular:
    """A result that prints as a table, and exports as one. Each export also writes to `path`."""

    __slots__ = ()

    def table(self) -> Table:
        """The result as rows and columns."""
        raise NotImplementedError

    def to_csv(self, path: PathLike | None = None) -> str:
        """The table as CSV."""
        return self.table().to_csv(path)

    def to_markdown(self, path: PathLike | None = None) -> str:
        """The table as Markdown."""
        return self.table().to_markdown(path)

    def to_latex(self, path: PathLike | None = None) -> str:
        """The table as LaTeX."""
        return self.table().to_latex(path)

    def __repr__(self) -> str:
        return str(self.table())

    def _repr_html_(self) -> str:
        return self.table()._repr_html_()
