"""The families and the members that a paper sets beside its own family."""

from __future__ import annotations

import contextlib
import itertools

import numpy as np

from genfam.api.distribution import Distribution
from genfam.api.family import Family
from genfam.data.sample import Sample
from genfam.errors import GenfamError
from genfam.likelihood.redundancy import redundancy
from genfam.likelihood.structure import Structure
from genfam.model.combination import Combination
from genfam.model.model import Model, held_models
from genfam.registry import text
from genfam.selection.comparison import default_families
from genfam.selection.limits import split
from genfam.testing.subject import cases_of

_RIVALS_OF_A_KIND = 4
_MEMBERS_TRIED = 24
_MILD, _WIDE = 1.0, 2.0
"""How far from the middle of each domain members are drawn: for a positive parameter, in logs."""
_POINTS, _NUDGE = 200, 1e-4
"""Quantiles and the step of differences, for an information that need only rank members."""


def baseline_of(family: Family) -> Family | None:
    """The family without its generators, or the first that it joins. None for a baseline."""
    first, *outer = family._model.layers
    if outer:
        held = tuple(pair for pair in family._model.fixed if pair[0] in first.names)
        return Family(Model((first,), held))
    if inside := held_models(first.step):
        inner = Family(inside[0])
        return inner if isinstance(first.step, Combination) else baseline_of(inner)
    return None


def usual_rivals(family: Family, sample: Sample) -> list[Family]:
    """The plugins' default baselines, and their default generators on the family's own baseline."""
    unit = Structure.of(family._model).outer_ends(family._model.law.support) == (0, 1)
    defaults = [text.family(item) for item in default_families(sample, unit=unit)]
    if unit:
        return defaults
    plain = [d for d in defaults if baseline_of(d) is None]
    baseline, grown = baseline_of(family), []
    for default in (d for d in defaults if d not in plain):
        with contextlib.suppress(GenfamError):  # A generator may not suit this baseline.
            rival = split(default._model)[1][-1](baseline) if baseline else default
            if not redundancy(rival._model).names:
                grown.append(rival)
    return plain[:_RIVALS_OF_A_KIND] + list(dict.fromkeys(grown))[:_RIVALS_OF_A_KIND]


def members(family: Family) -> list[Distribution]:
    """Valid members with moderate values of three digits, none of them special."""
    cases = itertools.chain(*(cases_of(family, spread, 0) for spread in (_MILD, _WIDE, 2 * _WIDE)))
    if found := [case.distribution for case in itertools.islice(cases, _MEMBERS_TRIED)]:
        return found
    raise GenfamError(f"No moderate values of its parameters make {family} a distribution.")


def estimable(d: Distribution) -> Distribution:
    """The same law, with as many parameters held as leave the rest identified."""
    values = {name: float(value) for name, value in d.params.items()}
    held = {name: values.pop(name) for name in redundancy(d._model).spare}
    return d.family.fix(**held)(**values)


def best_determined(family: Family) -> Distribution:
    """Of `members`, that whose parameters a sample determines best.

    Many members of a flexible family lie so near a ridge that a study would show little else.
    """

    def variance(d: Distribution) -> float:
        """The sum of the asymptotic variances of the unconstrained parameters."""
        d = estimable(d)
        structure, levels = Structure.of(d._model), (np.arange(_POINTS) + 0.5) / _POINTS
        z = np.array([p.domain.to_line(d.params[p.name]) for p in structure.free])
        x, steps = d.ppf(levels * d.cdf(np.inf)), _NUDGE * np.eye(len(z))
        try:
            moved = [
                d.family(*(p.domain.value_at(v) for p, v in zip(structure.free, row, strict=True)))
                for row in z + steps
            ]
            scores = np.array([(other.logpdf(x) - d.logpdf(x)) / _NUDGE for other in moved])
            total = np.trace(np.linalg.inv(scores @ scores.T))
        except ValueError:  # at the edge of the valid values, or without any information
            return np.inf
        return float(total) if total > 0 else np.inf

    return min(members(family), key=variance)
