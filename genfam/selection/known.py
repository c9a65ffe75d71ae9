"""Whether a family is one that the catalogue already has, under whatever parameters.

Compositions are screened for whether they can imitate one member. Those that can are fitted to its
exact quantiles, and the two families are then followed from that shared member, as in a search.
"""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Sequence

import attrs
import numpy as np

from genfam.api.distribution import Distribution
from genfam.api.family import Family
from genfam.api.fitting import fit_quietly
from genfam.api.generator import Generator
from genfam.inference.ridge import Approach
from genfam.likelihood.redundancy import redundancy
from genfam.model.steps import Baseline
from genfam.registry import definitions
from genfam.selection.candidates import chosen_baselines, chosen_generators
from genfam.selection.equivalents import relation
from genfam.selection.imitation import best_imitators
from genfam.selection.limits import Recipe, built, parts_of, split
from genfam.symbolic.expr import Array

_POINTS = 39
_MOST_FITS = 8
"""Of each group and size. More pass the screen only where it cannot tell families apart."""
_SCREENED = 1e-5
"""The root mean square gap between two cdfs at which a candidate is worth a fit."""
_SAME_MEMBER = 1e-5
"""A fit to exact quantiles leaves no more than this of the cdf, if the family has that member."""


class _Exact(Approach):
    """A cdf that is known exactly, so that the screen can ask for a closer match than of a fit."""

    def metric(self, noise: float = 0.0) -> Array:
        return np.asarray(np.eye(len(self.x)) / (_SCREENED * np.sqrt(len(self.x))))


@attrs.frozen
class Known:
    """What a search of the catalogue found."""

    same_as: Family | None
    within: Family | None
    """Failing that, a family of which it is a special case."""
    tried: int
    is_listed: bool = False
    """Whether the family is itself among the candidates."""


def _catalogue() -> tuple[list[Family], list[Generator]]:
    with definitions.in_force([]):  # The user's own formulas are not the catalogue's.
        return chosen_baselines(None), chosen_generators(None)[0]


def _groups(family: Family, rank: int) -> Iterator[list[Family]]:
    """Lists of candidates with equally many parameters, the plainest first."""
    baselines, generators = _catalogue()
    own, chain = split(family._model)
    parts = [part for part in parts_of(chain) if part != chain or not chain]
    # Any other baseline may rest on integrals or solvers, and scores of those take minutes.
    is_plain = own in baselines or type(own._model.layers[0].step) is Baseline
    added = generators if is_plain else []
    is_grown = bool(chain) and own in baselines
    near: list[list[Recipe]] = [
        [(baseline, ()) for baseline in baselines] + [(own, part) for part in parts],
        [(own, (*p[:i], g, *p[i:])) for p in parts for i in range(len(p) + 1) for g in added],
    ]
    far: list[list[Recipe]] = [
        [(baseline, chain) for baseline in baselines if own not in baselines],
        [(baseline, (g,)) for g in generators for baseline in baselines],
        [(own, pair) for pair in itertools.product(generators, repeat=2)] if is_grown else [],
    ]
    plugins: list[Family | Generator] = [own, *chain, *baselines, *generators]
    sizes = {plugin: len(plugin.parameters) for plugin in plugins}
    # With one more parameter a family cannot be the same, but it may hold this one.
    for size, groups in ((rank, near + far), (rank + 1, near)):
        for group in groups:
            fitting = (r for r in group if sizes[r[0]] + sum(sizes[g] for g in r[1]) == size)
            # Any generator on the author's own baseline holds it, but is no known family.
            known = (r for r in fitting if size == rank or r[0] in baselines)
            yield list(dict.fromkeys(built(known)))


def _relations(
    d: Distribution, candidates: Sequence[Family]
) -> Iterator[tuple[Family, str | None]]:
    levels = np.arange(1, _POINTS + 1) / (_POINTS + 1)  # where least squares puts them
    x = d.ppf(levels * d.cdf(np.inf))
    target = _Exact(x, d.cdf(x), np.zeros((2, _POINTS)), x[[0, -1]])
    values = {name: float(value) for name, value in d.params.items()}
    for candidate in best_imitators(candidates, target, d.family._model, values, _MOST_FITS):
        try:
            twin = fit_quietly(candidate, x, "ls").distribution
            if np.abs(twin.cdf(x) - target.cdf).max() < _SAME_MEMBER:
                yield candidate, relation(twin, d)
        except Exception:  # A plugin may raise anything, and a support may not hold the points.
            continue


def known_as(d: Distribution) -> Known:
    """Look for the family of `d`, which should be a member with no special values.

    A family that is itself among the candidates is compared only with those that come before it.
    """
    family, within, seen = d.family, None, set[Family]()
    if family._model.law.limit is not None:  # No candidate has mass at infinity.
        return Known(None, None, 0)
    rank = redundancy(family._model).rank
    for group in _groups(family, rank):
        fresh = [c for c in itertools.takewhile(lambda c: c != family, group) if c not in seen]
        seen.update(fresh)
        for candidate, found in _relations(d, fresh) if fresh else ():
            if found == "same":
                return Known(candidate, None, len(seen))
            within = within or (candidate if found else None)
        if family in group and split(family._model)[0] in _catalogue()[0]:
            return Known(None, None, len(seen), is_listed=True)
    return Known(None, within, len(seen))
