"""Axes, line styles, labels and legends. matplotlib is loaded here, on first use."""

from __future__ import annotations

import contextlib
import importlib
import io
import os
import re
import sys
import textwrap
from typing import TYPE_CHECKING, Any

import numpy as np

from genfam.errors import ParameterError
from genfam.symbolic.expr import Array

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_POINTS = 400  # more markers than this only overlap
MOST_STEPS = 2000  # of a curve of data; more are finer than a figure shows
_WIDTH, _HEIGHT = 6.4, 3.9  # in inches, without the legend
_MARGINS = 1.0  # the inches of that height that labels take
_POINTS_AN_INCH = 72  # the unit of SVG
_OWN = "genfam"
INK, GREY, PALE = "#1a1a1a", "#777777", "#dddddd"
# Okabe and Ito's colours. Dashes and markers differ too, so that a curve is known in grey.
_COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#555555")
_DASHES = ((), (5, 2), (1, 1.3), (6, 1.5, 1, 1.5), (2.5, 2.5), (6, 1.5, 1, 1.5, 1, 1.5))
_MARKERS = "os^DvPX*"
_CURVE = "curve"
_LINE_LENGTH = 64
_SUPERSCRIPTS = "⁰¹²³⁴⁵⁶⁷⁸⁹⁻⁻"
_RAISED = str.maketrans("0123456789-\N{MINUS SIGN}", _SUPERSCRIPTS)
_NUMBER = re.compile("[0-9.+\N{MINUS SIGN}\N{MULTIPLICATION SIGN}" + _SUPERSCRIPTS + "]*")
_LARGEST = 1e305  # matplotlib's margins and ticks need some room below the largest float


def _import_matplotlib() -> None:
    """Import it, even if MPLBACKEND names a back end that it lacks. A report needs none.

    A notebook hands its own back end down to the commands that it starts, and at one that is not
    installed the import itself fails. So the variable is hidden, and applied afterwards.
    """
    backend = None if "matplotlib" in sys.modules else os.environ.pop("MPLBACKEND", None)
    try:
        matplotlib = importlib.import_module("matplotlib")
    finally:
        if backend is not None:
            os.environ["MPLBACKEND"] = backend
    if backend:
        with contextlib.suppress(ValueError):
            matplotlib.rcParams["backend"] = backend


def load(module: str) -> Any:
    """A module of matplotlib, or an error that says how to get it."""
    try:
        _import_matplotlib()
    except ImportError:
        raise ModuleNotFoundError(
            "Plots and reports need matplotlib, which is not installed. "
            "Run `pip install matplotlib`.",
            name="matplotlib",
        ) from None
    return importlib.import_module(f"matplotlib.{module}")


def new_axes(figure: Any) -> Axes:
    """Axes that fill an empty figure, which will grow to hold their legend."""
    figure.set(size_inches=(_WIDTH, _HEIGHT), layout_engine="constrained", gid=_OWN)
    ax: Axes = figure.add_subplot()
    ax.spines[["top", "right"]].set_visible(False)
    return ax


def axes(ax: Axes | None) -> Axes:
    """The given axes, or those of a new figure."""
    if ax is None:
        return new_axes(load("pyplot").figure())
    if not isinstance(ax, load("axes").Axes):
        raise ParameterError(f"ax must be one matplotlib Axes; got {ax!r:.80}.")
    return ax  # type: ignore[no-any-return]


def literal(text: str) -> str:
    """Text that matplotlib shows as it stands, broken into lines after spaces and brackets."""
    lines = [""]
    for word in re.split(r"(?<=[ (])(?<!= )(?!=)", " ".join(text.split())):
        if len(lines[-1] + word.rstrip()) > _LINE_LENGTH:
            lines += textwrap.wrap(word, _LINE_LENGTH, drop_whitespace=False)
        else:
            lines[-1] += word
    shown = "\n".join(line.rstrip() for line in lines if line).replace("$", r"\$")
    return f" {shown}" if shown.startswith("_") else shown  # which would hide it from a legend


def _drawable(values: Any) -> Array:
    return np.where(np.abs(values) <= _LARGEST, values, np.nan)


