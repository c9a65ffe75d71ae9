"""What kind of point a run ended on, and which parameters it determines."""

from __future__ import annotations

import functools

import attrs
import numpy as np

from genfam.likelihood.redundancy import redundancy
from genfam.model.borrowed import is_borrowed
from genfam.model.law import X
from genfam.optimize import settings
from genfam.optimize.pruning import is_far
from genfam.optimize.quadratic import Curvature
from genfam.optimize.settings import FAR
from genfam.optimize.trust_region import Runs, State
from genfam.status import NO_MAXIMUM, Status
from genfam.symbolic.expr import Array


@attrs.frozen(eq=False)
class Diagnosis:
    """What each run ended on. Arrays have a row for each run, and a column for each parameter."""

    status: Array
    n_params: Array
    no_error: Array
    """The parameters that have no standard error."""
    on_bound: Array
    """Those of them that are exactly on a closed bound, or on a kink."""
    on_edge: Array
    """Those of them that a little further on would make the formula no distribution."""
    rough: Array
    """Those of them whose derivatives are too rough to give one."""
    diverging: Array
    """Whether some of them run to a limit."""
    cut_short: Array
    """Whether floating point, or the count of steps, stopped them while they still gained."""
    blurred: Array
    """Whether rounding error in the formula stopped them."""
    root: Array
    """B such that B B' is the covariance, over the directions that the data determine."""

    def __getitem__(self, rows: slice) -> Diagnosis:
        return Diagnosis(*(column[rows] for column in attrs.astuple(self, recurse=False)))

    @property
    def se(self) -> Array:
        """The standard errors, with no square that could leave the range of doubles."""
        size = np.abs(self.root).max(axis=2, initial=0)
        with np.errstate(all="ignore"):
            return np.where(
                self.no_error, np.nan, size * np.linalg.norm(self.root / size[..., None], axis=2)
            )


def _in_flat_directions(z: Array, directions: Array, flat: Array, jacobian: Array) -> Array:
    """The parameters that depend on a coordinate which takes part in a flat direction."""
    # A coordinate of 500 that moves by 1 has moved as little as one of 1 that moves by 1/500.
    size = np.abs(directions) / np.maximum(1, np.abs(np.where(np.isinf(z), 0, z)) / FAR)[..., None]
    taking_part = (
        (size > settings.TAKES_PART * size.max(axis=1, keepdims=True, initial=0)) & flat[:, None]
    ).any(axis=2)
    result: Array = taking_part | ((jacobian != 0) & taking_part[:, None]).any(axis=2)
    return result


def _dragged(z: Array, directions: Array, flat: Array, spread: Array) -> Array:
    """The coordinates that a modest step along a flat direction moves by a standard error."""
    size = np.abs(directions) / np.maximum(1, np.abs(np.where(np.isinf(z), 0, z)) / FAR)[..., None]
    step = np.abs(directions) / size.max(axis=1, keepdims=True, initial=1e-300) * flat[:, None]
    error = np.linalg.norm(spread, axis=2)
    result: Array = (step.max(axis=2, initial=0) > error) & (error > 0)
    return result


def _least_losses(runs: Runs, steps: Array) -> Array:
    """For each run and each of its steps in z, the loss on the side that loses less."""
    n, k = runs.z.shape
    z = runs.z[:, None, None] + np.stack([-steps, steps], axis=2)
    values = runs.objective.value(z.reshape(-1, k), np.repeat(runs.sets, 2 * k))
    return np.asarray(runs.local.value[:, None] - values.reshape(n, k, 2).max(axis=2))


def _at_edge(runs: Runs, spread: Array, root: Array) -> Array:
    """The parameters for which two standard errors to one side cost next to nothing.

    They place a sharp edge of a limiting law, and their curvature is that of its wall alone.
    So narrow a ridge hides its own direction, so whatever is far out counts as part of it.
    """
    with np.errstate(all="ignore"):
        unit = root / np.abs(root).max(axis=2, keepdims=True)
        steps = np.nan_to_num(unit / np.linalg.norm(unit, axis=2, keepdims=True) @ spread.mT)
        loss = _least_losses(runs, 2 * steps)
    edge = (loss < settings.NEXT_TO_NOTHING) & steps.any(axis=2)  # the quadratic model promises 2
    result: Array = edge | (edge.any(axis=1, keepdims=True) & (np.abs(runs.z) > FAR))
    return result


