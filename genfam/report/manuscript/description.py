"""The section on the shapes that a family can take, and on the measures of some members."""

from __future__ import annotations

import functools
import math
import string
import warnings
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from genfam.api.distribution import Distribution
from genfam.api.family import Family
from genfam.errors import AccuracyWarning, listing
from genfam.plots import canvas
from genfam.report.latex_tables import as_number
from genfam.report.manuscript.figures import add_figure
from genfam.report.manuscript.members import members
from genfam.report.manuscript.parts import Part, Tex, settings, text
from genfam.report.shapes import shapes

_FEWEST_MEMBERS, _MOST_MEMBERS = 3, 6
"""In the tables of measures, which have a column for each."""
_LOG_BEYOND = 30
"""A feature that is so many times smaller than its axis shows only on a log scale."""
_TITLES = {"pdf": "density", "hazard": "hazard"}
_MEASURES: dict[str, dict[str, Callable[[Distribution], Any]]] = {
    "Moments": {
        "mean": lambda d: d.mean(),
        "second raw moment": lambda d: d.moment(2),
        "third raw moment": lambda d: d.moment(3),
        "fourth raw moment": lambda d: d.moment(4),
        "variance": lambda d: d.var(),
        "skewness": lambda d: d.skewness(),
        "kurtosis": lambda d: d.kurtosis(),
    },
    "Quantile measures": {
        "lower quartile": lambda d: d.ppf(0.25),
        "median": lambda d: d.median(),
        "upper quartile": lambda d: d.ppf(0.75),
        "Bowley skewness": lambda d: d.bowley_skewness(),
        "Moors kurtosis": lambda d: d.moors_kurtosis(),
    },
    "Entropies": {
        "Shannon": lambda d: d.entropy(),
        "Rényi, order 0.5": lambda d: d.renyi_entropy(0.5),
        "Rényi, order 2": lambda d: d.renyi_entropy(2),
        "Tsallis, order 2": lambda d: d.tsallis_entropy(2),
        "extropy": lambda d: d.extropy(),
    },
    "Risk measures": {
        "value at risk, 95%": lambda d: d.value_at_risk(0.95),
        "value at risk, 99%": lambda d: d.value_at_risk(0.99),
        "tail value at risk, 95%": lambda d: d.tail_value_at_risk(0.95),
        "tail value at risk, 99%": lambda d: d.tail_value_at_risk(0.99),
        "tail variance, 95%": lambda d: d.tail_variance(0.95),
    },
}
_MARKS = {
    r"\dagger": "It does not exist: it is infinite, or rests on an integral that diverges.",
    r"\ddagger": "It could not be computed to the usual accuracy.",
}


def _measured(measure: Callable[[Distribution], Any], d: Distribution) -> tuple[float, Tex]:
    """A value, and its cell. One that does not exist, or is in doubt, is marked."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", AccuracyWarning)
        value = float(measure(d))
    doubtful = any(w.category is AccuracyWarning for w in caught)
    mark = r"$^\ddagger$" if doubtful else "" if math.isfinite(value) else r"$^\dagger$"
    return value, Tex(as_number(value, "#.4g") + mark)


def _curves(ax: Any, of: str, shape: str, label: str, d: Distribution) -> None:
    """One shape on axes of its own, since members differ too much in scale to share any."""
    low, high = d.ppf(np.array([0.001, 0.99]) * d.cdf(np.inf))
    turns = np.ravel(d.hazard_shape().turning_points if of == "hazard" else d.modes())  # type: ignore[union-attr]
    start, end = map(float, d.support())
    turns = turns[(turns > start) & (turns < end)]
    if turns.size:  # each turn is in sight, with some of the curve beyond it
        outer = d.cdf(turns.min()) / 4, d.sf(turns.max()) / 4
        wider = np.array([d.ppf(outer[0]), d.isf(outer[1])])
        low, high = np.where(
            np.isfinite(wider), [min(low, wider[0]), max(high, wider[1])], [low, high]
        )
    marks = np.r_[turns, d.ppf(0.5 * d.cdf(np.inf))]
    log = low > 0 and math.isinf(end) and high > _LOG_BEYOND * marks.min()
    if not log and not turns.size:
        low = d.ppf(0.02 * d.cdf(np.inf)) if np.isinf(d.pdf(start)) else low
    x = (np.geomspace if log else np.linspace)(low, high, 600)
    y = getattr(d, of)(x)
    canvas.curve(ax, x, y, f"_{shape}")
    if log:
        canvas.log_scale(ax, "x")
    heights = getattr(d, of)(marks)
    if y.max() > _LOG_BEYOND * heights.min() > 0 and turns.size:
        canvas.log_scale(ax, "y")
    else:
        ax.set_ylim(0, 1.08 * min(y.max(), _LOG_BEYOND * heights.max()))
    ax.set(xlabel="x", ylabel=f"{_TITLES[of]} of {label}")


def _shapes(part: Part, family: Family, chosen: dict[Distribution, str]) -> None:
    found = shapes(family)
    for of, title in _TITLES.items():
        part.results[f"{title}_shapes"] = list(found[of])
        part.say(f"The {title} was found to take these shapes: {text(listing(found[of]))}.")
    part.say("They come from a numerical search of the domain, which may miss a rare shape.")
    part.results["shape_examples"] = found
    for of, title in _TITLES.items():
        panels = {}
        for shape, values in found[of].items():
            d = family(**values)
            label = chosen.setdefault(d, string.ascii_uppercase[len(chosen) % 26])
            draw = functools.partial(_curves, of=of, shape=shape, label=label, d=d)
            panels[shape.replace("creasing-", "cr.-")] = draw
        if panels:
            caption = f"A {title} of each shape. The members' values are in the next table."
            add_figure(
                part, f"{title}-shapes.pdf", caption, panels, across=2 if len(panels) == 4 else 3
            )


def _measures(part: Part, title: str, chosen: Mapping[Distribution, str]) -> None:
    cells = {n: [_measured(f, d) for d in chosen] for n, f in _MEASURES[title].items()}
    rows = [(n, *(cell for _, cell in row)) for n, row in cells.items()]
    notes = [f"$^{m}${why}" for m, why in _MARKS.items() if any(m in c for r in rows for c in r)]
    part.table(f"{title}, by member.", ("", *chosen.values()), rows, notes=notes)
    for n, row in cells.items():
        for label, (value, _) in zip(chosen.values(), row, strict=True):
            part.results["members"][label].setdefault(title.lower(), {})[n] = value


def properties(family: Family) -> Part:
    """The whole section."""
    part, chosen = (
        Part(results={"density_shapes": [], "hazard_shapes": []}),
        dict[Distribution, str](),
    )
    part.say(r"\section{Shapes and measures}")
    with part.attempt("the shapes"):
        _shapes(part, family, chosen)
    with part.attempt("the measures"):
        for d in members(family)[: max(_FEWEST_MEMBERS - len(chosen), 0)]:
            chosen.setdefault(d, string.ascii_uppercase[len(chosen)])
        part.results["members"] = {label: {"params": d.params} for d, label in chosen.items()}
        rows = [(label, settings(d.params)) for d, label in chosen.items()]
        part.table("The members in the figures and tables.", ("Member", "Values"), rows)
        for title in _MEASURES:
            with part.attempt(f"the {title.lower()}"):
                _measures(part, title, dict(list(chosen.items())[:_MOST_MEMBERS]))
    return part