def curve(ax: Axes, x: Any, y: Any, label: str, *, points: bool = False, **more: Any) -> Any:
    """Draw in the next style that these axes have not used, and return the colour."""
    place = sum((line.get_gid() or "").startswith(_CURVE) for line in ax.lines)
    colour = _COLOURS[place % len(_COLOURS)]
    dashes = _DASHES[place % len(_DASHES)]
    # An empty pattern would be written as invalid SVG, for which some viewers drop the line.
    style: dict[str, Any] = {"linestyle": (0, dashes) if dashes else "-", "linewidth": 1.8}
    if points:
        style = {"linestyle": "", "marker": _MARKERS[place % len(_MARKERS)], "markersize": 4}
        style |= {"markerfacecolor": "none", "markeredgewidth": 0.9}
    style |= {"color": colour, "zorder": 3 + 1 / (2 + place), "gid": f"{_CURVE}{place}"} | more
    ax.plot(_drawable(x), _drawable(y), label=literal(label), **style)
    return colour


def shade(ax: Axes, x: Any, low: Any, high: Any, colour: str, label: str) -> None:
    """A band, where both its limits are finite."""
    known = np.isfinite(_drawable(low)) & np.isfinite(_drawable(high))
    if known.any():
        style: dict[str, Any] = {
            "color": colour,
            "alpha": 0.2,
            "linewidth": 0,
            "label": literal(label),
        }
        ax.fill_between(x, low, high, where=known, **style)


def diagonal(ax: Axes, ends: Any, label: str) -> None:
    """The line y = x."""
    ax.plot(ends, ends, color=GREY, linewidth=0.9, label=label)


def spans_decades(values: Any, ratio: float) -> bool:
    """Whether the finite values are positive, and so far apart as to need a log scale."""
    finite = np.asarray(values)[np.isfinite(values)]
    return bool(finite.size and finite.min() > 0 and finite.max() / ratio > finite.min())


def log_scale(ax: Axes, axis: str) -> None:
    """Put "x" or "y" on a log scale. `finish` mends the limits, if matplotlib's overflow."""
    with np.errstate(over="ignore"):
        getattr(ax, f"set_{axis}scale")("log")


