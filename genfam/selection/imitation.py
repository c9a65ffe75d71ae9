"""How closely each of many families can follow one cdf, at a small share of the cost of a fit.

It is only a screen. So it runs the formulas as they were written, which needs no analysis of them
and is accurate enough in the body of a law, and it takes differences for derivatives.
"""

from __future__ import annotations

import functools
from collections.abc import Callable, Mapping, Sequence

import numpy as np
from scipy import special

from genfam.api.family import Family
from genfam.inference.ridge import Approach
from genfam.model.display import Display
from genfam.model.facts import Facts
from genfam.model.law import G, Support, X
from genfam.model.model import Layer, Model
from genfam.model.steps import Baseline, Reshaping, Transformation, Weighting
from genfam.symbolic.elementary import exp
from genfam.symbolic.expr import ONE, ZERO, Array, Expr, substitute, symbol, walk
from genfam.symbolic.printing import Template
from genfam.symbolic.program import Program

_STARTS, _RUNS, _STEPS = 120, 5, 60
"""Random points for each family, how many of them are improved, and in at most how many steps."""
_PATIENCE, _PROGRESS = 6, 0.85
"""A run ends unless so many steps cut its miss to this share."""
_UPHILL = 10
"""A step may so multiply the least miss. In a curved valley, steps that must all gain are tiny."""
_CLOSE = 0.1
"""A miss so far within the limit's allowance of 1 that the family needs no more steps."""
_NUDGE, _LONGEST_STEP = 1e-6, 3.0
"""For differences, and for steps, in the unconstrained parameters."""
_ROUGH = 2e-4
"""What these few steps leave of the difference of two cdfs, where a fit would leave none."""
_BODY = 1e-6
"""Nearer than this to 0 or 1, a cdf as it was written has too few digits."""
_EDGES = tuple(map(symbol, ("#first", "#last", "#lowest_x", "#highest_x")))


@functools.lru_cache(maxsize=256)
def _change_of_x(layer: Layer) -> tuple[Expr, Expr] | None:
    """A transformation's cdf, and the call of the inner one in it; None if it needs a solver."""
    assert isinstance(layer.step, Transformation)
    inner, facts = Display(Template("G({0})", "G({0})")(X)), Facts(layer.parameters)
    cdf = layer.step.display(inner, Support(ZERO, None), layer.args, facts).cdf
    calls = [node for node in walk([cdf]) if isinstance(node.op, Template)]
    return (cdf, calls[0]) if len(calls) == 1 else None


@functools.lru_cache(maxsize=2048)
def _written(model: Model) -> Expr:
    """The cdf in `X`: the plugins' own formulas, as far as they state one."""
    layer, inner = model.layers[-1], Model(model.layers[:-1])
    step = layer.step
    if type(step) is Baseline:
        return step.formula
    if type(step) is Reshaping:
        return substitute(step.formula, {**layer.args, G: _written(inner)})
    if type(step) is Weighting and step.formula is ONE:
        cdf, window = _written(inner), step.window.replace(layer.args)
        low = ZERO if window.low is None else substitute(cdf, {X: window.low})
        high = ONE if window.high is None else substitute(cdf, {X: window.high})
        return (cdf - low) / (high - low)
    if type(step) is Transformation and (change := _change_of_x(layer)):
        cdf, call = change
        return substitute(cdf, {call: substitute(_written(inner), {X: call.args[0]})})
    return model.law.at(exp(model.law.p.log_cdf), X)


def _ends(layer: Layer) -> Support:
    """The ends that a step gives to the support."""
    step = layer.step
    if isinstance(step, Weighting):
        return step.window.replace(layer.args)
    return step.support if isinstance(step, Baseline) else Support(None, None)


@functools.lru_cache(maxsize=2048)
def _program(model: Model) -> Program | None:
    """The cdf in x, `_EDGES` and the unconstrained parameters; None if it is impossible."""
    z = {p.symbol: symbol(f"#z{j}") for j, p in enumerate(model.free)}
    values = {p.symbol: p.domain.from_line(z[p.symbol]) for p in model.free}
    ends = _ends(model.layers[-1])
    # An end of the support stays clear of the points, and at z = 0 it is on an observation.
    for end, observed, point in zip((ends.low, ends.high), _EDGES[:2], _EDGES[2:], strict=True):
        if end in z:
            values[end] = point + (observed - point) * exp(z[end])
    try:
        cdf = substitute(_written(model), values | model.constants)
        return Program((X, *_EDGES, *z.values()), [cdf])
    except Exception:  # A plugin may raise anything.
        return None


