"""From an objective to estimates, as plain data."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import attrs
import numpy as np

from genfam.inference.components import review
from genfam.inference.notes import explain
from genfam.io.record import floats
from genfam.likelihood.objective import Objective
from genfam.optimize import multistart
from genfam.optimize.diagnosis import diagnose
from genfam.optimize.guards import reliably
from genfam.optimize.pruning import is_sub_model, winners
from genfam.optimize.settings import COARSE, SMALLEST, SPIKE, TIGHTER_LIMITS
from genfam.optimize.starts import starts
from genfam.optimize.trust_region import Runs, State
from genfam.problems.base import Part, Problem
from genfam.status import NO_MAXIMUM, STATUSES, Status
from genfam.symbolic.expr import Array, symbols


@attrs.frozen
class Optimum:
    """A local maximum that the search met."""

    params: dict[str, float]
    loglik: float
    status: Status


@attrs.frozen(eq=False)
class Estimate:
    """All that fitting one data set found."""

    values: Array
    se: Array
    root: Array
    """See `Diagnosis.root`."""
    loglik: float
    n_params: int
    status: Status
    notes: tuple[str, ...]
    optima: tuple[Optimum, ...]

    @classmethod
    def side_by_side(cls, parts: Sequence[Part], found: Sequence[Estimate]) -> Estimate:
        """The estimates of problems that have no parameter in common, as one."""
        k = sum(len(part.places) for part in parts)
        values, se, root = np.empty(k), np.empty(k), np.zeros((k, k))
        notes = []
        for (label, _, places), own in zip(parts, found, strict=True):
            values[places], se[places], root[np.ix_(places, places)] = own.values, own.se, own.root
            notes += [f"For {label}: {note}" for note in own.notes]
        worst = max((own.status for own in found), key=STATUSES.index)
        loglik, n_params = sum(own.loglik for own in found), sum(own.n_params for own in found)
        return cls(values, se, root, loglik, n_params, worst, tuple(notes), ())

    def of_part(self, part: Part) -> Estimate:
        """The inverse of `side_by_side`, as far as intervals need it."""
        values, places = self.values[part.places], part.places
        loglik = part.problem.likelihood().at_values(values[None], np.zeros(1, dtype=int))[0]
        root = self.root[np.ix_(places, places)]
        return attrs.evolve(self, values=values, se=self.se[places], root=root, loglik=loglik)

    def to_record(self) -> dict[str, Any]:
        """What a saved fit holds beyond the results that `to_dict` gives."""
        return {"covariance_root": self.root, "optima": list(map(attrs.asdict, self.optima))}

    @classmethod
    def from_record(cls, content: Mapping[str, Any], names: tuple[str, ...]) -> Estimate:
        """The results of a saved fit, whose parameters must have these names."""
        if set(content["params"]) != set(names) or content["status"] not in STATUSES:
            raise ValueError(f"its status or its parameters are not those of {content['family']}")

        def ordered(by_name: Mapping[str, Any]) -> Array:
            return floats([by_name[name] for name in names])

        optima = (
            Optimum(
                dict(zip(names, ordered(o["params"]).tolist(), strict=True)),
                float(floats(o["loglik"], -np.inf)),
                Status(o["status"]),
            )
            for o in content["optima"]
        )
        return cls(
            ordered(content["params"]),
            ordered(content["se"]),
            floats(content["covariance_root"]).reshape(len(names), len(names)),
            float(floats(content["loglik"], -np.inf)),
            int(content["n_params"]),
            Status(content["status"]),
            tuple(map(str, content["notes"])),
            tuple(optima),
        )


@attrs.frozen(eq=False)
class Estimates:
    """The essentials for many data sets, one row each."""

    values: Array
    se: Array
    objective: Array
    n_params: Array
    status: Array

    @classmethod
    def joined(cls, parts: Sequence[Estimates]) -> Estimates:
        """The rows of all the parts."""
        return cls(
            *map(
                np.concatenate, zip(*(attrs.astuple(p, recurse=False) for p in parts), strict=True)
            )
        )


def _checked(runs: Runs) -> tuple[Array, Array, Array]:
    """The parameters, the objective recomputed from them, and whether that can be trusted.

    It cannot where a parameter is beyond the range of doubles, or where rounding error could pass
    for a gain.
    """
    objective = runs.objective
    values = objective.transform.values(runs.z, objective.standardisation[runs.sets])
    recomputed = objective.at_values(values, runs.sets)
    with np.errstate(all="ignore"):
        allowed, reached = objective.allowed_error(recomputed, runs.sets), runs.local.value
        if objective.barrier:
            reached = attrs.evolve(objective, barrier=0.0).value(runs.z, runs.sets)
        agree = np.abs(recomputed - reached) < allowed / 2
    trusted = agree & ~((np.abs(values) < SMALLEST) & (values != 0)).any(axis=1)
    return values, recomputed, trusted & (runs.rounding_error() < allowed)


def _optimised(objective: Objective, start: Array | None, also: Array | None = None) -> Runs:
    """`start` and `also` are values of the parameters: to start from, and to add to the search."""
    transform, standardisation = objective.transform, objective.standardisation
    if start is not None:
        z = transform.coordinates(
            np.broadcast_to(start, (len(standardisation), len(transform.z))), standardisation
        )
        z = np.nan_to_num(z, nan=0, posinf=np.inf, neginf=-np.inf)
        return reliably(
            objective,
            lambda part, sets: multistart.optimise_from(part, z[sets], np.arange(len(sets))),
        )
    extra = None
    if also is not None and len(also):
        first = np.zeros(len(also), dtype=int)
        extra = transform.coordinates(also, standardisation[first]), first
    return reliably(objective, lambda part, _: multistart.search(part, extra))


def estimate_many(objective: Objective, start: Array | None) -> Estimates:
    """Fit every data set of the objective, from `start` or by a search."""
    runs = _optimised(objective, start)
    values, recomputed, trusted = _checked(runs)
    best = winners(runs, trusted)
    found = diagnose(runs[best])
    status = np.where(
        trusted[best] | (found.status == Status.UNBOUNDED), found.status, Status.FAILED
    )
    shape = len(objective.standardisation), values.shape[1]
    result = Estimates(
        np.full(shape, np.nan),
        np.full(shape, np.nan),
        np.full(shape[0], np.nan),
        np.full(shape[0], shape[1]),
        np.full(shape[0], Status.FAILED, dtype="U12"),
    )
    parts = (
        values[best],
        np.where(trusted[best, None], found.se, np.nan),
        recomputed[best],
        found.n_params,
        status,
    )
    for column, part in zip(attrs.astuple(result, recurse=False), parts, strict=True):
        column[runs.sets[best]] = part
    return result


def _within_doubles(runs: Runs, trusted: Array) -> tuple[Runs, bool]:
    """Optimise again, under tighter limits, if the best run is not trusted and cannot be reported.

    The flag says that the data's unit, raised to a large power, was the obstacle.
    """
    objective, transform = runs.objective, runs.objective.transform
    ideal = winners(runs, np.isfinite(runs.local.value))
    if trusted[ideal[0]] or runs.state[ideal[0]] == State.INVALID:
        return runs, False
    powers = np.isin(
        transform.structure.names,
        [s.op.name for s in symbols(*(rates[0] for rates in transform.rates))],
    )
    largest_power = np.where(
        powers, np.log(600 / max(abs(objective.standardisation[0, 0]), 1e-3)), np.inf
    )
    for limit in TIGHTER_LIMITS:
        tighter = attrs.evolve(
            transform,
            low=np.maximum(transform.low, -limit),
            high=np.minimum(transform.high, np.minimum(limit, largest_power)),
        )
        if np.all(np.isinf(z := runs.z[ideal]) | ((z >= tighter.low) & (z <= tighter.high))):
            continue
        again = multistart.optimise_from(
            attrs.evolve(objective, transform=tighter), z, np.zeros(1, dtype=int)
        )
        if runs.state[ideal[0]] == State.SPIKE:
            again.state[:] = State.SPIKE
        if (sound := _checked(again)[2]).any():
            if again.local.value[sound].max() <= runs.real_value[trusted].max(initial=-np.inf):
                break
            return again[sound], bool((z > largest_power).any())
    return runs, False


def _optima(
    runs: Runs, values: Array, loglik: Array, rows: Array, statuses: Array
) -> tuple[Optimum, ...]:
    found: list[Optimum] = []
    seen: list[float] = []
    for row, status in zip(rows, statuses, strict=True):
        if status != Status.FAILED and all(abs(v - runs.local.value[row]) > COARSE for v in seen):
            seen.append(runs.local.value[row])
            params = dict(zip(runs.objective.structure.names, values[row].tolist(), strict=True))
            found.append(Optimum(params, float(loglik[row]), Status(status)))
    return tuple(found)


def completed(objective: Objective, start: Mapping[str, Any]) -> Array:
    """A row of start values for each data set, with a neutral one for each that is not given."""
    transform, names = objective.transform, objective.structure.names
    values = np.empty((len(objective.standardisation), len(names)))
    if start.keys() != set(names):
        neutral = starts(transform, 0).z[0, 0]
        values[:] = transform.values(np.tile(neutral, (len(values), 1)), objective.standardisation)
    for name, value in start.items():
        values[:, names.index(name)] = value
    return values


def doubts(problem: Problem, values: Array, status: Status) -> list[str]:
    """The notes that deserve a warning even at a regular maximum."""
    if parts := problem.parts():
        each = ((p.label, doubts(p.problem, values[p.places], status)) for p in parts)
        return [f"For {label}: {note}" for label, notes in each for note in notes]
    seen = None if status in NO_MAXIMUM else problem.observed(values)
    return [*(review(problem.model, *seen) if seen else ()), *problem.cautions]


def _solved(problem: Problem) -> dict[str, float]:
    return dict(zip(problem.structure.names, estimate(problem).values.tolist(), strict=True))


def estimate(
    problem: Problem,
    start: Mapping[str, float] | None = None,
    also: Sequence[Mapping[str, float]] = (),
) -> Estimate:
    """Fit one data set: optimise from `start`, or search, from the points in `also` too."""
    if parts := problem.parts():
        return Estimate.side_by_side(parts, [estimate(part.problem) for part in parts])
    objective = problem.objective()
    if start is None:
        guesses = problem.extra_starts(_solved)
        also = [*also, *(point for point in guesses if np.isfinite(list(point.values())).all())]
    extra = np.array([completed(objective, point)[0] for point in also])
    whole = _optimised(objective, None if start is None else completed(objective, start), extra)
    values, recomputed, trusted = _checked(whole)
    runs, units_in_the_way = _within_doubles(whole, trusted)
    if runs is not whole:
        values, recomputed, trusted = _checked(runs)
    (row,) = winners(runs, trusted)
    local = trusted & runs.resting & ~is_sub_model(runs)
    others = [i for i in np.argsort(-runs.local.value, kind="stable") if local[i] and i != row]
    rows = np.array([row, *others])
    maxima = runs[rows]
    if is_sub_model(maxima)[0]:
        maxima.free[0] = np.isfinite(maxima.z[0])
    best, judged = maxima[:1], diagnose(maxima)
    found = judged[:1]
    if not trusted[row] and found.status[0] != Status.UNBOUNDED:
        found = attrs.evolve(
            found, status=np.array([Status.FAILED]), no_error=np.ones_like(found.no_error)
        )
    status, notes = Status(found.status[0]), list(explain(best, found, values[row].tolist()))
    if status != Status.CONVERGED:
        notes = [*problem.explanations(), *notes]
    if units_in_the_way:
        notes.append(
            "A higher value needs a parameter beyond the range of floating point in these units. "
            "Divide the data by its median and fit again."
        )
    if status != Status.UNBOUNDED and np.any(
        (whole.state == State.SPIKE) & (whole.local.peak > SPIKE)
    ):
        notes.append(
            "Elsewhere the likelihood grows without limit, as the density piles on one "
            "observation. Such spikes are no fit, and were set aside."
        )
    beyond = trusted & (runs.penalty > 0) & (runs.state != State.SPIKE)
    if beyond.any() and (gain := recomputed[beyond].max() - recomputed[row]) > COARSE:
        far = values[beyond][np.argmax(recomputed[beyond])]
        point = ", ".join(
            f"{name} = {v:.3g}" for name, v in zip(objective.structure.names, far, strict=True)
        )
        notes.append(
            f"A limit of this family, beyond the range of the search, is higher by {gain:.3f} "
            f"(near {point}). "
            "That is too little to prefer it to a maximum, but a simpler family may fit as well."
        )
    if problem.method.name == "mle" and not trusted[row]:
        recomputed[row] = objective.reported(values[[row]], runs.sets[[row]])[0]
    elif problem.method.name != "mle":
        shown = trusted | (np.arange(len(values)) == row)
        recomputed[shown] = problem.likelihood().reported(values[shown], runs.sets[shown])
        if recomputed[row] == -np.inf and status not in NO_MAXIMUM:
            notes.append("This fit rules out some observations, so its log-likelihood is -inf.")
    listed = slice(int(status == Status.UNBOUNDED), None)
    optima = _optima(runs, values, recomputed, rows[listed], judged.status[listed])
    if status == Status.UNBOUNDED and optima:
        notes.append("The local maxima in optima are not reported, since a sub-model fits better.")
    se = found.se[0] if problem.method.has_errors else np.full(values.shape[1], np.nan)
    return Estimate(
        values[row],
        se,
        found.root[0],
        float(recomputed[row]),
        int(found.n_params[0]),
        status,
        (*notes, *doubts(problem, values[row], status)),
        optima,
    )
