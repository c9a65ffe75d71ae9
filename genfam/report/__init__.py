"""A comparison as one web page, or as the tables of a paper."""

from genfam.report.page import html
from genfam.report.paper import latex

__all__ = ["html", "latex"]
