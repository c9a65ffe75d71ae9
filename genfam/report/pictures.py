"""The plots of a report, as images inside the page."""

from __future__ import annotations

import base64
import functools
import math
import threading
from collections.abc import Callable, Iterator
from html import escape
from typing import Any

from genfam import plots
from genfam.api.fit import Fit
from genfam.api.regression import RegressionFit
from genfam.errors import GenfamError, listing
from genfam.plots import canvas, regression
from genfam.plots.profiles import curves_of, draw_profile
from genfam.selection.comparison import Comparison
from genfam.silence import silenced
from genfam.tables import printable

_LARGEST_PROFILED = 50_000
_LEVEL = 0.95
# Text stays text, so that the browser finds a font for any script. The salt keeps ids the same.
_STYLE = ["default", {"svg.fonttype": "none", "svg.hashsalt": "genfam", "font.size": 11}]
# A style is saved and restored for the whole process, so two threads must not overlap in one.
styling = threading.Lock()
_MOST_GROUPINGS = 6  # plots by group, each for another column
_MISSING_GLYPH = "Glyph|Matplotlib currently does not support"
_GUIDES: list[tuple[Callable[..., Any], str, str]] = [
    (plots.survival, "Survival", "A good fit stays close to the black curve of the data."),
    (plots.density, "Density", "The area of each bar is the estimated share of failures in it."),
    (plots.hazard, "Hazard", "The rate of failure among survivors. The data's own rate is noisy."),
    (
        plots.ttt,
        "Total time on test",
        "Concave where the hazard rises, and convex where it falls.",
    ),
    (plots.pp, "P-P", "A good fit follows the line. This shows the middle of the data best."),
    (plots.qq, "Q-Q", "A good fit follows the line. This shows the tails best."),
]
_REGRESSION_GUIDES: list[tuple[Callable[..., Any], str, str]] = [
    (regression.coefficients, "Coefficients", "Each is per unit of its column. No effect is 0."),
    (regression.qq, "Quantile residuals", "A good fit follows the line."),
    (regression.cox_snell, "Cox-Snell residuals", "A good fit follows the line. Its end is noisy."),
]


def _svg(draw: functools.partial[Any], variable: str) -> str:
    with styling, canvas.load("style").context(_STYLE), silenced(message=_MISSING_GLYPH):
        figure = canvas.load("figure").Figure()
        ax = draw(ax=canvas.new_axes(figure))
        if variable and draw.func in (
            plots.survival,
            plots.density,
            plots.hazard,
            plots.probability,
            regression.survival,
        ):
            ax.set_xlabel(canvas.literal(printable(variable)))
        return base64.b64encode(canvas.svg(figure)).decode()


def _figure(draw: functools.partial[Any], title: str, guide: str, variable: str = "") -> str:
    try:
        source = f"data:image/svg+xml;base64,{_svg(draw, variable)}"
        image = f'<img alt="{escape(title)} plot" src="{source}">'
    except GenfamError as error:
        image, guide = "", f"Not drawn. {error}"
    except Exception as error:  # whatever one picture raises, the rest of the page is still wanted
        image, guide = "", f"Not drawn. Plotting failed with {type(error).__name__}: {error}"
    return (
        f"<figure><figcaption><b>{escape(title)}.</b> {escape(guide)}</figcaption>{image}</figure>"
    )


def against_data(comparison: Comparison, variable: str) -> Iterator[str]:
    """The best fits against the data, in each way."""
    for plot, title, guide in _GUIDES:
        yield _figure(functools.partial(plot, comparison), title, guide, variable)


def of_regression(best: RegressionFit, variable: str) -> Iterator[str]:
    """A regression's coefficients, residuals, and curves by each of its first columns."""
    for plot, title, guide in _REGRESSION_GUIDES:
        yield _figure(functools.partial(plot, best), title, guide)
    guide = "Each group's mean fitted curve should stay close to the thin curve of its data."
    for name in list(best._covariates.columns)[:_MOST_GROUPINGS]:
        draw = functools.partial(regression.survival, best, by=name)
        yield _figure(draw, f"Survival by {printable(name)}", guide, variable)


def on_paper(best: Fit, variable: str) -> str:
    """A fit's probability plot."""
    guide = "A good fit follows the points. Only the paper's own law is a straight line."
    return _figure(functools.partial(plots.probability, best), "Probability", guide, variable)


def profiles(best: Fit) -> tuple[list[str], str]:
    """A fit's profiles, and a sentence on those that are left out, if any."""
    if len(best.sample) > _LARGEST_PROFILED:
        return [], f"Profiles are left out for more than {_LARGEST_PROFILED:,} rows."
    guide = f"The values above the dashed line form its {_LEVEL:.0%} interval."
    lacking = [name for name, se in best.se.items() if not math.isfinite(se)]
    names = [name for name in best.se if name not in lacking]
    # Found within the first picture, so that a failure costs no more than the pictures.
    curves = functools.cache(lambda: dict(zip(names, curves_of(best, names, _LEVEL), strict=True)))

    def draw(name: str, ax: Any) -> Any:
        return draw_profile(best, name, *curves()[name], _LEVEL, ax)

    figures = [_figure(functools.partial(draw, n), f"Profile of {n}", guide) for n in names]
    note = f"Left out for want of a standard error: {listing(lacking)}." if lacking else ""
    return figures, note
