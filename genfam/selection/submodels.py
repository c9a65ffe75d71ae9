"""The simpler families that a family holds at special values of its parameters."""

from __future__ import annotations

import contextlib
import itertools
from collections.abc import Iterator

import numpy as np

from genfam.api.family import Family
from genfam.api.generator import Generator
from genfam.errors import AccuracyWarning, GenfamError
from genfam.model.combination import Combination
from genfam.model.derived import Named
from genfam.model.model import Model
from genfam.model.steps import Wrapper
from genfam.registry import text
from genfam.registry.chains import plugin_from
from genfam.silence import silenced

SubModel = tuple[dict[str, float], Family]

_USUAL = (1.0, 0.0)
"""The values at which a parameter most often drops out of a formula."""
_MOST_SEARCHED = 4
"""A generator with more parameters than this has too many combinations of the usual values."""
_PROBABILITIES = np.array([0.02, 0.2, 0.45, 0.7, 0.95])
_SAME = 1e-8
"""Two cdfs that agree to this at several arbitrary points are the same formula."""


def _prefix(model: Model, count: int) -> Family:
    names = {name for layer in model.layers[:count] for name in layer.names}
    return Family(Model(model.layers[:count], tuple(p for p in model.fixed if p[0] in names)))


def _continued(inner: Family, model: Model, start: int) -> Family:
    """The model's layers from `start` on, around another family."""
    result = inner._model
    for layer in model.layers[start:]:
        assert isinstance(layer.step, Wrapper)
        result, held = result.wrap(layer.step), dict(model.held_in(layer))
        own = zip(layer.step.parameters, result.layers[-1].names, strict=True)
        result = result.fix({name: held[p.name] for p, name in own if p.name in held})
    return Family(result)


def _are_same(one: Family, other: Family) -> bool:
    """Whether they are one law, parameter for parameter, at some arbitrary values."""
    if len(one.parameters) != len(other.parameters):
        return False
    rng, agreed = np.random.default_rng(0), 0
    for _ in range(20):
        values = [float(d.value_at(rng.uniform(-0.7, 0.7))) for d in one.domains.values()]
        with contextlib.suppress(GenfamError), silenced(AccuracyWarning):
            a, b = one(*values), other(*values)
            p = _PROBABILITIES * b.cdf(np.inf)
            if not np.abs(a.cdf(b.ppf(p)) - p).max() < _SAME:
                return False
            if (agreed := agreed + 1) == 2:
                return True
    return False


def _claims(model: Model, i: int) -> Iterator[SubModel]:
    """Values of layer i's parameters, and what the layers up to it may then be."""
    layer = model.layers[i]
    step, inner = layer.step, _prefix(model, i) if i else None
    own = dict(zip((p.name for p in step.parameters), layer.names, strict=True))
    for held, same in step.special_cases:
        with contextlib.suppress(GenfamError):
            values = {own.get(name, name): float(value) for name, value in held}
            if inner is None:
                yield values, text.family(same)
                continue
            simpler = plugin_from(same) if isinstance(same, str) else same
            yield values, simpler(inner) if isinstance(simpler, Generator) else inner
    if isinstance(step, Named):
        yield from submodels(Family(step.inner.fix(dict(model.held_in(layer)))))
    if inner is None or (isinstance(step, Combination) and step.others):
        return
    # Its author may have declared nothing, so look for values at which the generator is neutral.
    free = [name for name in layer.names if name in model.names]
    if 0 < len(free) <= _MOST_SEARCHED:
        for values_ in itertools.product(_USUAL, repeat=len(free)):
            yield dict(zip(free, values_, strict=True)), inner


def _of_layer(model: Model, i: int) -> Iterator[SubModel]:
    whole, fixed = _prefix(model, i + 1), dict(model.fixed)
    for claimed, simpler in _claims(model, i):
        values = {name: v for name, v in claimed.items() if fixed.get(name) != v}
        with contextlib.suppress(GenfamError):
            if values and _are_same(whole.fix(**values), simpler):
                yield values, _continued(simpler, model, i + 1)
                if len(values) > 1 and not model.layers[i].step.special_cases:
                    yield from (({n: v}, Family(model.fix({n: v}))) for n, v in values.items())


def submodels(family: Family) -> list[SubModel]:
    """The families that this one becomes when some parameters are held, the largest first.

    They are the special cases that its plugins declare, each generator at its neutral values, and
    all generators at theirs. Each step is checked against the family's own cdf.

    Parameters
    ----------
    family
        Any family.

    Returns
    -------
    list of (dict, Family)
        The values to hold, by the names in `family`, and the family that results.

    Examples
    --------
    >>> import genfam as gf
    >>> for held, simpler in submodels(gf.family("exponentiated(weibull)")):
    ...     print(held, simpler)
    {'shape': 1.0} exponentiated(exponential)
    {'a': 1.0} weibull
    """
    model, found = family._model, list[SubModel]()
    neutral: dict[str, float] = {}
    kept = 0  # the generators above this layer can all be made neutral
    for i in range(len(model.layers)):
        own = list(_of_layer(model, i))
        found += own
        without = _continued(_prefix(model, i), model, i + 1) if i and own else None
        values = next((v for v, simpler in own if simpler == without), None)
        neutral, kept = ({}, i) if values is None else (neutral | values, kept)
    if neutral:
        found.append((neutral, _prefix(model, kept + 1)))
    distinct = {simpler: held for held, simpler in reversed(found)}
    pairs = ((held, simpler) for held, simpler in found if distinct[simpler] is held)
    return sorted(pairs, key=lambda pair: len(pair[0]))