def _starts(k: int, times: Array) -> tuple[Array, Array]:
    """Points z, and the times that each is to see. The first two axes are the try and the run.

    Most runs see times in units of their median. The first is for families that have no scale,
    and the second for those that inherit some values, with the rest spread far more widely.
    """
    rng, shape = np.random.default_rng(0), (_STARTS // _RUNS, _RUNS, k)
    z = rng.uniform(-1, 1, shape) * rng.choice([0.7, 1.5, 3], (*shape[:2], 1))
    unit = np.median(times) if times[0] > 0 else np.ptp(times)
    z[:, 0] += np.log(unit) * rng.choice([-1, 0, 0, 1], z[:, 0].shape)
    z[:, 1] = np.sinh(3.7 * rng.uniform(-1, 1, z[:, 1].shape))
    return z, times / np.where(np.arange(_RUNS) < 2, 1, unit)[:, None]


def _inherited(model: Model, known: Mapping[Layer, Mapping[str, float]]) -> Array:
    """The unconstrained value of each parameter that is known, and NaN for the others."""
    values = {n: v for layer in model.layers for n, v in known.get(layer, {}).items()}
    return np.array([p.domain.to_line(values.get(p.name, np.nan)) for p in model.free])


def _improved(residuals: Callable[[Array, Array], Array], z: Array, family: Array) -> Array:
    """The least length of each run's residuals, by Levenberg and Marquardt's steps."""
    k, rows = z.shape[1], np.arange(len(z))
    around = _NUDGE * np.eye(k + 1, k, -1)
    table = residuals(rows, z[:, None] + around)
    miss = np.nan_to_num(np.linalg.norm(table[:, 0], axis=1), nan=np.inf, posinf=np.inf)
    damping, before = np.full(len(z), 1e-2), np.full(len(z), np.inf)
    for count in range(_STEPS if k else 0):
        if count % _PATIENCE == 0:
            rows, before = rows[miss[rows] < _PROGRESS * before[rows]], miss.copy()
        rows = rows[~np.isin(family[rows], family[miss < _CLOSE])]
        if not rows.size:
            break
        slopes = np.nan_to_num((table[rows, 1:] - table[rows, :1]) / _NUDGE, posinf=0, neginf=0)
        square = slopes @ slopes.mT
        weights = damping[rows, None] * np.einsum("rii->ri", square) + _NUDGE
        step = np.linalg.solve(
            square + weights[:, None] * np.eye(k), slopes @ table[rows, 0, :, None]
        )[..., 0]
        step /= np.maximum(np.abs(step).max(axis=1, keepdims=True) / _LONGEST_STEP, 1)
        trial = residuals(rows, (z[rows] - step)[:, None] + around)
        reached = np.linalg.norm(trial[:, 0], axis=1)
        taken = reached < _UPHILL * miss[rows]
        damping[rows] = np.maximum(damping[rows] * np.where(taken, 0.1, 10), 1e-12)
        moved = rows[taken]
        z[moved], table[moved] = z[moved] - step[taken], trial[taken]
        miss[rows] = np.fmin(miss[rows], reached)
    return np.asarray(miss)


def _least_misses(
    models: Sequence[Model], approach: Approach, known: Mapping[Layer, Mapping[str, float]]
) -> Array:
    """About the least `Approach.miss` of each model. All must have as many free parameters.

    `known` has the fitted values of some layers, which a model with such a layer tries too.
    """
    programs, cdf = [_program(model) for model in models], approach.cdf
    body = (cdf > _BODY) & (cdf < 1 - _BODY)
    if not body.any():
        return np.full(len(models), np.inf)
    # Log odds keep a slope far from the target, and near it these weights make them the cdf.
    target = special.logit(cdf[body])
    weights = ((cdf * (1 - cdf))[:, None] * approach.metric(_ROUGH))[body]
    x = approach.x[body]
    span = np.where(np.isfinite(approach.span), approach.span, x[[0, -1]])
    points, times = _starts(len(models[0].free), np.r_[x, span, x[[0, -1]]])
    runs, n = np.arange(_RUNS), len(x)

    def cdfs(program: Program | None, z: Array, seen: Array, out: Array) -> None:
        edges, coordinates = seen[:, n:].T[..., None], z.transpose(2, 0, 1)[..., None]
        out[:] = program(seen[:, :n], *edges, *coordinates)[0] if program else np.nan

    def best_starts(model: Model, program: Program | None) -> Array:
        z, inherited = points.copy(), _inherited(model, known)
        z[:, 1] = np.where(np.isfinite(inherited), inherited, z[:, 1])
        ends = _ends(model.layers[-1])
        z[..., [p.symbol in (ends.low, ends.high) for p in model.free]] = 0
        cdfs(program, z, times, out := np.empty((*z.shape[:2], n)))
        sizes = np.linalg.norm((special.logit(out) - target) @ weights, axis=2)
        return np.asarray(z[np.where(sizes < np.inf, sizes, np.inf).argmin(axis=0), runs])

    def residuals(rows: Array, z: Array) -> Array:
        owners, first = np.unique(rows // _RUNS, return_index=True)
        z, seen, out = z.swapaxes(0, 1), times[rows % _RUNS], np.empty((z.shape[1], len(rows), n))
        for i, own in zip(owners, map(slice, first, [*first[1:], None]), strict=True):
            cdfs(programs[i], z[:, own], seen[own], out[:, own])
        return np.asarray((special.logit(out) - target) @ weights).swapaxes(0, 1)

    with np.errstate(all="ignore"):
        z = np.concatenate(list(map(best_starts, models, programs)))
        misses = _improved(residuals, z, np.arange(len(z)) // _RUNS)
    return np.asarray(misses.reshape(-1, _RUNS).min(axis=1))


def best_imitators(
    families: Sequence[Family],
    approach: Approach,
    model: Model,
    values: Mapping[str, float],
    most: int,
) -> list[Family]:
    """Up to `most` families, all of one size, that can follow the cdf of `model` at `values`."""
    known = {a: {n: values[n] for n in a.names if n in values} for a in model.layers}
    misses = _least_misses([family._model for family in families], approach, known)
    order = np.argsort(np.maximum(misses, _CLOSE), kind="stable")[:most]
    return [families[i] for i in order if misses[i] < 1]