def _on_edge(runs: Runs) -> Array:
    """The coordinates in which a tiny step leaves the values at which the formula is valid."""
    objective, (n, k) = runs.objective, runs.z.shape
    if not objective.structure.has_barrier:
        return np.zeros((n, k), dtype=bool)
    z = runs.z[:, None, None] + settings.TOUCHING * np.stack([-np.eye(k), np.eye(k)], axis=1)
    values = objective.transform.values(
        z.reshape(-1, k), objective.standardisation[np.repeat(runs.sets, 2 * k)]
    )
    allowed = objective.structure.allows(values)
    if objective.structure.has_moving_end:
        allowed &= np.isfinite(objective.value(z.reshape(-1, k), np.repeat(runs.sets, 2 * k)))
    return np.asarray(~allowed.reshape(n, k, 2).all(axis=2))


def _bend_noise(runs: Runs, model: Curvature, unsettled: Array) -> Array:
    """How much of each axis's curvature is rounding error, or the error of numerical derivatives.

    A step too small to change the true curvature draws those errors afresh. Only a weak
    curvature beside a strong one is at risk, or one that is far out or borrowed.
    """
    objective, noise = runs.objective, np.zeros(model.bend.shape)
    weak = model.bend[:, :1] < settings.ILL_CONDITIONED * model.bend[:, -1:]
    at_risk = (
        unsettled | weak.any(axis=1) | is_far(runs, FAR) | is_borrowed(objective.structure.laws[0])
    )
    if (rows := np.flatnonzero(at_risk & runs.resting & bool(model.bend.size))).size:
        both, step = np.tile(rows, 2), np.repeat([[-1e-8], [1e-8]], len(rows), axis=0)
        axes = model.axes[both]
        moved = objective.local(runs.z[both] + step * axes[:, :, 0], runs.sets[both])
        change = np.einsum("rij,rik,rkj->rj", axes, moved.hessian - runs.local.hessian[both], axes)
        np.fmax.at(noise, both, np.abs(change) * np.isfinite(moved.value)[:, None])
    return noise


def _own_errors(runs: Runs) -> Array:
    """The standard error of each coordinate, were the others known."""
    with np.errstate(divide="ignore"):
        return np.asarray(1 / np.sqrt(np.abs(np.einsum("rii->ri", runs.local.hessian))))


def sharp_coordinates(runs: Runs) -> Array:
    """The coordinates whose numerical curvature may be that of a corner or a pole."""
    if not is_borrowed(runs.objective.structure.laws[0]):
        return np.zeros_like(runs.free)
    return np.asarray(runs.free & (_own_errors(runs) < settings.CORNER))


def on_corner(runs: Runs) -> Array:
    """Whether each run is on top of a corner, as at the median for Laplace's law.

    A numerical derivative takes a corner for a vast curvature of either sign. The values tell the
    two apart: a short way off they are no higher, but have not fallen as that curvature says.
    """
    (n, k), sharp = runs.z.shape, sharp_coordinates(runs)
    if not sharp.any():
        return np.zeros(n, dtype=bool)
    steps = settings.PROBE * np.where(sharp, _own_errors(runs), 0)[..., None] * np.eye(k)
    loss = _least_losses(runs, steps)
    is_top = (loss > -settings.ROUGH).all(axis=1) & ~is_far(runs, FAR)
    is_off = np.abs(loss / (settings.PROBE**2 / 2) - 1) > settings.QUADRATIC
    return np.asarray(is_top & (sharp & is_off).any(axis=1))


