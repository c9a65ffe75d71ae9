"""Which compositions a search fits, and why it passes over the rest."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence

import attrs

from genfam.api.family import Family
from genfam.api.generator import Generator
from genfam.arguments import as_list
from genfam.data.sample import Sample
from genfam.errors import DataError, FamilyError, ParameterError, reason_of
from genfam.execution import parallel
from genfam.likelihood.estimators import METHODS
from genfam.model.combination import Combination
from genfam.model.steps import Weighting
from genfam.problems.one_sample import OneSample
from genfam.registry import text
from genfam.selection.equivalents import Equivalents


@attrs.frozen
class Skip:
    """Why a composition was not fitted."""

    kind: str
    """One of duplicate, impossible, support, size and budget."""
    reason: str
    same_as: str | None = None
    """For a duplicate, the family that stands for it."""


@attrs.frozen
class Candidate:
    """A composition, and the one that its outermost generator was applied to."""

    family: Family
    parent: Family | None = None


def chosen_baselines(baselines: Iterable[Family | str] | Family | str | None) -> list[Family]:
    """Those given, as families or texts; or all that are registered."""
    if baselines is None:
        return text.all_named("baseline")
    return list(dict.fromkeys(map(text.family, as_list(baselines))))


def _generator(item: object) -> Generator:
    if not isinstance(item, (str, Generator)):
        raise FamilyError(f"Each of generators must be a generator or its name; got {item!r:.80}.")
    return item if isinstance(item, Generator) else text.named(item.strip(), "generator")


def chosen_generators(
    generators: Iterable[Generator | str] | Generator | str | None,
) -> tuple[list[Generator], list[Generator]]:
    """Those to use, and the registered ones that a default search leaves out as too slow."""
    if generators is not None:
        return list(dict.fromkeys(map(_generator, as_list(generators)))), []
    # One that joins several families, or that leaves mass at infinity, is used only if named.
    known = [g for g in text.all_named("generator") if not isinstance(g._steps[0][0], Combination)]
    slow = [g for g in known if any(isinstance(step, Weighting) for step, _ in g._steps)]
    return [g for g in known if g not in slow], slow


@attrs.define
class Screen:
    """Makes each level of a search from the last, and records what it passes over."""

    sample: Sample
    generators: Sequence[Generator]
    max_params: int
    skipped: dict[str, Skip] = attrs.field(factory=dict)
    _equivalents: Equivalents = attrs.field(factory=Equivalents)
    _met: dict[Family | None, int] = attrs.field(factory=dict)

    def _equivalent(self, candidate: Candidate) -> Family | None:
        try:
            return self._equivalents.meet(candidate.family, candidate.parent)
        except Exception:  # A plugin may raise anything. Its fit will too, and is reported.
            return None

    def _record(self, duplicate: Family, same_as: Family) -> None:
        old = str(duplicate)
        aliases = [old, *(name for name, skip in self.skipped.items() if skip.same_as == old)]
        skip = Skip("duplicate", f"It is the same family as {same_as}.", str(same_as))
        self.skipped |= dict.fromkeys(aliases, skip)

    def _distinct(self, candidates: Iterable[Candidate]) -> list[Candidate]:
        """Those that are new. Of two names for a family, that with fewer parameters is kept."""
        fresh = {c.family: c for c in candidates if c.family not in self._met}
        ordered = sorted(
            fresh.values(), key=lambda c: (len(c.family.parameters), self._met.get(c.parent, 0))
        )
        self._met |= {c.family: place for place, c in enumerate(ordered, len(self._met))}
        equivalents = parallel.run(self._equivalent, [(c,) for c in ordered], None, "Screening")
        kept = []
        for candidate, equivalent in zip(ordered, equivalents, strict=True):
            if equivalent is not None and len(equivalent.parameters) <= len(
                candidate.family.parameters
            ):
                self._record(candidate.family, same_as=equivalent)
                continue
            kept.append(candidate)
            if equivalent is not None:  # a redundant composition from a lesser depth
                self._record(equivalent, same_as=candidate.family)
        return kept

    def first(self, baselines: Sequence[Family]) -> list[Candidate]:
        """The level without a generator."""
        if not baselines:
            raise FamilyError("There are no baselines to search over.")
        large = [f for f in baselines if len(f.parameters) > self.max_params]
        if len(large) == len(baselines):
            raise ParameterError(
                f"Every baseline has more parameters than max_params, {self.max_params}."
            )
        for family in large:
            self.skipped[str(family)] = Skip("size", f"It has over {self.max_params} parameters.")
        return self._distinct(Candidate(f) for f in baselines if f not in large)

    def _children(self, parent: Family, generators: Iterable[Generator]) -> Iterator[Candidate]:
        for generator in generators:
            try:
                yield Candidate(generator(parent), parent)
            except Exception as error:  # One plugin must not end the search.
                self.skipped[f"{generator}({parent})"] = Skip("impossible", reason_of(error))

    def around(self, parents: Sequence[Family], budget: int | None) -> list[Candidate]:
        """The next level. Parents are taken in order until they have given `budget` children."""
        children: list[Candidate] = []
        for parent in parents:
            room = self.max_params - len(parent.parameters)
            small = [g for g in self.generators if len(g.parameters) <= room]
            if budget is None or len(children) < budget:
                children += self._children(parent, small)
            else:
                spent = Skip("budget", "The budget was spent on parents that fit better.")
                self.skipped |= {f"{generator}({parent})": spent for generator in small}
        return self._distinct(children)

    def holds_data(self, family: Family) -> bool:
        """Whether it can give the sample. If not, a generator that moves its support may."""
        try:
            OneSample.of(family._model, self.sample, METHODS["mle"])
        except DataError as error:
            self.skipped[str(family)] = Skip("support", str(error))
            return False
        except Exception:  # A plugin may raise anything. Its fit will too, and is reported.
            return True
        return True
