"""Modes, the shape of the hazard, and the measures of shape that use quantiles."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any, NoReturn

import numpy as np

from genfam.model.law import T
from genfam.properties import integrands, scanning
from genfam.properties.accuracy import vouch
from genfam.properties.batch import Batch
from genfam.properties.ends import true_ends
from genfam.properties.moments import ORIGIN
from genfam.symbolic.expr import Array

_NAMES = {
    "": "constant",
    "decreasing-increasing": "bathtub",
    "increasing-decreasing": "upside-down bathtub",
}
_DENSITY_NAMES = {(0, 0): "constant", (1, 1): "unimodal", (-1, 1): "U-shaped", (1, 3): "bimodal"}


class HazardShape(str):
    """The name of a hazard's shape, as a string that also knows where the hazard turns."""

    turning_points: tuple[float, ...]

    def __new__(cls, name: str, turning_points: Iterable[float] = ()) -> HazardShape:
        shape = super().__new__(cls, name)
        vars(shape)["turning_points"] = tuple(map(float, turning_points))
        return shape

    def __setattr__(self, name: str, value: Any) -> NoReturn:
        raise AttributeError("A hazard shape cannot be changed.")


def _sequence(first: int, turns: int) -> str:
    directions = first * (-1) ** np.arange(turns + 1)
    return "-".join("increasing" if d > 0 else "decreasing" for d in directions if d)


def hazard_name(first: int, turns: int) -> str:
    """The shape of a hazard that starts in that direction (0 if flat) and turns so often."""
    name = _sequence(first, turns)
    return _NAMES.get(name, name)


def density_name(first: int, turns: int) -> str:
    """The same for a density."""
    return _DENSITY_NAMES.get((first, turns), _sequence(first, turns))


def hazard_shape(one: Batch) -> HazardShape:
    """The rises and falls of the hazard of a batch of one row."""
    first, points, error = scanning.turning_points(one, one.law.log_hazard)
    vouch("A turning point of the hazard", error)
    return HazardShape(hazard_name(first, len(points)), points)


def modes(one: Batch) -> Array:
    """The local maxima of the density of a batch of one row, at the ends too."""
    first, points, error = scanning.turning_points(one, one.law.log_pdf)
    peaks = slice(0 if first > 0 else 1, None, 2)
    vouch("A mode", error[peaks])
    low, high = true_ends(one)
    last = first * (-1) ** len(points)
    return np.concatenate([low[: first < 0], points[peaks], high[: last > 0]])


def log_peak(one: Batch) -> float:
    """The log of the highest density of a batch of one row."""
    points = np.append(modes(one), one.at(one.bulk[0], one.law.x_at(T))[0])
    return float(one.repeat(len(points)).function("logpdf", points).max())


def _quantile_gaps(batch: Batch, parts: int, what: str) -> Array:
    """The gaps in x between successive quantiles, as shares of the largest."""
    t = batch.quantiles(np.tile(np.arange(1, parts) / parts, (batch.size, 1)))
    vouch(what, batch.graininess)
    gap = integrands.log_gap(batch.law.support, ORIGIN, T - ORIGIN)
    logs = np.array(
        [batch.bind({ORIGIN: t[:, i]}).at(t[:, i + 1], gap)[0] for i in range(parts - 2)]
    )
    result: Array = np.exp(logs - logs.max(axis=0))
    return result


def bowley_skewness(batch: Batch) -> Array:
    """(Q3 - 2 Q2 + Q1)/(Q3 - Q1), in the quartiles."""
    lower, upper = _quantile_gaps(batch, 4, "Bowley's skewness")
    result: Array = (upper - lower) / (upper + lower)
    return result


def moors_kurtosis(batch: Batch) -> Array:
    """(E7 - E5 + E3 - E1)/(E6 - E2), in the octiles."""
    gaps = _quantile_gaps(batch, 8, "Moors's kurtosis")
    result: Array = gaps[[0, 1, 4, 5]].sum(axis=0) / gaps[1:5].sum(axis=0)
    return result
