"""Failures with known causes: each cause has its own family, and censors all the others."""

from __future__ import annotations

import collections
from collections.abc import Mapping, Sequence
from typing import Any, ClassVar, Self

import attrs
import numpy as np

from genfam.data.causes import CENSORED, Cause, as_cause, row_causes
from genfam.data.sample import Sample, refuse_rows
from genfam.errors import DataError
from genfam.io import record
from genfam.likelihood.structure import Structure
from genfam.model.combination import split
from genfam.model.model import Model
from genfam.model.parameters import Parameter, unused_names
from genfam.problems.base import Part, Problem
from genfam.problems.one_sample import OneSample
from genfam.symbolic.expr import Array, symbol


def _models(series: Model, count: int) -> list[Model]:
    """The families of a series system, which joins the first to the system of all the rest."""
    if count == 1:
        return [series]
    first, rest = split(series)
    return [first.model, *_models(rest.model, count - 1)]


def _start(model: Model) -> float:
    return Structure.of(model).outer_ends(model.law.support)[0]


def check_factors(sample: Sample) -> None:
    """Refuse a sample whose likelihood is no product of one factor for each cause."""
    reason = "Only with exact and right-censored times can each cause be fitted by itself."
    refuse_rows(
        sample.event & (sample.lower < sample.upper),
        sample.upper,
        f"the failure before {{}} has no exact time. {reason} To do without the causes, fit the "
        "series system of their families to the sample.",
    )
    if sample._is_cut_off:
        raise DataError(f"The sample has cutoffs. {reason}")


def own_sample(sample: Sample, failed: Array) -> Sample:
    """The sample as one cause sees it: a failure from any other is right-censored."""
    return Sample(sample.lower, failed, sample.entry, sample.weights)


def _side(model: Model, cause: Cause, own: Sample, earliest: float) -> OneSample:
    # A unit that left before this cause can strike says nothing of it, as if it had left just then.
    early = ~own.event & (own.lower >= earliest)
    times = np.where(early, np.maximum(own.lower, _start(model)), own.lower)
    try:
        return OneSample.of(model, Sample(times, own.event, own.entry, own.weights))
    except DataError as error:
        raise DataError(f"For cause {cause!r}: {error}") from None


@attrs.frozen
class CompetingRisks(Problem):
    """A sample, and for each cause the problem in which only its own failures count."""

    model: Model
    """The series system. Its free parameters are the causes', in the same order."""
    sample: Sample
    causes: tuple[Cause, ...]
    sides: tuple[OneSample, ...]

    kind: ClassVar[str] = "competing_risks"

    @classmethod
    def of(
        cls, model: Model, sample: Sample, causes: Sequence[Cause], rows: Sequence[Cause | None]
    ) -> Self:
        """`rows` has the cause of each row of the sample, as `row_causes` gives them."""
        check_factors(sample)
        models = _models(model, len(causes))
        earliest = min(map(_start, models))
        sides = (
            _side(own, cause, own_sample(sample, np.array([r == cause for r in rows])), earliest)
            for own, cause in zip(models, causes, strict=True)
        )
        return cls(model, sample, tuple(causes), tuple(sides))

    @property
    def structure(self) -> Structure:
        """Each parameter's name ends in its cause."""
        free, fixed, laws, groups, taken = [], [], [], [], set[str]()
        for cause, side in zip(self.causes, self.sides, strict=True):
            own, old = side.structure, [p.name for p in side.model.parameters]
            new = dict(zip(old, unused_names((f"{n}_{cause}" for n in old), taken), strict=True))
            taken.update(new.values())
            free += [Parameter(new[p.name], p.domain) for p in own.free]
            fixed += [(new[name], value) for name, value in own.fixed]
            laws.append(side.model.law.replace({symbol(a): symbol(b) for a, b in new.items()}))
            groups += [(tuple(new[n] for n in names), sees_x) for names, sees_x in own.groups]
        return Structure(tuple(free), tuple(fixed), tuple(laws), tuple(groups))

    @property
    def n(self) -> float:
        return self.sample.n

    @property
    def codes(self) -> Array:
        """For each row, the place of its cause among the causes, or `CENSORED`."""
        failed = np.array([side.sample.event for side in self.sides])
        return np.where(failed.any(axis=0), failed.argmax(axis=0), CENSORED)

    def parts(self) -> tuple[Part, ...]:
        sizes = [len(side.model.free) for side in self.sides]
        places = np.split(np.arange(sum(sizes)), np.cumsum(sizes)[:-1])
        return tuple(map(Part, (f"cause {c!r}" for c in self.causes), self.sides, places))

    def nestings(self, other: Problem, values: Array) -> list[tuple[Model, Array, Model]]:
        """Cause by cause: in the series system alone, the causes could change places."""
        assert isinstance(other, CompetingRisks)
        own = dict(zip(self.causes, self.sides, strict=True))
        pairs = zip(other.causes, other.parts(), strict=True)
        each = [(p.problem.model, values[p.places], own[cause].model) for cause, p in pairs]
        return [(inner, at, outer) for inner, at, outer in each if inner != outer] or each

    def _rows(self) -> collections.Counter[Any]:
        causes = [None if code == CENSORED else self.causes[code] for code in self.codes]
        return collections.Counter(zip(causes, *self.sample._columns(), strict=True))

    def has_data_of(self, other: Problem) -> bool:
        return isinstance(other, CompetingRisks) and self._rows() == other._rows()

    def heading(self) -> list[str]:
        causes = (
            f"{cause}: {side.model}, {side.sample.counts()['exact']} failed"
            for cause, side in zip(self.causes, self.sides, strict=True)
        )
        title = f"{self.model}, as competing risks with known causes, by maximum likelihood"
        return [title, *causes, f"n = {self.sample}"]

    @property
    def format_version(self) -> int:
        return 2

    def to_record(self) -> dict[str, Any]:
        sample = record.of_sample(self.sample)
        return {"sample": sample, "cause_names": list(self.causes), "cause_of_row": self.codes}

    @classmethod
    def from_record(cls, model: Model, content: Mapping[str, Any]) -> Self:
        sample = record.to_sample(content["sample"])
        causes = [c for name in content["cause_names"] if (c := as_cause(name)) is not None]
        rows = [None if code == CENSORED else causes[code] for code in content["cause_of_row"]]
        try:
            return cls.of(model, sample, causes, row_causes(sample, rows))
        except AssertionError:
            raise ValueError(f"{model} does not join a family for each cause") from None
