"""Checks of published series, and expansions in powers of the baseline cdf."""

from genfam.series.expansion import Expansion, expand
from genfam.series.verdict import Check, check

__all__ = ["Check", "Expansion", "check", "expand"]
