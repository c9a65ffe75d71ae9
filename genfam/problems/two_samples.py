"""A strength and a stress: two samples from one family, with some parameters in common."""

from __future__ import annotations

import functools
from collections.abc import Iterable, Mapping
from typing import Any, ClassVar, Self

import attrs
import numpy as np

from genfam.data.sample import as_sample
from genfam.errors import DataError, FamilyError, ParameterError, listing
from genfam.io import record
from genfam.likelihood.objective import Objective
from genfam.likelihood.structure import Structure
from genfam.likelihood.transform import transform_of
from genfam.model.model import Model
from genfam.model.parameters import Parameter, unused_names
from genfam.problems.base import Part, Problem, Solver
from genfam.problems.one_sample import OneSample
from genfam.symbolic.expr import Array, Expr, substitute, symbol

ROLES = ("strength", "stress")
EVENT = "P(strength > stress)"


def _names(model: Model, shared: tuple[str, ...]) -> list[dict[str, str]]:
    """For each sample, what the family's parameters are called in the joint fit."""
    own, taken = [n for n in model.names if n not in shared], {p.name for p in model.parameters}
    return [
        {name: name for name in model.names}
        | dict(zip(own, unused_names((f"{name}_{role}" for name in own), taken), strict=True))
        for role in ROLES
    ]


def _symbols(names: Mapping[str, str]) -> dict[Expr, Expr]:
    return {symbol(old): symbol(new) for old, new in names.items()}


@functools.lru_cache(maxsize=256)
def _structure(model: Model, shared: tuple[str, ...]) -> Structure:
    """The strength's parameters, the shared ones among them, and then the stress's own."""
    both, alone = _names(model, shared), Structure.of(model)
    free = dict.fromkeys(Parameter(new[p.name], p.domain) for new in both for p in alone.free)
    groups = tuple(
        (tuple(dict.fromkeys(new[name] for new in both for name in group)), sees_x)
        for group, sees_x in model.groups()
    )
    laws = tuple(model.law.replace(_symbols(new)) for new in both)
    return Structure(tuple(free), model.fixed, laws, groups)


def _shared(model: Model, shared: Iterable[str] | str) -> tuple[str, ...]:
    """The names in the family's order, or an error if the fit cannot share just those."""
    if not isinstance(shared, Iterable):
        raise ParameterError(f"shared must be names of parameters; got {shared!r:.60}.")
    names = [shared] if isinstance(shared, str) else [str(name) for name in shared]
    model.check_names(names)
    own, support = [name for name in model.names if name not in names], model.law.support
    if not own:
        raise ParameterError(
            f"With no parameter that differs, {EVENT} is 1/2 whatever the data. Leave one of "
            f"{model} free and not shared."
        )
    if names and (ends := [name for name in own if symbol(name) in (support.low, support.high)]):
        raise ParameterError(
            f"A joint fit needs one support, but {listing(ends)} would give each sample its own. "
            "Share it, fix it, or share nothing."
        )
    return tuple(name for name in model.names if name in names)


def _side(model: Model, role: str, data: Any) -> OneSample:
    try:
        return OneSample.of(model, as_sample(data))
    except DataError as error:
        raise DataError(f"In the {role} sample: {error}") from None


@attrs.frozen
class TwoSamples(Problem):
    """The two samples' problems, and the names of the parameters that they share."""

    model: Model
    shared: tuple[str, ...]
    sides: tuple[OneSample, ...]

    kind: ClassVar[str] = "stress_strength"

    @classmethod
    def of(cls, model: Model, samples: Iterable[Any], shared: Iterable[str] | str) -> Self:
        if model.law.limit is not None:
            raise FamilyError(f"{model} leaves mass at infinity, which no stress or strength has.")
        sides = tuple(_side(model, role, data) for role, data in zip(ROLES, samples, strict=True))
        return cls(model, _shared(model, shared), sides)

    @property
    def structure(self) -> Structure:
        return _structure(self.model, self.shared)

    @property
    def n(self) -> float:
        return sum(side.n for side in self.sides)

    @property
    def places(self) -> list[Array]:
        """For each sample, where the family's parameters are among the joint ones."""
        joint, both = self.structure.names, _names(self.model, self.shared)
        return [np.array([joint.index(name) for name in new.values()]) for new in both]

    def _joined(self, parts: list[Objective]) -> Objective:
        both = _names(self.model, self.shared)
        terms = [
            attrs.evolve(term, formula=substitute(term.formula, _symbols(both[side])), law=side)
            for side, part in enumerate(parts)
            for term in part.terms
        ]
        each = np.stack([part.standardisation for part in parts])
        middle, first, last = each[..., :2].mean(axis=0), each[..., 2], each[..., 3]
        joint = np.column_stack([middle, first.min(axis=0), last.max(axis=0)])
        return Objective(
            transform_of(self.structure), terms, joint, parts[0].total + parts[1].total
        )

    def objective(self) -> Objective:
        return self._joined([side.objective() for side in self.sides])

    def resampled(self, values: Array, rng: np.random.Generator, count: int) -> Objective:
        """Each sample is resampled by itself, so both keep their sizes."""
        pairs = zip(self.sides, self.places, strict=True)
        return self._joined([side.resampled(values[own], rng, count) for side, own in pairs])

    def law_at(self, values: Array, at: Any) -> tuple[Model, list[Array]]:
        raise ParameterError("Two samples have no one distribution. Compute from the draws.")

    def parts(self) -> tuple[Part, ...]:
        labels = (f"the {role}" for role in ROLES)
        return () if self.shared else tuple(map(Part, labels, self.sides, self.places))

    def extra_starts(self, solve: Solver) -> list[dict[str, float]]:
        """From the separate fits: both, with the shared values of either; and each for both."""
        both = _names(self.model, self.shared)
        points = [
            [{new[name]: value for name, value in alone.items()} for new in both]
            for alone in map(solve, self.sides)
        ]
        strength, stress = points[0][0], points[1][1]
        return [strength | stress, stress | strength, *(first | second for first, second in points)]

    def has_data_of(self, other: Problem) -> bool:
        return isinstance(other, TwoSamples) and all(
            map(OneSample.has_data_of, self.sides, other.sides)
        )

    def contains(self, other: Problem) -> bool:
        assert isinstance(other, TwoSamples)
        return set(self.shared) & set(other.model.names) <= set(other.shared)

    @property
    def cautions(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(c for side in self.sides for c in side.cautions))

    def heading(self) -> list[str]:
        return [
            f"{self.model}, by maximum likelihood; shared: {listing(self.shared)}",
            *self.model.display().text().splitlines(),
            *(f"{role}: n = {side.sample}" for role, side in zip(ROLES, self.sides, strict=True)),
        ]

    @property
    def format_version(self) -> int:
        return 2

    def to_record(self) -> dict[str, Any]:
        return {"shared": self.shared, "samples": [record.of_sample(s.sample) for s in self.sides]}

    @classmethod
    def from_record(cls, model: Model, content: Mapping[str, Any]) -> Self:
        return cls.of(model, map(record.to_sample, content["samples"]), content["shared"])
