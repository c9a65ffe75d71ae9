"""The tables of a paper's application section, in LaTeX that needs no package."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Iterator, Sequence
from typing import Any

from genfam.api.fit import Fit
from genfam.api.regression import RegressionFit
from genfam.api.result import Result
from genfam.io.writing import PathLike, write_atomically
from genfam.report import measures
from genfam.selection.comparison import Comparison
from genfam.status import NO_MAXIMUM
from genfam.symbolic.printing import escape_latex, latex_name
from genfam.tables import Table, printable

_FITS_IN_A_TABLE = 12
_FEW_LIMITS, _FEW_FITS = 2, 6
_ESTIMATES_IN_A_ROW = 4
_COEFFICIENTS_IN_A_TABLE = 20  # they fit a page even if each name takes two lines
_MOST_FLOATS = 12  # LaTeX holds only so many tables back
_MARKS = {
    "boundary": ("a", "The best value is on a bound, or is only approached in a limit."),
    "unidentified": ("b", "Some parameters act only together."),
    "unbounded": ("c", "The likelihood is unbounded, so there are no estimates."),
    "failed": ("d", "No maximum was found."),
}


def as_text(words: str) -> str:
    """Text that is set as it stands, with no ligatures."""
    escaped = escape_latex(printable(words))
    return re.sub(r"([-!?`'])(?=[-`'])", r"\1{}", escaped).replace('"', r'\texttt{"}')


def digits_of(value: Any, style: str) -> str:
    """A number in that style, unless it is so large that it would widen its column."""
    return format(value, style if abs(value) < 1e9 else ".4g")


def as_number(value: Any, style: str) -> str:
    """A number as mathematics, or a dash if there is none."""
    if value is None or math.isnan(value):
        return "--"
    digits = digits_of(value, style).replace("inf", r"\infty")
    digits = re.sub(r"\.?e\+?(-?)0*(\d+)", r"{\\times}10^{\1\2}", digits.removesuffix("."))
    return f"${digits}$"


def marked_name(family: str, status: str) -> str:
    """A family's text, with the mark of its status."""
    mark = f"$^{{\\mathrm{{{_MARKS[status][0]}}}}}$" if status in _MARKS else ""
    return r"\raggedright " + as_text(family).replace("(", r"(\allowbreak{}") + mark


def _float(caption: str, layout: str, head: str, rows: Sequence[str], notes: Sequence[str]) -> str:
    lines = [
        r"\begin{table}[htbp]",
        r"\centering\footnotesize\setlength{\tabcolsep}{4pt}",
        rf"\caption{{{caption}}}\smallskip",
        rf"\begin{{tabular}}{{{layout}}}",
        r"\hline",
        rf"{head} \\",
        r"\hline",
        *rows,
        r"\hline",
        r"\end{tabular}",
        rf"\par\smallskip\parbox{{\linewidth}}{{{' '.join(notes)}}}",
        r"\end{table}",
    ]
    return "\n".join(lines) + "\n"


def footnotes(fits: Sequence[Result]) -> list[str]:
    """What the marks of these fits mean."""
    seen = {fit.status for fit in fits}
    return [f"$^{{\\mathrm{{{m}}}}}${note}" for s, (m, note) in _MARKS.items() if s in seen]


def _estimate_rows(fit: Fit) -> Iterator[str]:
    """The family on a line of its own, and under it each estimate over its standard error."""
    name = marked_name(str(fit.family), fit.status)
    yield rf"\multicolumn{{{_ESTIMATES_IN_A_ROW}}}{{p{{0.95\linewidth}}}}{{{name}}} \\"
    if fit.limit:
        yield rf"\multicolumn{{{_ESTIMATES_IN_A_ROW}}}{{l}}{{\quad in the limit,}} \\"
        yield from _estimate_rows(fit.limit)
        yield rf"\multicolumn{{{_ESTIMATES_IN_A_ROW}}}{{l}}{{\quad and as fitted,}} \\"
    names = [] if fit.status in NO_MAXIMUM else list(fit.params)
    for first in range(0, len(names), _ESTIMATES_IN_A_ROW):
        some = names[first : first + _ESTIMATES_IN_A_ROW]
        values = (f"${latex_name(n)}$ = {as_number(fit.params[n], '#.4g')}" for n in some)
        yield " & ".join(values) + r" \\"
        yield " & ".join(f"({as_number(fit.se[n], '#.3g')})" for n in some) + r" \\"


def _estimates(fits: Sequence[Fit], about: str) -> str:
    blocks = ["\n".join(_estimate_rows(fit)) + r"[3pt]" for fit in fits]
    return _float(
        f"Maximum likelihood estimates{about}.",
        "l" * _ESTIMATES_IN_A_ROW,
        rf"\multicolumn{{{_ESTIMATES_IN_A_ROW}}}{{l}}{{Family, estimates (standard errors)}}",
        blocks,
        ["A dash means that there is no valid standard error."]
        * any("(--)" in block for block in blocks)
        + footnotes(fits),
    )


