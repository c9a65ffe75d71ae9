"""Compose lifetime distributions from plugins, evaluate them accurately, and fit them."""

import importlib as _importlib
import typing as _typing

from genfam import baselines, datasets, formula, generators, plots
from genfam.api.decorators import baseline, generator, transformation, weighting
from genfam.api.distribution import Distribution
from genfam.api.family import Family
from genfam.api.fit import Fit
from genfam.api.generator import Generator, compound, t_x
from genfam.api.pairs import stochastic_orders, stress_strength
from genfam.api.ratio_test import lr_test
from genfam.data.sample import Sample
from genfam.errors import (
    AccuracyWarning,
    DataError,
    DataWarning,
    FamilyError,
    FitWarning,
    FormulaError,
    GenfamError,
    ParameterError,
    PluginWarning,
)
from genfam.interop.from_scipy import from_scipy
from genfam.model.parameters import interval, nonnegative, positive, real
from genfam.registry.definitions import define
from genfam.registry.hooks import hookimpl
from genfam.registry.plugins import register
from genfam.registry.text import family
from genfam.selection.comparison import Comparison, compare

if _typing.TYPE_CHECKING:
    from genfam import report, series, testing, timeseries
    from genfam.api.posterior import Posterior
    from genfam.files import read
    from genfam.io.loading import load
    from genfam.selection.search import search
    from genfam.studies.simulation import simulate
    from genfam.studies.stress_strength import fit_stress_strength
else:
    _FUNCTIONS = {
        "Posterior": "api.posterior",
        "fit_stress_strength": "studies.stress_strength",
        "load": "io.loading",
        "read": "files",
        "search": "selection.search",
        "simulate": "studies.simulation",
    }

    def __getattr__(name):
        """Load the upper layers when they are first used, which keeps `import genfam` quick."""
        if name not in __all__:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        module = _importlib.import_module(f"{__name__}.{_FUNCTIONS.get(name, name)}")
        return getattr(module, name) if name in _FUNCTIONS else module

    def __dir__():
        return __all__


__version__ = "0.1.0"

__all__ = [
    "AccuracyWarning",
    "Comparison",
    "DataError",
    "DataWarning",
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
    "Posterior",
    "Sample",
    "baseline",
    "baselines",
    "compare",
    "compound",
    "datasets",
    "define",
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
