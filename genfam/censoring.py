"""Censoring schemes for life tests: type I, type II, hybrid and progressive."""

from genfam.data.schemes import Scheme, hybrid, progressive, type1, type2

__all__ = ["Scheme", "hybrid", "progressive", "type1", "type2"]
