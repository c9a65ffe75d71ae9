"""A comparison as one web page or as LaTeX tables, and a family as a paper's worth of results."""

from genfam.report.latex_tables import latex
from genfam.report.manuscript import paper
from genfam.report.page import html

__all__ = ["html", "latex", "paper"]