def diagnose(runs: Runs) -> Diagnosis:
    """Judge each run by its quadratic model.

    At a regular maximum Newton's step has shrunk to nothing. On a ridge whose gains die out it
    never shrinks, however small the slope. Along a redundancy there is neither slope nor bend.
    """
    objective, z = runs.objective, runs.z
    transform, k = objective.transform, z.shape[1]
    found = redundancy(objective.structure)
    on_bound = np.isinf(z) | runs.on_kink
    at_limit = ~on_bound & ((z <= transform.low) | (z >= transform.high))
    with np.errstate(all="ignore"):
        model = Curvature.of(
            runs.local.gradient, runs.local.hessian, runs.free, objective.total[runs.sets, None]
        )
        # The length of each axis in z. One whose curvature is near rounding gets a least length.
        size = np.maximum(
            np.linalg.norm(model.axes, axis=1), 1e-4 * (model.bend < 1e4 * model.noise)
        )
        lengths = model.lengths(1 / np.maximum(size, 1e-30))
        noise = _bend_noise(runs, model, model.gain(lengths) >= settings.SETTLED)
        corner = on_corner(runs)[:, None]
        noise[corner[:, 0]] = 0
        is_noise = np.abs(model.bend) < settings.NO_CURVATURE * noise
        # Near the middle that is a removable 0/0 of the formula, and no sign of a ridge.
        removable = is_noise & (np.abs(model.slope) < settings.COARSE) & ~is_far(runs, FAR)[:, None]
        removable &= noise > settings.FLAT * size**2  # with less noise it is known to be flat
        removable |= corner & (size**2 < settings.CORNER**2 * np.abs(model.bend))
        redundant = np.argsort(np.argsort(np.abs(model.bend), axis=1), axis=1) < k - found.rank
        lengths[removable | (redundant & bool(objective.structure.aliasing))] = 0
        removable &= ~redundant
        moving = np.abs(lengths) * size > settings.STILL_MOVING
        # Beside a limit, a direction as weak as this belongs to the ridge too.
        least = np.where(
            moving.any(axis=1) | at_limit.any(axis=1), settings.FLAT_ON_RIDGE, settings.FLAT
        )[:, None]
        # The rounding of the largest curvature is feared more where its effect was not measured.
        measured = (noise > 0) & (model.bend > settings.SMOOTH * noise) & (least == settings.FLAT)
        rounding = np.where(measured, 10, 1e3) * model.noise
        flat = moving | ((model.bend < least * size**2 + rounding) & (size > 0) & ~removable)
        flat |= redundant
        settled = model.gain(lengths) < settings.SETTLED
        flat |= (model.bend < settings.NO_CURVATURE * noise) & is_far(runs, FAR)[:, None]
        jacobian = transform.jacobian(z, objective.standardisation[runs.sets])
        rough = _in_flat_directions(
            z, model.axes, ~flat & (model.bend < settings.SMOOTH * noise), jacobian
        )
        rough |= corner | removable.any(axis=1, keepdims=True)
        no_error = _in_flat_directions(z, model.axes, flat, jacobian)
        spread = model.axes * np.where(flat | removable, 0, 1 / np.sqrt(model.bend))[:, None, :]
        no_error |= _dragged(z, model.axes, flat, spread)
        root = np.nan_to_num(jacobian @ spread)
    on_edge = _on_edge(runs)
    no_error |= on_bound | on_edge | at_limit | np.isin(objective.structure.names, found.names)
    far = (no_error & ~on_bound & (np.abs(z) > FAR)).any(axis=1)
    spare_flat = flat.sum(axis=1) - (k - found.rank)
    diverging = (
        at_limit.any(axis=1)
        | (moving.any(axis=1) & (settled | far))
        | (far & (spare_flat > 0) & ~on_bound.any(axis=1))
    )
    # So far out the derivatives can drown in rounding, and then nothing has a standard error.
    drowned = ~settled & (~on_bound & (np.abs(z) > transform.range)).any(axis=1)
    # The guard against rounding error stops a ridge short, and leaves the slope as it was.
    blurred = np.zeros(len(z), dtype=bool)
    if (rows := np.flatnonzero(moving.any(axis=1) | ~settled)).size:
        allowed = objective.allowed_error(runs.local.value[rows], runs.sets[rows])
        blurred[rows] = runs[rows].rounding_error() > allowed / 30
    blurred |= is_noise.any(axis=1)
    drowned |= blurred & ~settled
    diverging |= drowned
    no_error |= (drowned & (model.gain(lengths) > 1))[:, None]
    if (rows := np.flatnonzero(diverging & ~no_error.all(axis=1))).size:
        no_error[rows] |= _at_edge(runs[rows], spread[rows], root[rows])
    rising = (
        (runs.state == State.ACTIVE)
        & (runs.local.value > runs.mark + settings.STILL_RISING)
        & (runs.mark > -np.inf)
        & ~is_far(runs, transform.range)  # out there it is a ridge that was cut short
    )
    status = np.select(
        [
            runs.state == State.SPIKE,
            (runs.state == State.INVALID) | rising | (~settled & ~diverging),
            np.full(len(z), found.rank < k),
            diverging | (on_bound | on_edge).any(axis=1),
            flat.any(axis=1),
        ],
        [
            Status.UNBOUNDED,
            Status.FAILED,
            Status.UNIDENTIFIED,
            Status.BOUNDARY,
            Status.UNIDENTIFIED,
        ],
        Status.CONVERGED,
    )
    no_error |= np.isin(status, NO_MAXIMUM)[:, None]
    # On a ridge, a sharp curvature is the wall of a limiting law with an edge.
    rough |= sharp_coordinates(runs) & diverging[:, None]
    rough &= ~no_error
    n_params = found.rank - np.where(
        (status == Status.UNIDENTIFIED) & ~diverging & ~on_bound.any(axis=1), spare_flat, 0
    )
    with np.errstate(all="ignore"):
        # Gains that die out like 1/z leave the slope times z still to come.
        ahead = np.where(at_limit, runs.local.gradient * z, 0).sum(axis=1)
    cut_short = diverging & ((ahead > settings.NEXT_TO_NOTHING) | (runs.state == State.ACTIVE))
    return Diagnosis(
        status,
        n_params,
        no_error | rough,
        on_bound,
        on_edge,
        rough,
        diverging,
        cut_short,
        blurred & ~settled,
        root,
    )