def _regression_tables(fit: RegressionFit, about: str, effects: Sequence[str]) -> Iterator[str]:
    """A row for each parameter, with the ratio that a coefficient stands for."""
    if fit.status in NO_MAXIMUM:
        return
    ratios, rows = fit.ratios(), []
    for name, value in fit.params.items():
        breakable = as_text(name).replace(":", r":\allowbreak{}")
        label = f"${latex_name(name)}$" if name in fit.family.parameters else breakable
        cells = [
            rf"\raggedright {label}",
            as_number(value, "#.4g"),
            as_number(fit.se[name], "#.3g"),
        ]
        if name in ratios:
            *figures, kind = ratios[name]
            ratio, low, high = (as_number(figure, "#.4g") for figure in figures)
            cells += [as_text(kind), ratio, f"({low}, {high})"]
        rows.append(" & ".join(cells) + r" \\")
    head = r"Parameter & Estimate & Std.\ error & Kind & Ratio & 95\% Wald interval"
    sentences = [*(f"{line.removesuffix('.')}." for line in effects), measures.AT_ZERO]
    notes = [*map(as_text, [*sentences, *fit._problem.cautions]), *footnotes([fit])]
    family = marked_name(str(fit.family), fit.status).removeprefix(r"\raggedright ")
    for first in range(0, len(rows), _COEFFICIENTS_IN_A_TABLE):
        caption = f"Estimates of {family}{about}{', continued' if first else ''}."
        some = rows[first : first + _COEFFICIENTS_IN_A_TABLE]
        yield _float(caption, r"p{0.27\linewidth}rrlrr", head, some, notes)


def _measures(table: Table, fits: Sequence[Result], caption: str) -> str:
    statuses = {str(fit.family): fit.status for fit in fits}
    styles = [table.formats.get(column, "g") for column in table.columns[1:]]
    rows = [
        " & ".join([marked_name(family, statuses[family]), *map(as_number, cells, styles)]) + r" \\"
        for family, *cells in table.rows
    ]
    titles = {"family": "Family", "log-likelihood": r"$\log L$", "k": "$k$", "p": "$p$"}
    head = " & ".join(titles.get(column, as_text(column)) for column in table.columns)
    layout = r"p{0.34\linewidth}" + "r" * len(styles)
    shown = [fit for fit in fits if any(row[0] == str(fit.family) for row in table.rows)]
    return _float(caption, layout, head, rows, [*map(as_text, table.notes), *footnotes(shown)])


def _groups(
    fits: Sequence[Fit], size: int = _FITS_IN_A_TABLE
) -> Iterator[tuple[Sequence[Fit], str]]:
    """A table cannot run over a page, so a long one comes in parts."""
    for first in range(0, len(fits), size):
        yield fits[first : first + size], ", continued" if first else ""


def latex(
    comparison: Comparison[Any],
    path: PathLike | None = None,
    *,
    name: str = "",
    top: int | None = None,
) -> str:
    """Tables of the estimates, the criteria and the goodness of fit.

    `name` is the data's. With `top`, they hold only that many fits. With covariates each
    fit has a table of its estimates and ratios, and there is none of goodness of fit.
    """
    fits = measures.leading(comparison, top)
    about = f" for {as_text(name) or 'the data'} ($n = {comparison.sample.n}$)"
    if len(fits) < len(comparison.fits):
        about += f": the best {len(fits)} of {len(comparison.fits)} fits"
    # A fit with a limit takes over twice the room. A few of those leave a table within its page.
    size = _FITS_IN_A_TABLE if sum(bool(fit.limit) for fit in fits) <= _FEW_LIMITS else _FEW_FITS
    kinds: list[tuple[Callable[[Sequence[Fit]], Table], str]]
    kinds = [(measures.criteria, "Log-likelihood and information criteria")]
    if effects := comparison._effect_lines():
        parts = [table for fit in fits for table in _regression_tables(fit, about, effects)]
    else:
        parts = [_estimates(some, about + more) for some, more in _groups(fits, size)]
        kinds.append((measures.goodness, "Goodness of fit"))
    for make, title in kinds:
        for some, more in _groups(fits):
            if (table := make(some)).rows:
                parts.append(_measures(table, some, f"{title}{about}{more}."))
            elif not more:
                parts += [f"% {note}\n" for note in table.notes]
    parts += [
        f"% {as_text(f'{family} failed: {why}')}\n" for family, why in comparison.failures.items()
    ]
    if len(parts) > _MOST_FLOATS:
        parts = [p + "\\clearpage\n" * (i % _MOST_FLOATS == 0) for i, p in enumerate(parts, 1)]
    text = "\n".join(parts)
    if path is not None:
        write_atomically(path, text)
    return text
