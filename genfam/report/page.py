"""One web page about a comparison. It holds its own images, and loads nothing."""

from __future__ import annotations

import importlib.metadata
import math
from collections.abc import Iterable, Iterator
from html import escape
from typing import Any

import attrs
import numpy as np

from genfam.api.regression import RegressionFit
from genfam.api.result import CRITERIA, Result
from genfam.data.sample import Sample
from genfam.errors import listing
from genfam.io.writing import PathLike, write_atomically
from genfam.plots import canvas
from genfam.report import lives, measures, pictures
from genfam.selection.comparison import RANKINGS, Comparison
from genfam.selection.remarks import remarked
from genfam.status import NO_MAXIMUM, Status
from genfam.tables import Table, printable

_OPEN = 5
_REGULAR = "This is a regular maximum, and the search found nothing higher."
_NARROW = "Wald's limits assume a regular maximum, so here they can be far too narrow."
_FUNCTIONS = {
    "ndtr": "the standard normal cdf",
    "gammainc": "the regularised lower incomplete gamma function",
    "gammaincc": "the regularised upper incomplete gamma function",
    "betainc": "the regularised incomplete beta function",
    "loggamma_cdf": "the cdf of the log-gamma law with shape q, which is normal at q = 0",
}
_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"
_STYLE = """
body { font: 16px/1.5 system-ui, sans-serif; color: #1a1a1a; background: #fff;
  max-width: 68rem; margin: 2rem auto; padding: 0 1rem; overflow-wrap: break-word }
h1 { font-size: 1.7rem; line-height: 1.25 }
h2 { margin-top: 2.2rem; border-bottom: 1px solid #ccc }
p { max-width: 50rem }
.verdict { background: #eef5fa; border-left: 4px solid #0072b2; padding: .7rem 1rem }
.table, pre { overflow-x: auto }
.table p, footer { color: #555; font-size: .9rem; margin: .5rem 0 }
table { border-collapse: collapse; font-variant-numeric: tabular-nums; margin: .8rem 0 }
th, td { padding: .2rem .7rem; border-bottom: 1px solid #e4e4e4 }
th { border-bottom: 2px solid #999; white-space: nowrap }
td:first-child { overflow-wrap: anywhere; min-width: 7rem }
pre { background: #f5f5f5; padding: .6rem .8rem; white-space: pre-wrap }
.plots { display: grid; gap: 1.5rem;
  grid-template-columns: repeat(auto-fill, minmax(min(26rem, 100%), 1fr)) }
figure { margin: 0; break-inside: avoid }
figcaption { font-size: .9rem; min-height: 3em }
img { width: 100%; max-width: 36rem }
details { border-bottom: 1px solid #e4e4e4; padding: .6rem 0 }
summary { cursor: pointer }
.status { font-size: .85rem; padding: 0 .5rem; border-radius: .6rem; background: #fde7cf }
.converged { background: #e6e6e6 }
footer { margin-top: 2rem }
"""


def _tag(name: str, text: str, attributes: str = "") -> str:
    return f"<{name}{attributes}>{escape(printable(text))}</{name}>"


def _table(table: Table) -> str:
    shown = table._repr_html_() if table.rows else "".join(_tag("p", n) for n in table.notes)
    return f'<div class="table">{shown}</div>'


def _grid(figures: Iterable[str]) -> str:
    return f'<div class="plots">{"".join(figures)}</div>'


def _data(sample: Sample) -> Table:
    """Counts, and the range of the recorded times. A mean would mislead under censoring."""
    kinds = {kind: count for kind, count in sample.counts().items() if count}
    counted = sample if sample.weights is None else sample[sample.weights > 0]
    ends = np.r_[counted.lower, counted.upper]
    ends = ends[np.isfinite(ends)]
    cells: dict[str, float] = {"observations": sample.n, **kinds, "smallest": ends.min()}
    if sample.is_uncensored:
        cells["mean"] = np.average(sample.time, weights=sample.weights)
    cells["largest"] = ends.max()
    notes = []
    if sample.entry is not None:
        first, last = sample.entry.min(), sample.entry.max()
        notes.append(f"Units entered observation at times from {first:.6g} to {last:.6g}.")
    if sample.cutoff is not None:
        first, last = sample.cutoff.min(), sample.cutoff.max()
        notes.append(
            f"Units were seen only if they ended by cutoffs from {first:.6g} to {last:.6g}."
        )
    if sample.scheme:
        notes.append(f"The censoring scheme was {sample.scheme}.")
    return Table(list(cells), [list(cells.values())], notes=notes)


def _verdict(comparison: Comparison[Any]) -> str:
    if not comparison.fits or comparison.best.status in NO_MAXIMUM:
        return "No family has a maximum of the likelihood on these data, so none is ranked."
    best, by = comparison.best, RANKINGS.get(comparison.by, "cross-validation")
    rivals = [
        (str(fit.family), delta)
        for fit, delta in zip(comparison.fits[1:], comparison.deltas[1:], strict=True)
        if math.isfinite(delta)
    ]
    words = [f"{best.family} ranks first by {by}." if rivals else f"Only {best.family} is ranked."]
    if rivals and comparison.by in CRITERIA:
        close = [name for name, delta in rivals if delta < 2]
        named = listing(close if len(close) <= 4 else [*close[:3], f"{len(close) - 3} more"])
        words.append(
            f"The gap to {named} is below 2, so the data hardly tell them apart."
            if close
            else f"The next, {rivals[0][0]}, is {rivals[0][1]:.1f} behind."
        )
    if best.limit:
        words.append(
            f"The first tends to {best.limit.family}, whose estimates are those to report."
        )
    if best.status != Status.CONVERGED:
        words.append(f"The status of the first is {best.status}: read its diagnosis below.")
    words.append("A ranking does not show that any family fits well: look at the plots.")
    return " ".join(words)


