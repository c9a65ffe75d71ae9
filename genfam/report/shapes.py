"""The shapes that a family's density and hazard can take, with values that show each.

Round values are screened by what a plot would show. A shape is named only once the scan of the
whole support, which allows for rounding error, finds the same rises and falls.
"""

from __future__ import annotations

import contextlib
import itertools
import math
from typing import NamedTuple

import numpy as np

from genfam.api.family import Family
from genfam.errors import AccuracyWarning, GenfamError
from genfam.model.parameters import Domain
from genfam.numerics.integrals import has_integral
from genfam.properties import scanning
from genfam.properties.batch import flatten
from genfam.properties.shape import density_name, hazard_name
from genfam.silence import silenced
from genfam.symbolic.expr import Array

_SIZES = (1, 2, 0.5, 1.5, 3, 0.8, 0.3, 5, 0.2, 10, 0.1, 20, 0.05)
"""Round distances from the end of a domain, the plainest first."""
_SIGNED = (0, 1, -1, 0.5, -0.5, 2, -2, 3, -3, 5, -5, 10, -10)
_SHARES = (0.5, 0.25, 0.75, 0.1, 0.9, 0.05, 0.95)
"""The same for the whole line, and for the way along an interval."""
_ROWS, _ROWS_WITH_INTEGRALS = 2500, 150
"""How many sets of values are screened. A numerical cdf costs far more for each."""
_SHOWN = (0.01, 0.98)
"""A plot is taken to run between these quantiles."""
_POINTS = 80
_VISIBLE = 0.01
"""A rise or fall of less than this share of the height is not seen."""
_CLEAR = 0.25
"""Each rise and fall is plain to see once it takes this share of the plot's height and width."""
_MOST_SCANS = 8
"""For each shape that a plot suggests. Hidden turns in a tail may rule out the first few."""


class _Look(NamedTuple):
    """What a plot shows of one curve."""

    first: int
    turns: int
    clarity: float


def _round_values(domain: Domain) -> list[float]:
    low, high = domain.low, domain.high
    if math.isfinite(low) and math.isfinite(high):
        values = [*(low + (high - low) * share for share in _SHARES), low, high]
    elif low < 0 < high:
        values = [*_SIGNED, *(end - math.copysign(0.1, end) for end in (low, high))]
    else:
        end, side = (low, 1) if math.isfinite(low) else (high, -1)
        values = [*(end + side * size for size in _SIZES), end]
    rounded = (float(f"{value:.4g}") for value in values)
    return [value for value in dict.fromkeys(rounded) if domain.contains(value)]


def _candidates(family: Family) -> tuple[Array, Array]:
    """Rows of values at which the family is a distribution, and how far from plain each is."""
    axes = [_round_values(domain) for domain in family.domains.values()]
    most = _ROWS_WITH_INTEGRALS if has_integral(family._model.law.p.log_cdf) else _ROWS
    if math.prod(map(len, axes)) <= most:
        places = list(itertools.product(*(range(len(axis)) for axis in axes)))
    else:
        # Some rows keep many parameters at their plainest, which is where special cases lie.
        rng = np.random.default_rng(0)
        drawn = rng.integers([len(axis) for axis in axes], size=(most, len(axes)))
        drawn *= rng.random(drawn.shape) < np.linspace(0, 3, most)[:, None]
        places = list(dict.fromkeys(map(tuple, drawn.tolist())))
    rows, oddness = [], []
    for place in places:
        row = [axis[i] for axis, i in zip(axes, place, strict=True)]
        with contextlib.suppress(GenfamError):
            family._model.check_constraints(dict(zip(family.parameters, row, strict=True)))
            rows.append(row)
            oddness.append(sum(place))
    return np.reshape(rows, (len(rows), len(axes))), np.array(oddness)


