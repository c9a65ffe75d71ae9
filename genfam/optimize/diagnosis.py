"""What kind of point a climb ended on, and which parameters it determines."""

from __future__ import annotations

import functools

import attrs
import numpy as np

from genfam.likelihood.redundancy import redundancy
from genfam.model.borrowed import is_borrowed
from genfam.model.law import X
from genfam.optimize.pruning import is_far
from genfam.optimize.quadratic import Curvature
from genfam.optimize.trust_region import Climb, State
from genfam.symbolic.expr import Array

NO_MAXIMUM = ("unbounded", "failed")
STATUSES = ("converged", "boundary", "unidentified", *NO_MAXIMUM)
FAR = 6.0
"""A coordinate beyond this is some 400 times, or a 400th of, its neutral value."""
_ILL_CONDITIONED = 1e-5
"""A curvature below this share of the largest is a small difference of large numbers."""
_NO_CURVATURE, _SMOOTH = 5, 100
"""A curvature must be so many times its noise to show a maximum, and to give a standard error."""
_TOUCHING = 1e-3
"""The barrier holds a coordinate closer than this to an edge that the likelihood presses on."""


@attrs.frozen(eq=False)
class Diagnosis:
    """One row for each row of a climb."""

    status: Array
    n_params: Array
    loose: Array
    """The parameters that have no standard error."""
    on_bound: Array
    """Those of them that are exactly on a closed bound, or on a kink."""
    on_edge: Array
    """Those of them that a little further on would make the formula no distribution."""
    rough: Array
    """Those of them whose derivatives are too rough to give one."""
    running: Array
    """Whether some of them run to a limit."""
    cut_short: Array
    """Whether floating point, or the count of steps, stopped them while they still gained."""
    blurred: Array
    """Whether rounding error in the formula stopped them."""
    root: Array
    """B such that B B' is the covariance, over the directions that the data determine."""

    @property
    def se(self) -> Array:
        """The standard errors, with no square that could leave the range of doubles."""
        size = np.abs(self.root).max(axis=2, initial=0)
        with np.errstate(all="ignore"):
            return np.where(
                self.loose, np.nan, size * np.linalg.norm(self.root / size[..., None], axis=2)
            )


def _loose(z: Array, directions: Array, flat: Array, jacobian: Array) -> Array:
    """The parameters that depend on a coordinate which takes part in a flat direction."""
    # A coordinate of 500 that moves by 1 has moved as little as one of 1 that moves by 1/500.
    size = np.abs(directions) / np.maximum(1, np.abs(np.where(np.isinf(z), 0, z)) / FAR)[..., None]
    taking_part = ((size > 0.01 * size.max(axis=1, keepdims=True, initial=0)) & flat[:, None]).any(
        axis=2
    )
    result: Array = taking_part | ((jacobian != 0) & taking_part[:, None]).any(axis=2)
    return result


def _dragged(z: Array, directions: Array, flat: Array, spread: Array) -> Array:
    """The coordinates that a modest step along a flat direction moves by a standard error."""
    size = np.abs(directions) / np.maximum(1, np.abs(np.where(np.isinf(z), 0, z)) / FAR)[..., None]
    step = np.abs(directions) / size.max(axis=1, keepdims=True, initial=1e-300) * flat[:, None]
    error = np.linalg.norm(spread, axis=2)
    result: Array = (step.max(axis=2, initial=0) > error) & (error > 0)
    return result


def _at_edge(climb: Climb, spread: Array, root: Array) -> Array:
    """The parameters for which two standard errors to one side cost next to nothing.

    They place a sharp edge of a limiting law, and their curvature is that of its wall alone.
    So narrow a ridge hides its own direction, so whatever is far out counts as part of it.
    """
    n, k = climb.z.shape
    with np.errstate(all="ignore"):
        unit = root / np.abs(root).max(axis=2, keepdims=True)
        steps = np.nan_to_num(unit / np.linalg.norm(unit, axis=2, keepdims=True) @ spread.mT)
        z = climb.z[:, None, None] + np.stack([-2 * steps, 2 * steps], axis=2)
        values = climb.objective.value(z.reshape(-1, k), np.repeat(climb.sets, 2 * k))
        loss = climb.local.value[:, None] - values.reshape(n, k, 2).max(axis=2)
    edge = (loss < 0.1) & steps.any(axis=2)  # the quadratic model promises 2
    result: Array = edge | (edge.any(axis=1, keepdims=True) & (np.abs(climb.z) > FAR))
    return result