def thinned(size: int, most: int = _MOST_POINTS) -> Array:
    """The places of about `most` items that stand for all, with every one near the ends."""
    if size <= most:
        return np.arange(size)
    near = np.geomspace(1, size, most // 4) - 1
    spread = np.r_[near, np.linspace(0, size - 1, most // 2), size - 1 - near]
    return np.unique(spread.round().astype(int))


def thinning_note(kept: Array, points: Array) -> str:
    """What to say if `thinned` left some points out."""
    return f"{len(kept)} of {len(points):,} points" if len(kept) < len(points) else ""


def show_range(ax: Axes, axis: str, low: float, high: float) -> None:
    """Set the limits of "x" or "y", keeping in sight whatever an earlier plot put there."""
    if not getattr(ax, f"get_autoscale{axis}_on")():
        earlier = getattr(ax, f"get_{axis}lim")()
        low, high = min(low, earlier[0]), max(high, earlier[1])
    if -np.inf < low < high < np.inf:
        with np.errstate(over="ignore"):  # matplotlib may first scale the other axis by itself
            getattr(ax, f"set_{axis}lim")(max(low, -_LARGEST), min(high, _LARGEST))


def _far_decades(ax: Axes, name: str) -> None:
    """Limits and ticks for a log axis on which matplotlib's own would overflow."""
    axis, automatic = getattr(ax, f"{name}axis"), getattr(ax, f"get_autoscale{name}_on")()
    if automatic:
        ends = axis.get_minpos(), axis.get_data_interval()[1]
    else:
        ends = axis.get_view_interval()
    if not 0 < ends[0] <= ends[1] or (ends[0] > 1e-80 and ends[1] < 1e80):
        return
    low, high = np.log10(ends)
    margin = max(0.03 * (high - low), 0.5) if automatic else 0
    low, high = np.clip([low - margin, high + margin], -307, 307)
    ticker = load("ticker")
    if high - low > 2:
        powers = ticker.MaxNLocator(7, steps=[1, 2, 5, 10], integer=True).tick_values(low, high)
        axis.set_major_locator(ticker.FixedLocator(10 ** powers[np.abs(powers) <= 307]))
        axis.set_minor_locator(ticker.NullLocator())
    with np.errstate(over="ignore"):
        getattr(ax, f"set_{name}lim")(10**low, 10**high)


def _legend(ax: Axes) -> None:
    handles, labels = ax.get_legend_handles_labels()
    entries = dict(zip(labels, handles, strict=True))
    if not entries:
        return
    figure: Any = ax.figure
    place: dict[str, Any] = {"loc": "best"}
    if figure.get_constrained_layout():
        room = ax.bbox.width / figure.dpi * 17  # in characters
        lengths = [max(map(len, label.split("\n")), default=0) + 8 for label in entries]
        fitting = (
            n for n in (3, 2) if sum(c.max(initial=0) for c in np.array_split(lengths, n)) < room
        )
        place = {"loc": "upper center", "bbox_to_anchor": (0.5, 0), "borderaxespad": 4.4}
        place |= {"ncols": next(fitting, 1), "frameon": False}
    legend = ax.legend(entries.values(), entries, fontsize="small", handlelength=3, **place)
    for text in legend.get_texts():
        text.set_usetex(False)
    if figure.get_gid() == _OWN:
        lines = sum(1 + label.count("\n") for label in entries)
        figure.set_figheight(_HEIGHT + 0.18 * np.ceil(lines / place.get("ncols", 1)))


def at_least(ax: Axes, inches: float) -> Axes:
    """Make a figure of our own tall enough for contents of that height."""
    figure: Any = ax.figure
    if figure.get_gid() == _OWN:
        figure.set_figheight(figure.get_figheight() + max(inches + _MARGINS - _HEIGHT, 0))
    return ax


def without_mathematics(label: str) -> str:
    """A tick's label in plain characters, if it is only a number. Typesetting one is slow."""
    plain = re.sub(r"\\mathdefault|[$]", "", label).replace(r"\times", "\N{MULTIPLICATION SIGN}")
    plain = re.sub(r"\^\{([^.}]*)\}", lambda power: power[1].translate(_RAISED), plain)
    plain = re.sub("[{}]", "", plain).replace("-", "\N{MINUS SIGN}")
    return plain if r"\mathdefault" in label and _NUMBER.fullmatch(plain) else label


def _plain_ticks(axis: Any) -> None:
    """Fix the ticks of an axis as they are, so that they are not worked out at each measurement."""
    ticker, (low, high) = load("ticker"), sorted(axis.get_view_interval())
    for kind in ("minor", "major"):  # The minor ones give way to the major.
        formatter = getattr(axis, f"get_{kind}_formatter")()
        places = np.asarray(getattr(axis, f"get_{kind}ticklocs")())
        labels = np.array([without_mathematics(text) for text in formatter.format_ticks(places)])
        shown = np.isclose(places, places.clip(low, high), rtol=1e-14, atol=0)
        if axis.get_scale() == "linear":
            shown |= np.abs(places - places.clip(low, high)) < 1e-10 * high - 1e-10 * low
        fixed = ticker.FixedFormatter(labels[shown].tolist())
        fixed.set_offset_string(without_mathematics(formatter.get_offset()))
        getattr(axis, f"set_{kind}_locator")(ticker.FixedLocator(places[shown]))
        getattr(axis, f"set_{kind}_formatter")(fixed)


def svg(figure: Any) -> bytes:
    """A finished figure. It is laid out beforehand, or else saving would draw it twice."""
    load("backends.backend_svg").FigureCanvasSVG(figure)
    figure.set_dpi(_POINTS_AN_INCH)
    for ax in figure.axes:
        _plain_ticks(ax.xaxis)
        _plain_ticks(ax.yaxis)
    figure.get_layout_engine().execute(figure)
    figure.set_layout_engine(None)
    out = io.BytesIO()
    figure.savefig(out, format="svg", metadata={"Date": None, "Creator": None})
    return out.getvalue()


def finish(ax: Axes, xlabel: str, ylabel: str, *notes: str) -> Axes:
    """Label the axes. The legend goes below them, if the figure's layout will make room."""
    ax.set_xlabel(literal(xlabel), usetex=False)
    ax.set_ylabel(literal(ylabel), usetex=False)
    for name, axis in (("x", ax.xaxis), ("y", ax.yaxis)):
        if axis.get_scale() == "log":
            _far_decades(ax, name)
        elif isinstance(axis.get_major_formatter(), load("ticker").ScalarFormatter):
            ax.ticklabel_format(axis=name, scilimits=(-4, 5), useMathText=True)  # type: ignore[arg-type]
    if remarks := "\n".join(literal(note) for note in notes if note):
        ax.set_title(remarks, loc="right", fontsize="small", color="#555555", usetex=False)
    _legend(ax)
    return ax
