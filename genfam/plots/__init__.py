"""Plots, drawn by matplotlib. Each takes axes, or makes a figure, and returns the axes.

The subject is a distribution (array parameters give a curve each), a fit, a list of either, a
comparison or a `Sample`.
"""

from genfam.plots.diagnostics import pp, qq, ttt
from genfam.plots.functions import cdf, density, hazard, survival
from genfam.plots.probability_paper import probability
from genfam.plots.profiles import profile
from genfam.plots.series import autocorrelation, forecast, paths
from genfam.plots.shape import kurtosis, skewness

__all__ = [
    "autocorrelation",
    "cdf",
    "density",
    "forecast",
    "hazard",
    "kurtosis",
    "paths",
    "pp",
    "probability",
    "profile",
    "qq",
    "skewness",
    "survival",
    "ttt",
]
