"""A piece of the paper, and the LaTeX of its sentences and tables."""

from __future__ import annotations

import contextlib
import numbers
import re
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import attrs

from genfam.errors import reason_of
from genfam.io.latex_tabular import Column
from genfam.report.latex_tables import as_number, as_text, digits_of
from genfam.symbolic.printing import latex_name

# In points. The text is 16 cm wide, and tables are set in \footnotesize.
_LINE, _PADDING, _SMALL_TYPE = 455, 8, 0.86
_LEAST_FOR_TEXT = 70
_SHORT = 20
"""A table of no more rows is kept on one page."""
_LONGEST_WORD = 14
"""Anything longer may be broken at any character, since no hyphenation rule knows it."""


class Tex(str):
    """LaTeX, as opposed to text that has yet to be escaped."""

    __slots__ = ()


def text(words: object) -> Tex:
    """Text that is set as it stands, and can be broken into lines however long its words are."""
    if isinstance(words, Tex):
        return words
    pieces = re.findall(rf"[^\s(_/]{{1,{_LONGEST_WORD}}}[(_/]?|.", str(words), flags=re.DOTALL)
    joined = "".join(
        as_text(piece) + r"\penalty50{}" * bool(piece.strip() and after.strip())
        for piece, after in zip(pieces, [*pieces[1:], ""], strict=False)
    )
    return Tex(re.sub(r"^[\[*]", r"{}\g<0>", joined))  # which \\ or \item would take for its own


def code(words: object) -> Tex:
    """A family's text or a command, in a form that can be copied from the page."""
    plain = text(words).replace("'", r"\symbol{13}").replace(r"\_", r"\symbol{95}")
    plain = plain.replace(r"\textasciicircum{}", r"\symbol{94}")
    return Tex(rf"\texttt{{{plain}}}")


def name(parameter: str) -> Tex:
    """A parameter, as the formulas show it."""
    return Tex(f"${latex_name(parameter)}$")


def settings(values: Mapping[str, Any]) -> Tex:
    """Parameters with their values."""
    return Tex(", ".join(f"{name(n)}~=~{as_number(float(v), '.4g')}" for n, v in values.items()))


def _is_figure(cell: Any) -> bool:
    return cell is None or isinstance(cell, numbers.Real)


def _width(title: str, cells: Sequence[Any], style: str) -> float:
    """Of a column of numbers. A title's commands take no room."""
    digits = [digits_of(cell, style) for cell in cells if cell]
    return Column(re.sub(r"\\\w+|[${}^_]", "", title), digits, True).width(wrapped=False)


@attrs.define
class Part:
    """Some of the paper: its LaTeX, its figures, and its entries in results.json."""

    lines: list[str] = attrs.field(factory=list)
    files: dict[str, bytes] = attrs.field(factory=dict)
    results: dict[str, Any] = attrs.field(factory=dict)
    failures: dict[str, str] = attrs.field(factory=dict)

    def say(self, *sentences: str) -> None:
        """Add a paragraph of LaTeX."""
        self.lines += [" ".join(filter(None, sentences)), ""]

    def add(self, other: Part) -> None:
        """Add another part's LaTeX, figures and failures. Its results are the caller's to place."""
        self.lines += other.lines
        self.files |= other.files
        self.failures |= other.failures

    @contextlib.contextmanager
    def attempt(self, what: str) -> Iterator[None]:
        """If the block fails, the paper says why in that place, and goes on."""
        try:
            yield
        except MemoryError:
            raise
        except Exception as error:  # A plugin may raise anything.
            self.failures[what] = reason_of(error)
            self.say(rf"\emph{{Not made: {text(what)}.}}", text(reason_of(error)))

    def table(
        self,
        caption: str,
        columns: Sequence[str],
        rows: Sequence[Sequence[Any]],
        styles: Mapping[str, str] | None = None,
        notes: Sequence[str] = (),
    ) -> None:
        """Add a table that may run over pages. Columns of text share what the numbers leave.

        The caption and the notes are LaTeX. Titles and cells are text, unless they are `Tex`.
        """
        by_column = list(zip(*rows, strict=True))
        formats = [(styles or {}).get(title, ".4g") for title in columns]
        is_text = [not all(map(_is_figure, cells)) for cells in by_column]
        wanted = [
            _SMALL_TYPE * max(_printed_width(str(c)) for c in (title, *cells))
            if wraps
            else _SMALL_TYPE * _width(title, cells, style)
            for title, cells, style, wraps in zip(columns, by_column, formats, is_text, strict=True)
        ]
        layout, size = _layout(wanted, is_text)
        head = r"\toprule " + " & ".join(map(text, columns)) + r" \\ \midrule"
        body = [" & ".join(map(_cell, row, formats)) for row in rows]
        # \\* keeps rows on one page: all of a short table, and the ends of a long one.
        kept = range(len(body) - 1) if len(body) <= _SHORT else (0, 1, len(body) - 2)
        # The notes are in the table, to stay on its page, and in a box that does not widen it.
        box = rf"\makebox[0pt]{{\parbox[t]{{\textwidth}}{{\strut {' '.join(notes)}}}}}"
        foot = rf"\addlinespace[2pt]\multicolumn{{{len(columns)}}}{{c}}{{{box}}} "
        self.lines += [
            rf"{{{size}\setlength{{\tabcolsep}}{{{_PADDING // 2}pt}}",
            rf"\begin{{longtable}}{{{layout}}}",
            rf"\caption{{{caption}}} \\",
            rf"{head} \endfirsthead",
            rf"{head} \endhead",
            r"\bottomrule \endfoot",
            rf"\bottomrule {foot if any(notes) else ''}\endlastfoot",
            *(row + r" \\" + "*" * (i in kept) for i, row in enumerate(body)),
            r"\end{longtable}",
            "}",
            "",
        ]


def _cell(cell: Any, style: str) -> str:
    if not _is_figure(cell):
        return text(cell)
    return f"${cell}$" if isinstance(cell, numbers.Integral) else as_number(cell, style)


def _printed_width(cell: str) -> float:
    shown = re.sub(r"\\penalty50|\\(?:mathrm|raggedright|allowbreak)|[\\${}^]", "", cell)
    return Column(shown, [], False).width(wrapped=False)


def _layout(wanted: Sequence[float], is_text: Sequence[bool]) -> tuple[str, str]:
    """The columns' types, and the size of type. The widest columns of text wrap first."""
    pairs = list(zip(wanted, is_text, strict=True))
    room: float = _LINE - _PADDING * len(pairs)
    figures, texts = sum(w for w, t in pairs if not t), sorted(w for w, t in pairs if t)
    is_tight = figures + sum(min(w, _LEAST_FOR_TEXT) for w in texts) > room
    room -= figures * (7 / 8 if is_tight else 1)
    cap = max([(room - sum(texts[:i])) / (len(texts) - i) for i in range(len(texts))], default=room)
    kinds = ("r" if not t else "l" if w <= cap else f"L{{{int(cap)}pt}}" for w, t in pairs)
    return "".join(kinds), r"\scriptsize" if is_tight else r"\footnotesize"