def _look(curve: Array) -> _Look | None:
    if not np.isfinite(curve).all() or not curve.max() > 0:
        return None
    # A plot cuts off the pole at an end, so the height is that of nearly all of the curve.
    height = min(curve.max(), 2 * np.quantile(curve, 0.95))
    first, turns = scanning.swings(curve, np.full(len(curve), _VISIBLE * height))
    places = [0]
    for k, (start, stop) in enumerate(turns):
        places.append(start + int(np.argmax(first * (-1) ** k * curve[start : stop + 1])))
    places.append(len(curve) - 1)
    rises = np.abs(np.diff(np.minimum(curve[places], height))) / height
    spans = 1.5 * np.diff(places) / len(curve)
    fullness = 2 * np.median(curve) / curve.max()  # a spike on a flat line shows little
    clarity = min(_CLEAR, fullness, *spans, *(rises if first else ()))
    return _Look(first, len(turns), float(clarity))


def _scanned(family: Family, row: Array, of: str) -> tuple[int, int]:
    """The first direction and the number of turns, over the whole support."""
    model = family._model
    one = flatten(model, model.values(dict(zip(family.parameters, row, strict=True))))[0]
    formula = model.law.log_pdf if of == "pdf" else model.law.log_hazard
    first, turns = scanning.rises_and_falls(one, formula)[1:]
    return first, len(turns)


def _shapes_of(
    family: Family, of: str, rows: Array, curves: Array, oddness: Array
) -> dict[str, dict[str, float]]:
    groups: dict[tuple[int, int], list[tuple[float, int]]] = {}
    for i, look in enumerate(map(_look, curves)):
        if look:
            # A step away from the plainest values is worth a tenth of the clarity.
            cost = 0.1 * oddness[i] - math.log(look.clarity + 1e-9)
            groups.setdefault((look.turns, -look.first), []).append((cost, i))
    found, hidden = {}, dict[tuple[int, int], int]()
    for (turns, falling), members in sorted(groups.items()):
        ranked = [i for _, i in sorted(members)]
        best, rest = ranked[: _MOST_SCANS // 2], ranked[_MOST_SCANS // 2 :]
        for i in best + rest[:: len(rest) // len(best) + 1]:
            if (true := _scanned(family, rows[i], of)) == (-falling, turns):
                found[true] = i
                break
            hidden.setdefault(true, i)
    name = density_name if of == "pdf" else hazard_name
    return {
        name(*shape): dict(zip(family.parameters, rows[i].tolist(), strict=True))
        for shape, i in (found or hidden).items()
    }


def shapes(family: Family) -> dict[str, dict[str, dict[str, float]]]:
    """The shapes of the density and of the hazard, each with round values that show it.

    It searches moderate values, so it may miss a shape that needs others, or that shows only far
    into a tail.

    Parameters
    ----------
    family
        Any family.

    Returns
    -------
    dict
        Under "pdf" and "hazard", the parameters by the name of the shape. A hazard's names are
        those of `Distribution.hazard_shape`. A density is "constant", "increasing", "decreasing",
        "unimodal", "bimodal", "U-shaped", or a sequence such as "decreasing-increasing-decreasing".

    Examples
    --------
    >>> from genfam.baselines import weibull
    >>> sorted(shapes(weibull)["hazard"])
    ['constant', 'decreasing', 'increasing']
    """
    with silenced(AccuracyWarning), np.errstate(all="ignore"):
        rows, oddness = _candidates(family)
        if not len(rows):
            return {"pdf": {}, "hazard": {}}
        d = family(*rows.T[:, :, None])
        low, high = np.atleast_2d(d.ppf(np.multiply(_SHOWN, d.cdf(np.inf)))).T
        x = np.linspace(low, high, _POINTS, axis=1)
        # Curves share a plot best if they are about equally wide.
        oddness = oddness + np.nan_to_num(np.abs(np.log((high - low) / 3)), nan=np.inf)
        curves = {"pdf": d.pdf(x), "hazard": d.hazard(x)}
        return {of: _shapes_of(family, of, rows, y, oddness) for of, y in curves.items()}