def mark_slow_spikes(runs: Runs) -> Runs:
    """Recognise the spikes that grow too slowly to be tall before their parameters overflow.

    On a ridge toward a limiting law, even one with a sharp edge, the density at an observation
    stays near its average over the gaps to either side. On the way to a spike it does not.
    """
    objective = runs.objective
    if objective.points is not None:
        # A component on one or two observations has so small a weight that it hides its own peak.
        distinct = 1 + np.count_nonzero(np.diff(objective.points), axis=1)
        runs.state[runs.local.peak + np.log(distinct[runs.sets] / 2) > settings.SPIKE] = State.SPIKE
    resting = ~np.isin(runs.state, (State.SPIKE, State.INVALID))
    # An end of the support that reaches an observation with no gain left makes an edge, no spike.
    spent = objective.transform.places_end & (np.abs(runs.local.gradient) < settings.ROUGH)
    far = (np.abs(runs.z) > FAR) & np.isfinite(runs.z) & ~spent
    # A density may have a pole inside its support, which takes no far coordinate to reach.
    rows = np.flatnonzero(resting & (far | sharp_coordinates(runs)).any(axis=1))
    if objective.structure.coefficients or not rows.size:
        return runs
    sharp, too_sharp = np.zeros((2, len(rows)), dtype=bool)
    sets = runs.sets[rows]
    at = functools.partial(objective.transform.run, runs.z[rows], objective.standardisation[sets])
    for term in objective.terms:
        if term.log_gap is None:
            continue
        law = objective.structure.laws[term.law]
        x, log_gap = term.columns[X][sets], term.log_gap[sets]
        with np.errstate(all="ignore"):
            sides = x + np.multiply.outer([-1, 1], np.exp(log_gap))
            below, above = np.exp(np.broadcast_to(at(law, law.p.log_cdf, sides), sides.shape))
            mass = np.where(np.isnan(above), 1, above) - np.where(np.isnan(below), 0, below)
            height = np.exp(at(law, law.log_pdf, x) + log_gap) / np.where(mass > 1e-9, mass, np.nan)
        repeats = 1 if term.weights is None else term.repeats[sets]
        sharp |= (height > settings.SLOW_SPIKE).any(axis=1)
        too_sharp |= (height > settings.SHARP_HUMP * repeats).any(axis=1)
    # A far maximum may hold a sharp hump, but not one that is as good as a spike.
    if (doubted := sharp & ~too_sharp).any():
        humps = runs[rows[doubted]]
        too_sharp[doubted] = diagnose(humps).diverging | ~humps.resting | on_corner(humps)
    runs.state[rows[too_sharp]] = State.SPIKE
    return runs
