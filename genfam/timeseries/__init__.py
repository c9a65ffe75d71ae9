"""Stationary time series with any family as the marginal."""

from genfam.timeseries.diagnostics import ResidualTest
from genfam.timeseries.process import MinificationAR1, MinificationFit
from genfam.timeseries.transition import Conditional, Forecast

__all__ = ["Conditional", "Forecast", "MinificationAR1", "MinificationFit", "ResidualTest"]