def _ratios(fit: Result) -> list[str]:
    """The table of a regression's ratios, if it has any."""
    if not isinstance(fit, RegressionFit) or fit.status in NO_MAXIMUM:
        return []
    return [_table(fit.ratios().table())]


def _fit(place: int, fit: Result) -> Iterator[str]:
    yield f"<details{' open' if place <= _OPEN else ''}><summary>"
    yield _tag("b", f"{place}. {fit.family}")
    yield _tag("span", fit.status, f' class="status {escape(fit.status)}"') + "</summary>"
    if limit := fit.limit:
        yield _tag("p", f"It tends to {limit.family}, with {', '.join(limit._figures()[:2])}.")
        yield _table(attrs.evolve(limit.summary(), heading=(), notes=()))
        yield _tag(
            "p", f"The rest is about {fit.family} itself, on the way to that limit or at it."
        )
    if isinstance(fit, RegressionFit):
        yield _tag("p", measures.AT_ZERO)
    formula = fit.family.formula()
    yield f"<pre>{escape(formula)}</pre>"
    if terms := [f"{name} is {what}" for name, what in _FUNCTIONS.items() if f"{name}(" in formula]:
        yield _tag("p", f"Here {listing(terms)}.")
    for sentence in [_REGULAR] * (fit.status == Status.CONVERGED) + list(fit.notes):
        yield _tag("p", sentence)
    doubtful = fit.status == Status.BOUNDARY and any(map(math.isfinite, fit.se.values()))
    yield _table(attrs.evolve(fit.summary(), heading=(), notes=[_NARROW] * doubtful))
    yield from _ratios(fit)
    yield "</details>"


def _ranking(comparison: Comparison[Any], shown: int) -> Table:
    table = comparison._figures()
    if shown < len(comparison.fits):
        heading = [*table.heading, f"The best {shown} of {len(table.rows)} families."]
        table = attrs.evolve(table, rows=table.rows[:shown], heading=heading)
    return remarked(table, comparison.fits[:shown], columns=True)


def _of_one_law(comparison: Comparison, variable: str) -> Iterator[str]:
    yield "<h2>Plots</h2>"
    yield _grid(pictures.against_data(comparison, variable))
    if comparison.best.status not in NO_MAXIMUM:
        yield _tag("h2", f"Life figures of {comparison.best.family}")
        yield _table(lives.b_lives(comparison.best))
        yield _grid([pictures.on_paper(comparison.best, variable)])


def _of_regression(best: RegressionFit, variable: str) -> Iterator[str]:
    if best.status not in NO_MAXIMUM:
        yield _tag("h2", f"Effects under {best.family}")
        yield from _ratios(best)
        yield from (_tag("p", note) for note in best.notes)
        yield _grid(pictures.of_regression(best, variable))


def _body(
    comparison: Comparison[Any], top: int | None, description: str, variable: str
) -> Iterator[str]:
    fits = measures.leading(comparison, top)
    yield _tag("p", _verdict(comparison), ' class="verdict"')
    yield "<h2>Data</h2>"
    if description:
        yield _tag("p", description)
    yield _table(_data(comparison.sample))
    yield "<h2>Ranking</h2>"
    yield _table(_ranking(comparison, len(fits)))
    if not comparison.fits:
        return
    if comparison.effects:
        yield from _of_regression(comparison.best, variable)
        yield "<h2>Criteria</h2>"
        yield _table(measures.criteria(fits))
    else:
        yield from _of_one_law(comparison, variable)
        yield "<h2>Criteria and goodness of fit</h2>"
        yield _table(measures.criteria(fits))
        yield _table(measures.goodness(fits))
    yield "<h2>Estimates and diagnoses</h2>"
    for place, fit in enumerate(fits, 1):
        yield from _fit(place, fit)
    if (
        not comparison.effects
        and comparison.best.params
        and comparison.best.status not in NO_MAXIMUM
    ):
        profiles, left_out = pictures.profiles(comparison.best)
        yield _tag("h2", f"Profile likelihoods of {comparison.best.family}")
        if left_out:
            yield _tag("p", left_out)
        yield _grid(profiles)


def html(
    comparison: Comparison[Any],
    path: PathLike | None = None,
    *,
    name: str = "",
    description: str = "",
    variable: str = "",
    top: int | None = None,
) -> str:
    """A page with the data in brief, the ranking, plots, estimates and diagnoses.

    `name` and `description` are the data's, and `variable` labels the axis of time. With
    `top`, the tables hold only that many fits.
    """
    canvas.load("figure")
    title = f"Distributions fitted to {name or 'the data'}"
    lines = [
        '<!DOCTYPE html>\n<html lang="en">\n<head>\n<meta charset="utf-8">',
        '<meta name="viewport" content="width=device-width, initial-scale=1">',
        f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">',
        _tag("title", title),
        f"<style>{_STYLE}</style>\n</head>\n<body>",
        _tag("h1", title),
        *_body(comparison, top, description, variable),
        _tag(
            "footer",
            f"Fitted by maximum likelihood with genfam {importlib.metadata.version('genfam')}.",
        ),
        "</body>\n</html>\n",
    ]
    text = "\n".join(lines).encode(errors="replace").decode()
    if path is not None:
        write_atomically(path, text)
    return text
