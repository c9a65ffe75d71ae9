"""What a sample says of a model's components: who belongs to the first, and which are in doubt."""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from genfam.data.sample import Sample
from genfam.errors import FamilyError, listing
from genfam.model import evaluation, quantiles
from genfam.model.combination import Combination, components, joined
from genfam.model.joining import is_additive
from genfam.model.model import Model
from genfam.symbolic.expr import Array, symbol
from genfam.symbolic.program import compiled

_SAME_CDF = 1e-3
"""Two components whose cdfs differ by less at every observation are one."""
_NO_EFFECT = 0.05
"""A component has vanished if doing without it changes the expected counts by less than this."""
_FEW = 5
"""Chance alone puts fewer failures than this close enough together to make a local maximum."""
_UNSEEN = 0.2
"""With this share of the failures still to come, the survival curve has not levelled out."""
_PLATEAU = 0.95
"""Nor has it been seen to, unless `_FEW` units were watched past this share of the failures."""


def _log_probabilities(model: Model, params: Mapping[str, Any], sample: Sample) -> Array:
    """Of all that is known of each row's life, as if it could have been seen at any time."""
    values = model.values(params)
    first, last, entry, _, cutoff = sample._columns()
    first, last = np.maximum(first, entry), np.minimum(last, cutoff)
    lower, upper = (
        [evaluation.evaluate(model, name, x, values) for name in ("logcdf", "logsf")]
        for x in (first, last)
    )
    with np.errstate(all="ignore"):
        by_cdf = upper[0] + np.log(-np.expm1(lower[0] - upper[0]))
        by_sf = lower[1] + np.log(-np.expm1(upper[1] - lower[1]))
    between = np.nan_to_num(
        np.where(upper[0] < lower[1], by_cdf, by_sf), nan=-np.inf, neginf=-np.inf
    )
    censored = np.where(last == np.inf, lower[1], between)
    exact = evaluation.evaluate(model, "logpdf", sample.lower, values)
    return np.where(sample.lower == sample.upper, exact, censored)


def membership(model: Model, params: Mapping[str, Any], sample: Sample) -> Array:
    """For each row, the probability that its unit comes from the first component."""
    known, log_share, count = dict(model.fixed) | dict(params), 0.0, len(model.layers)
    while isinstance(step := model.layers[count - 1].step, Combination) and is_additive(
        step.joining
    ):
        own = step.shared_out(model.layers[count - 1].names)[-1]
        share = step.joining.at_corner([True] + [False] * len(step.others))
        args = (np.asarray(known[name], dtype=float) for name in own.values())
        with np.errstate(divide="ignore"):
            log_share += np.log(compiled(tuple(map(symbol, own)), (share,))(*args)[0])
        count -= 1
        if step.others:
            break
    if count == len(model.layers):
        raise FamilyError(
            f"Only a mixture's or a cure's units belong to components, and {model} is neither: its "
            "cdf is not a weighted sum of theirs."
        )
    first = _log_probabilities(Model(model.layers[:count]), known, sample)
    return np.minimum(np.exp(log_share + first - _log_probabilities(model, params, sample)), 1)


def _faults_of_components(
    model: Model, params: Mapping[str, float], sample: Sample
) -> Iterator[str]:
    parts, whole = components(model), joined(model)
    if whole is None:
        return
    x = np.quantile(sample.time, np.linspace(0, 1, 41))
    own = [
        part.values(dict(zip(part.names, map(params.get, names), strict=True)))
        for part, names in parts
    ]
    cdfs = [
        evaluation.evaluate(part.model, "cdf", x, values)
        for part, values in zip(parts, own, strict=True)
    ]
    for i, j in itertools.combinations(range(len(parts)), 2):
        if np.abs(cdfs[i] - cdfs[j]).max() < _SAME_CDF and np.ptp(cdfs[i]) > 10 * _SAME_CDF:
            yield (
                f"Components {i + 1} and {j + 1} are the same law on these data, so one duplicates "
                "the other. Fit fewer components."
            )
            return
    fitted = evaluation.evaluate(whole, "cdf", x, whole.values(params))
    for i, cdf in enumerate(cdfs):
        if np.abs(cdf - fitted).max() * sample.n < _NO_EFFECT:
            lost = [n for j, (_, names) in enumerate(parts) if j != i for n in names]
            yield (
                f"Component {i + 1} accounts for all the data and the rest have vanished, so "
                f"nothing can be read from {listing(lost)}. Fit fewer components."
            )
            return
    for i, (part, values) in enumerate(zip(parts, own, strict=True), 1):
        low, high = quantiles.quantile(part.model, "ppf", np.array([0.001, 0.999]), values)
        within = (sample.upper >= low) & (sample.lower <= high) & sample.event
        if 0 < (count := sample._row_weights[within].sum()) < _FEW:
            yield (
                f"Component {i} spans only {count:g} of the failures, from {low:.4g} to "
                f"{high:.4g}, and chance alone makes such clusters. See the other maxima in "
                "optima, and test it by lr_test(..., bootstrap=199)."
            )


def review(model: Model, params: Mapping[str, float], sample: Sample) -> list[str]:
    """Notes on components that vanish, coincide or are tiny, and on an unseen cured share."""
    notes = list(_faults_of_components(model, params, sample))
    if model.law.limit is not None and sample.cutoff is not None and sample.cutoff.max() < np.inf:
        notes.append(
            "Every row has a cutoff, so no unit that never fails could be among them, and the data "
            "do not show a cured share. Fit the family without its cure."
        )
    elif model.law.limit is not None:
        cdf = evaluation.evaluate(
            model, "cdf", np.append(sample.time, np.inf), model.values(params)
        )
        seen, weights = cdf[:-1] / cdf[-1], sample._row_weights
        survivors = sample.n * (1 - cdf[:-1].max())
        no_plateau = weights[seen > _PLATEAU].sum() < _FEW <= survivors
        if (unseen := 1 - seen.max()) > _UNSEEN or no_plateau:
            notes.append(
                f"The follow-up is too short to show a cured share: by this fit, {unseen:.0%} of "
                "the units that will fail do so after the last time observed, and the survival "
                "curve has not levelled out. The share rests on the family's tail and not on the "
                "data; see its profile interval."
            )
    return notes
