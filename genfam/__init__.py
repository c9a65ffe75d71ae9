"""Compose lifetime distributions from plugins, evaluate them accurately, and fit them."""

from genfam import baselines, datasets, formula, generators, timeseries
from genfam.core.authoring import baseline, generator, transformation, weighting
from genfam.core.comparison import Comparison, compare, lr_test
from genfam.core.distribution import Distribution
from genfam.core.family import Family
from genfam.core.fit import Fit
from genfam.core.generator import Generator, compound, t_x
from genfam.core.hooks import hookimpl
from genfam.core.loading import load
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
from genfam.model.parameters import interval, nonnegative, positive, real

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
    "formula",
    "generator",
    "generators",
    "hookimpl",
    "interval",
    "load",
    "lr_test",
    "nonnegative",
    "positive",
    "real",
    "register",
    "t_x",
    "transformation",
    "weighting",
]

_LATER = {
    "read": "genfam.files",
    "from_scipy": "genfam.core.from_scipy",
    "stress_strength": "genfam.core.pairs",
    "stochastic_orders": "genfam.core.pairs",
    "fit_stress_strength": "genfam.studies.stress_strength",
    "simulate": "genfam.studies.simulation",
    "search": "genfam.studies.search",
}


def __getattr__(name: str) -> object:
    import importlib  # noqa: PLC0415

    if name in ("series", "timeseries", "testing", "plots"):
        return importlib.import_module(f"genfam.{name}")
    if name in _LATER:
        return getattr(importlib.import_module(_LATER[name]), name)
    raise AttributeError(name)
