"""Compose lifetime distributions from plugins, evaluate them accurately, and fit them."""

import typing as _typing

from genfam import formula
from genfam.api.decorators import baseline, generator, transformation, weighting
from genfam.api.distribution import Distribution
from genfam.api.family import Family
from genfam.api.generator import Generator, compound, t_x
from genfam.api.precise import Precise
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
from genfam.lazy import on_first_use as _on_first_use
from genfam.model.parameters import Domain, interval, nonnegative, positive, real
from genfam.properties.shape import HazardShape
from genfam.status import Status

if _typing.TYPE_CHECKING:
    from genfam import (
        baselines,
        censoring,
        datasets,
        generators,
        plots,
        report,
        series,
        testing,
        timeseries,
    )
    from genfam.api.bands import Band
    from genfam.api.fit import Fit
    from genfam.api.fitting import Fits
    from genfam.api.pairs import stochastic_orders, stress_strength
    from genfam.api.posterior import Posterior
    from genfam.api.ratio_test import LikelihoodRatioTest, lr_test
    from genfam.api.ratios import Ratios
    from genfam.api.regression import RegressionFit
    from genfam.api.result import Result
    from genfam.api.vuong import VuongTest, vuong_test
    from genfam.files import read
    from genfam.inference.estimate import Optimum
    from genfam.inference.goodness import GoodnessOfFit
    from genfam.inference.intervals import Intervals
    from genfam.interop.from_scipy import from_scipy
    from genfam.io.loading import load
    from genfam.properties.two_laws import StochasticOrders
    from genfam.registry.definitions import define
    from genfam.registry.hooks import hookimpl
    from genfam.registry.plugins import register
    from genfam.registry.text import family
    from genfam.selection.comparison import Comparison, compare
    from genfam.selection.search import Search, search
    from genfam.studies.competing_risks import CompetingRisksFit, fit_competing_risks
    from genfam.studies.simulation import Simulation, simulate
    from genfam.studies.stress_strength import StressStrengthFit, fit_stress_strength
else:
    _HOMES = {
        "Band": "api.bands",
        "Comparison": "selection.comparison",
        "CompetingRisksFit": "studies.competing_risks",
        "Fit": "api.fit",
        "Fits": "api.fitting",
        "GoodnessOfFit": "inference.goodness",
        "Intervals": "inference.intervals",
        "LikelihoodRatioTest": "api.ratio_test",
        "Optimum": "inference.estimate",
        "Posterior": "api.posterior",
        "Ratios": "api.ratios",
        "RegressionFit": "api.regression",
        "Result": "api.result",
        "Search": "selection.search",
        "Simulation": "studies.simulation",
        "StochasticOrders": "properties.two_laws",
        "StressStrengthFit": "studies.stress_strength",
        "VuongTest": "api.vuong",
        "compare": "selection.comparison",
        "define": "registry.definitions",
        "family": "registry.text",
        "fit_competing_risks": "studies.competing_risks",
        "fit_stress_strength": "studies.stress_strength",
        "from_scipy": "interop.from_scipy",
        "hookimpl": "registry.hooks",
        "load": "io.loading",
        "lr_test": "api.ratio_test",
        "read": "files",
        "register": "registry.plugins",
        "search": "selection.search",
        "simulate": "studies.simulation",
        "stochastic_orders": "api.pairs",
        "stress_strength": "api.pairs",
        "vuong_test": "api.vuong",
    }
    __getattr__, __dir__ = _on_first_use(__name__, _HOMES)


__version__ = "0.1.0"

__all__ = [
    "AccuracyWarning",
    "Band",
    "Comparison",
    "CompetingRisksFit",
    "DataError",
    "DataWarning",
    "Distribution",
    "Domain",
    "Family",
    "FamilyError",
    "Fit",
    "FitWarning",
    "Fits",
    "FormulaError",
    "Generator",
    "GenfamError",
    "GoodnessOfFit",
    "HazardShape",
    "Intervals",
    "LikelihoodRatioTest",
    "Optimum",
    "ParameterError",
    "PluginWarning",
    "Posterior",
    "Precise",
    "Ratios",
    "RegressionFit",
    "Result",
    "Sample",
    "Search",
    "Simulation",
    "Status",
    "StochasticOrders",
    "StressStrengthFit",
    "VuongTest",
    "baseline",
    "baselines",
    "censoring",
    "compare",
    "compound",
    "datasets",
    "define",
    "family",
    "fit_competing_risks",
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
    "vuong_test",
    "weighting",
]
