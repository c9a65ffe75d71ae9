"""What `Family.fit` and `Family.fit_many` do with their arguments."""

from __future__ import annotations

import collections
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, TypeAlias

import attrs
import numpy as np
import numpy.typing as npt

from genfam.api.distribution import Distribution
from genfam.api.fit import Fit
from genfam.api.result import criterion
from genfam.data.sample import as_sample
from genfam.errors import DataError, ParameterError, listing
from genfam.inference.estimate import Estimates, completed, estimate, estimate_many
from genfam.likelihood.estimators import METHODS, Method, method_named
from genfam.likelihood.objective import Objective
from genfam.likelihood.observations import Observations
from genfam.likelihood.structure import Structure
from genfam.model.model import Model
from genfam.problems.one_sample import OneSample
from genfam.status import NO_MAXIMUM
from genfam.symbolic.expr import Array
from genfam.symbolic.inputs import unmasked

if TYPE_CHECKING:
    from genfam.api.family import Family

Start: TypeAlias = Mapping[str, npt.ArrayLike] | npt.ArrayLike | Distribution | Fit | None
"""Start values: by name, in order, or those of a distribution or an earlier fit."""

_VALUES_A_BATCH = 400_000
_SEARCHES_A_BATCH = 128


def _by_label(model: Model, start: Any) -> Any:
    """A Series, a table or a named tuple as a dict, if its labels are names. Else `start`."""
    if hasattr(start, "_asdict"):
        return start._asdict() if set(start._fields) & set(model.names) else start
    if hasattr(start, "sort_index"):  # pandas, which numbers what it has no names for
        labels = list(start.keys())
        named = any(isinstance(label, str) for label in labels)
    else:  # polars, which makes names up
        labels = list(getattr(start, "columns", ()))
        named = any(label in model.names for label in labels)
    if not named:
        return start
    if twice := [str(label) for label, n in collections.Counter(labels).items() if n > 1]:
        raise ParameterError(f"start has more than one value for {listing(twice)}.")
    return {str(label): start[label] for label in labels}


def start_values(model: Model, start: Any, *, arrays: bool = False) -> dict[str, Any] | None:
    """Checked values by name, from a dict (of some or all), a sequence, a distribution or a fit."""
    if start is None:
        return None
    if isinstance(start, (Distribution, Fit, Fits)):
        start = start.params
    start = _by_label(model, start)
    if not isinstance(start, Mapping):
        values = (
            list(unmasked(start).T)
            if np.ndim(start) == 2
            else list(start)
            if np.ndim(start)
            else [start]
        )
        if len(values) != len(model.names):
            raise ParameterError(
                f"start needs {len(model.names)} values ({', '.join(model.names)}); got "
                f"{len(values)}."
            )
        start = dict(zip(model.names, values, strict=True))
    checked = model.checked(start)
    if not arrays and any(map(np.ndim, checked.values())):
        raise ParameterError("Each start value must be one number.")
    model.check_constraints(checked)
    return checked


def fit_quietly(
    family: Family,
    data: Any,
    method: str = "mle",
    start: Any = None,
    also: Sequence[Mapping[str, float]] = (),
) -> Fit:
    """A fit without its warning, for callers that report many. `also` adds points to the search."""
    sample = as_sample(data)
    problem = OneSample.of(family._model, sample, method_named(method))
    return Fit(family, problem, estimate(problem, start_values(family._model, start), also))


@attrs.frozen(eq=False, repr=False)
class Fits:
    """Fits of one family to many samples. Each array has one entry for each sample."""

    family: Family
    method: str
    params: dict[str, Array]
    se: dict[str, Array]
    loglik: Array
    aic: Array
    status: Array

    def __len__(self) -> int:
        return len(self.status)

    def tally(self) -> str:
        """How many fits have each status."""
        return listing(
            f"{count} {status}"
            for status, count in collections.Counter(self.status.tolist()).most_common()
        )

    def __repr__(self) -> str:
        return f"<{len(self)} fits of {self.family}: {self.tally()}>"


def _batches(
    model: Model, samples: Any, method: Method, searching: bool
) -> list[tuple[Array, Any]]:
    """The places of each batch of samples of one length, and those samples, all checked."""
    if hasattr(samples, "to_numpy"):
        samples = samples.to_numpy()
    low, high = Structure.of(model).outer_ends(model.law.support)
    plain = (
        isinstance(samples, np.ndarray)
        and samples.ndim == 2
        and samples.dtype.kind in "fiu"
        and not np.ma.isMaskedArray(samples)
    )
    if plain and samples.size and low < samples.min() and samples.max() < high:
        lengths = np.full(len(samples), samples.shape[1])
    else:
        plain, checked = False, []
        for i, data in enumerate(samples if np.iterable(samples) else [samples]):
            if np.isscalar(data):
                raise DataError(
                    "fit_many takes a 2-D array with one sample a row, or a list of samples. For "
                    "one sample, use fit."
                )
            try:
                checked.append(OneSample.of(model, as_sample(data), method).prepared)
            except DataError as error:
                raise DataError(f"Sample {i + 1} (index {i}): {error}") from None
        samples, lengths = checked, np.array([len(sample) for sample in checked])
    if not len(lengths):
        raise DataError("There are no samples to fit.")
    batches = []
    for length in np.unique(lengths):
        places = np.flatnonzero(lengths == length)
        size = max(
            1, min(_VALUES_A_BATCH // length, _SEARCHES_A_BATCH if searching else len(places))
        )
        batches += [places[i : i + size] for i in range(0, len(places), size)]
    return [(rows, samples if plain else [samples[i] for i in rows]) for rows in batches]


def fit_many_quietly(family: Family, samples: Any, start: Any = None, method: str = "mle") -> Fits:
    """`Family.fit_many` without its warning."""
    model, estimator = family._model, method_named(method)
    structure, first = Structure.of(model), start_values(model, start, arrays=True)
    batches = _batches(model, samples, estimator, first is None)
    order = np.argsort(np.concatenate([rows for rows, _ in batches]))
    if first and any(np.shape(value) not in ((), order.shape) for value in first.values()):
        raise ParameterError(
            f"Each start value must be one number, or one for each of the {len(order)} samples."
        )
    parts, sizes = [], []
    for rows, source in batches:
        data = (
            Observations.exact(source[rows].astype(float, copy=False))
            if isinstance(source, np.ndarray)
            else Observations.of(source)
        )
        objective = Objective.of(structure, data, estimator)
        own = (
            None
            if first is None
            else completed(objective, {n: v[rows] if np.ndim(v) else v for n, v in first.items()})
        )
        found = estimate_many(objective, own)
        # The optimiser has vouched for its own value at a maximum, and for no other.
        unchecked = np.flatnonzero(np.isin(found.status, NO_MAXIMUM) | (method != "mle"))
        if unchecked.size:
            likelihood = Objective.of(structure, data, METHODS["mle"])
            found.objective[unchecked] = likelihood.reported(found.values[unchecked], unchecked)
        parts.append(found)
        sizes.append(data.total)
    found = Estimates.joined(parts)
    valid = ~np.isin(found.status, NO_MAXIMUM) & (method == "mle")
    aic = np.where(
        valid, criterion("aic", found.objective, found.n_params, np.concatenate(sizes)), np.nan
    )
    params, se = (
        dict(zip(model.names, table[order].T, strict=True))
        for table in (found.values, found.se * (1 if estimator.has_errors else np.nan))
    )
    return Fits(family, method, params, se, found.objective[order], aic[order], found.status[order])
