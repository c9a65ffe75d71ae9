"""Panels of plots, as one vector figure of the paper."""

from __future__ import annotations

import io
import math
from collections.abc import Callable, Mapping
from typing import Any

from genfam.errors import reason_of
from genfam.plots import canvas
from genfam.report.manuscript.parts import Part, text
from genfam.report.pictures import styling

_WIDTH = 6.3  # in inches: the 16 cm of the text
# Type 42 keeps the fonts as outlines that journals accept.
_STYLE = ["default", {"pdf.fonttype": 42, "font.size": 8, "axes.titlesize": 8}]


def _share_legend(figure: Any) -> None:
    """Replace the panels' legends by one, with the curves that they name."""
    entries: dict[str, Any] = {}
    for ax in figure.axes:
        for handle, label in zip(*ax.get_legend_handles_labels(), strict=True):
            entries.setdefault(label, handle)
        if legend := ax.get_legend():
            legend.remove()
    style = {"ncols": 2, "frameon": False, "handlelength": 3, "fontsize": "small"}
    figure.legend(entries.values(), entries, loc="outside lower center", **style)


def add_figure(
    part: Part,
    file: str,
    caption: str,
    panels: Mapping[str, Callable[[Any], object]],
    *,
    across: int = 2,
    one_legend: bool = False,
) -> None:
    """Add a figure. Each panel draws on the axes that it is given, or the caption says why not."""
    across = min(across, len(panels))
    down = math.ceil(len(panels) / across)
    out, missing = io.BytesIO(), []
    with styling, canvas.load("style").context(_STYLE):
        height = 0.2 + 0.7 * one_legend + down * min(0.9 * _WIDTH / across, 2.1)
        share = 1 if across > 1 else 0.6  # of the width of the text
        figure = canvas.load("figure").Figure((share * _WIDTH, height), layout="constrained")
        for place, (title, draw) in enumerate(panels.items(), 1):
            ax = figure.add_subplot(down, across, place)
            ax.spines[["top", "right"]].set_visible(False)
            try:
                draw(ax)
            except Exception as error:  # The other panels are still wanted.
                ax.remove()
                missing.append(text(f"Not drawn: {title}. {reason_of(error)}"))
                continue
            for line in ax.lines:
                line.set(linewidth=0.65 * line.get_linewidth(), markersize=2.5)
            remark = ax.get_title(loc="right")
            caption += f" {text(f'In ({chr(96 + place)}): {remark}.')}" if remark else ""
            ax.set_title("", loc="right")
            ax.set_title(f"({chr(96 + place)}) {canvas.literal(title)}", loc="left")
        if not figure.axes:
            part.say(*missing)
            return
        if one_legend:
            _share_legend(figure)
        figure.savefig(out, format="pdf", metadata={"CreationDate": None})
    part.files[file] = out.getvalue()
    part.lines += [
        r"\begin{figure}[H]\centering",
        rf"\includegraphics[width={share}\linewidth]{{{file}}}",
        rf"\caption{{{' '.join([caption, *missing])}}}",
        r"\end{figure}",
        "",
    ]
