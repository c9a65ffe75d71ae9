"""A comparison as one web page or as LaTeX tables, and a family as a paper's worth of results."""

import typing as _typing

from genfam.lazy import on_first_use as _on_first_use

if _typing.TYPE_CHECKING:
    from genfam.report.latex_tables import latex
    from genfam.report.manuscript import paper
    from genfam.report.page import html
else:
    __getattr__, __dir__ = _on_first_use(
        __name__, {"html": "page", "latex": "latex_tables", "paper": "manuscript"}
    )

__all__ = ["html", "latex", "paper"]