def _on_edge(climb: Climb) -> Array:
    """The coordinates in which a tiny step leaves the values at which the formula is valid."""
    objective, (n, k) = climb.objective, climb.z.shape
    if not objective.structure.has_barrier:
        return np.zeros((n, k), dtype=bool)
    z = climb.z[:, None, None] + _TOUCHING * np.stack([-np.eye(k), np.eye(k)], axis=1)
    values = objective.chart.values(z.reshape(-1, k), objective.frame[np.repeat(climb.sets, 2 * k)])
    result: Array = ~objective.structure.allows(values).reshape(n, k, 2).all(axis=2)
    return result


def _bend_noise(climb: Climb, model: Curvature) -> Array:
    """How much of each axis's curvature is rounding error, or the error of numerical derivatives.

    A step too small to change the true curvature draws those errors afresh. Only a weak
    curvature beside a strong one is at risk, or one that is far out or borrowed.
    """
    objective, noise = climb.objective, np.zeros(model.bend.shape)
    weak = model.bend[:, :1] < _ILL_CONDITIONED * model.bend[:, -1:]
    at_risk = weak.any(axis=1) | is_far(climb, FAR) | is_borrowed(objective.structure.laws[0])
    if (rows := np.flatnonzero(at_risk & climb.resting & bool(model.bend.size))).size:
        axes = model.axes[rows]
        for step in (-1e-8, 1e-8):
            moved = objective.local(climb.z[rows] + step * axes[:, :, 0], climb.sets[rows])
            change = np.einsum(
                "rij,rik,rkj->rj", axes, moved.hessian - climb.local.hessian[rows], axes
            )
            noise[rows] = np.fmax(noise[rows], np.abs(change) * np.isfinite(moved.value)[:, None])
    return noise


