"""Compose lifetime distributions from plugins, evaluate them accurately, and fit them."""

import importlib as _importlib
import typing as _typing

from genfam import baselines, datasets, formula, generators, plots, timeseries
from genfam.core.authoring import baseline, generator, transformation, weighting
from genfam.core.comparison import Comparison, compare, lr_test
from genfam.core.distribution import Distribution
from genfam.core.family import Family
from genfam.core.fit import Fit
from genfam.core.from_scipy import from_scipy
from genfam.core.generator import Generator, compound, t_x
from genfam.core.hooks import hookimpl
from genfam.core.loading import load
from genfam.core.pairs import stochastic_orders, stress_strength
from genfam.core.registry import register
from genfam.core.text import family
from genfam.errors import (
    AccuracyWarning,
    DataError,
    FamilyError,
    FitWarning,
    FormulaError,
    GenfamError,
    ParameterError,
    PluginWarning,
)
from genfam.estimation.sample import Sample
from genfam.files import read
from genfam.model.parameters import interval, nonnegative, positive, real
from genfam.studies.search import search
from genfam.studies.simulation import simulate
from genfam.studies.stress_strength import fit_stress_strength

if _typing.TYPE_CHECKING:
    from genfam import report, series, testing
else:

    def __getattr__(name):
        """Load the modules that need mpmath, or that few programs use, when they are asked for."""
        if name in ("report", "series", "testing"):
            return _importlib.import_module(f"{__name__}.{name}")
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


__version__ = "0.1.0"

__all__ = [
    "AccuracyWarning",
    "Comparison",
    "DataError",
    "Distribution",
    "Family",
    "FamilyError",
    "Fit",
    "FitWarning",
    "FormulaError",
    "Generator",
    "GenfamError",
    "ParameterError",
    "PluginWarning",
    "Sample",
    "baseline",
    "baselines",
    "compare",
    "compound",
    "datasets",
    "family",
    "fit_stress_strength",
    "formula",
    "from_scipy",
    "generator",
    "generators",
    "hookimpl",
    "interval",
    "load",
    "lr_test",
    "nonnegative",
    "plots",
    "positive",
    "read",
    "real",
    "register",
    "report",
    "search",
    "series",
    "simulate",
    "stochastic_orders",
    "stress_strength",
    "t_x",
    "testing",
    "timeseries",
    "transformation",
    "weighting",
]
