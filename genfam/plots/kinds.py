"""The plots by name, for the `plot` methods."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, Any, Literal

from genfam.errors import ParameterError, suggestion
from genfam.plots import (
    diagnostics,
    functions,
    probability_paper,
    profiles,
    regression,
    series,
    shape,
)

if TYPE_CHECKING:
    from matplotlib.axes import Axes

KINDS: dict[str, Callable[..., Axes]] = {
    "density": functions.density,
    "cdf": functions.cdf,
    "survival": functions.survival,
    "hazard": functions.hazard,
    "probability": probability_paper.probability,
    "pp": diagnostics.pp,
    "qq": diagnostics.qq,
    "ttt": diagnostics.ttt,
    "profile": profiles.profile,
    "skewness": shape.skewness,
    "kurtosis": shape.kurtosis,
    "paths": series.paths,
    "autocorrelation": series.autocorrelation,
    "forecast": series.forecast,
}
REGRESSION_KINDS: dict[str, Callable[..., Axes]] = {
    "survival": regression.survival,
    "residuals": regression.qq,
    "qq": regression.qq,
    "cox_snell": regression.cox_snell,
    "coefficients": regression.coefficients,
    "profile": profiles.profile,
}
RegressionPlot = Literal[
    "survival", "sf", "residuals", "qq", "cox_snell", "coefficients", "profile"
]
DistributionPlot = Literal[
    "density", "pdf", "histogram", "cdf", "survival", "sf", "hazard", "ttt", "skewness", "kurtosis"
]
ComparisonPlot = Literal[DistributionPlot, "probability", "pp", "qq", "profile"]
FitPlot = Literal[ComparisonPlot, "paths", "autocorrelation", "acf", "forecast"]
_SYNONYMS = {"pdf": "density", "histogram": "density", "sf": "survival", "acf": "autocorrelation"}


def draw(subject: Any, kind: str, ax: Axes | None, options: dict[str, Any]) -> Axes:
    """The plot of that name."""
    name = str(kind).lower().replace("-", "")
    kinds = REGRESSION_KINDS if getattr(subject, "effects", None) else KINDS
    spellings = _SYNONYMS | {known.replace("_", ""): known for known in kinds}
    if (name := spellings.get(name, name)) not in kinds:
        raise ParameterError(
            f"kind must be one of {', '.join(kinds)}; got {kind!r:.80}.{suggestion(name, kinds)}"
        )
    return kinds[name](subject, ax, **options)