def diagnose(climb: Climb) -> Diagnosis:
    """Judge each row by its quadratic model.

    At a regular maximum Newton's step has shrunk to nothing. On a ridge whose gains die out it
    never shrinks, however small the slope. Along a redundancy there is neither slope nor bend.
    """
    objective, z = climb.objective, climb.z
    chart, k = objective.chart, z.shape[1]
    found = redundancy(objective.structure)
    on_bound = np.isinf(z) | climb.on_kink
    at_limit = ~on_bound & ((z <= chart.low) | (z >= chart.high))
    with np.errstate(all="ignore"):
        model = Curvature.of(
            climb.local.gradient, climb.local.hessian, climb.free, objective.total[climb.sets]
        )
        size = np.maximum(
            np.linalg.norm(model.axes, axis=1), 1e-4 * (model.bend < 1e4 * model.noise)
        )
        lengths = model.lengths(1 / np.maximum(size, 1e-30))
        moving = np.abs(lengths) * size > 0.01
        # Beside a limit, a direction as weak as this belongs to the ridge too.
        least = np.where(moving.any(axis=1) | at_limit.any(axis=1), 1e-2, 1e-6)[:, None]
        flat = moving | ((model.bend < least * size**2 + 1e3 * model.noise) & (size > 0))
        flat |= np.argsort(np.argsort(np.abs(model.bend), axis=1), axis=1) < k - found.rank
        noise = _bend_noise(climb, model)
        flat |= (model.bend < _NO_CURVATURE * noise) & is_far(climb, FAR)[:, None]
        jacobian = chart.jacobian(z, objective.frame[climb.sets])
        rough = _loose(z, model.axes, ~flat & (model.bend < _SMOOTH * noise), jacobian)
        loose = _loose(z, model.axes, flat, jacobian)
        spread = model.axes * np.where(flat, 0, 1 / np.sqrt(model.bend))[:, None, :]
        loose |= _dragged(z, model.axes, flat, spread)
        root = np.nan_to_num(jacobian @ spread)
    on_edge = _on_edge(climb)
    loose |= on_bound | on_edge | at_limit | np.isin(objective.structure.names, found.names)
    far = (loose & ~on_bound & (np.abs(z) > FAR)).any(axis=1)
    settled = model.gain(lengths) < 1e-3
    spare_flat = flat.sum(axis=1) - (k - found.rank)
    running = (
        at_limit.any(axis=1)
        | (moving.any(axis=1) & (settled | far))
        | (far & (spare_flat > 0) & ~on_bound.any(axis=1))
    )
    # So far out the derivatives can drown in rounding, and then nothing has a standard error.
    drowned = ~settled & (~on_bound & (np.abs(z) > chart.range)).any(axis=1)
    # The guard against rounding error stops a ridge short, and leaves the slope as it was.
    blurred = np.zeros(len(z), dtype=bool)
    if (rows := np.flatnonzero(moving.any(axis=1) | ~settled)).size:
        allowed = objective.allowed_error(climb.local.value[rows], climb.sets[rows])
        blurred[rows] = climb[rows].rounding_error() > allowed / 30
    drowned |= blurred & ~settled
    running |= drowned
    loose |= (drowned & (model.gain(lengths) > 1))[:, None]
    if (rows := np.flatnonzero(running & ~loose.all(axis=1))).size:
        loose[rows] |= _at_edge(climb[rows], spread[rows], root[rows])
    rising = (
        (climb.state == State.CLIMBING)
        & (climb.local.value > climb.mark + 0.05)
        & (climb.mark > -np.inf)
    )
    status = np.select(
        [
            climb.state == State.SPIKE,
            (climb.state == State.INVALID) | rising | (~settled & ~running),
            np.full(len(z), found.rank < k),
            running | (on_bound | on_edge).any(axis=1),
            flat.any(axis=1),
        ],
        ["unbounded", "failed", "unidentified", "boundary", "unidentified"],
        "converged",
    )
    loose |= np.isin(status, NO_MAXIMUM)[:, None]
    rough &= ~loose
    n_params = found.rank - np.where(
        (status == "unidentified") & ~running & ~on_bound.any(axis=1), spare_flat, 0
    )
    with np.errstate(all="ignore"):
        # Gains that die out like 1/z leave the slope times z still to come.
        ahead = np.where(at_limit, climb.local.gradient * z, 0).sum(axis=1)
    cut_short = running & ((ahead > 0.1) | (climb.state == State.CLIMBING))
    return Diagnosis(
        status,
        n_params,
        loose | rough,
        on_bound,
        on_edge,
        rough,
        running,
        cut_short,
        blurred & ~settled,
        root,
    )


def mark_slow_spikes(climb: Climb) -> Climb:
    """Recognise the spikes that grow too slowly to be tall before their parameters overflow.

    On a ridge toward a limiting law, even one with a sharp edge, the density at an observation
    stays near its average over the gaps to either side. On the way to a spike it does not.
    """
    objective = climb.objective
    resting = ~np.isin(climb.state, (State.SPIKE, State.INVALID))
    # An end of the support that reaches an observation with no gain left makes an edge, no spike.
    spent = objective.chart.places_end & (np.abs(climb.local.gradient) < 1e-4)
    far = (np.abs(climb.z) > FAR) & np.isfinite(climb.z) & ~spent
    rows = np.flatnonzero(resting & far.any(axis=1))
    # A far maximum may hold a sharp hump, but not one that is as good as a spike.
    on_ridge = diagnose(climb[rows]).running | ~climb.resting[rows] if rows.size else rows
    allowed = np.where(on_ridge, 2.5, 25)[:, None]
    for term in objective.terms if rows.size else ():
        if term.log_gap is None:
            continue
        law, sets = objective.structure.laws[term.law], climb.sets[rows]
        at = functools.partial(objective.chart.run, climb.z[rows], objective.frame[sets])
        x, log_gap = term.columns[X][sets], term.log_gap[sets]
        with np.errstate(all="ignore"):
            below, above = (at(law, law.p.log_cdf, x + side * np.exp(log_gap)) for side in (-1, 1))
            mass = np.nan_to_num(np.exp(above), nan=1) - np.nan_to_num(np.exp(below))
            height = np.exp(at(law, law.log_pdf, x) + log_gap)
        repeats = 1 if term.weights is None else np.where(allowed > 2.5, term.repeats[sets], 1)
        climb.state[rows[((height > allowed * repeats * mass) & (mass > 1e-9)).any(axis=1)]] = (
            State.SPIKE
        )
    return climb
