"""Stationary time series with any family as the marginal."""

from genfam.timeseries.process import MinificationAR1

__all__ = ["MinificationAR1"]
