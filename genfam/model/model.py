"""A composition: its layers from the baseline outward, and the values that are fixed."""

from __future__ import annotations

import contextlib
import contextvars
import functools
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import attrs
import numpy as np

from genfam.errors import FamilyError, ParameterError, listing, suggestion
from genfam.model.display import Display
from genfam.model.facts import Facts
from genfam.model.law import Constraint, Law
from genfam.model.parameters import Parameter, positive, unused_names
from genfam.model.steps import (
    Definition,
    Source,
    Step,
    Wrapper,
    can_be_negative,
    needs_positive_support,
)
from genfam.symbolic.expr import Expr, as_expr, symbol, symbols
from genfam.symbolic.printing import number, render
from genfam.symbolic.program import compiled

MOST_LAYERS = 32
_unchecked = contextvars.ContextVar("unchecked", default=False)


@contextlib.contextmanager
def checked_on_use() -> Iterator[None]:
    """Leave the models made in the block unchecked until they are used, as most never will be."""
    token = _unchecked.set(True)
    try:
        yield
    finally:
        _unchecked.reset(token)


@attrs.frozen(cache_hash=True)
class Layer:
    """A step, with the names that its parameters have in the composition."""

    step: Step
    names: tuple[str, ...]

    @property
    def parameters(self) -> tuple[Parameter, ...]:
        return tuple(
            Parameter(n, p.domain) for n, p in zip(self.names, self.step.parameters, strict=True)
        )

    @property
    def args(self) -> dict[Expr, Expr]:
        return {p.symbol: symbol(n) for n, p in zip(self.names, self.step.parameters, strict=True)}


def _facts(layers: tuple[Layer, ...], inner: Law | None = None) -> Facts:
    """Facts about all the parameters; with `inner`, where the last step can be applied to it."""
    facts, step = Facts(p for layer in layers for p in layer.parameters), layers[-1].step
    if (
        inner
        and isinstance(step, Wrapper)
        and step.positive_support
        and inner.support.low is not None
    ):
        return facts.given(inner.support.low) if can_be_negative(inner.support, facts) else facts
    return facts


@functools.lru_cache(maxsize=1024)
def _law(layers: tuple[Layer, ...]) -> Law:
    step = layers[-1].step
    if isinstance(step, Source):
        return step.law()
    assert isinstance(step, Wrapper)
    inner, facts = _law(layers[:-1]), _facts(layers)
    low = inner.support.low
    if step.positive_support and can_be_negative(inner.support, facts):
        if low is None or not (facts.values(low) > 0).any():
            raise needs_positive_support(step.name)
        # The support starts at a parameter, which from here on must be positive.
        failure = (
            f"{step.name} needs a support that starts above 0, or at a constant 0 as in "
            "family.fix(low=0).named(...), but this one does not"
        )
        inner = attrs.evolve(
            inner, constraints=(*inner.constraints, Constraint(low, positive, failure))
        )
    return step.apply(inner, layers[-1].args, _facts(layers, inner))


def _display(layers: tuple[Layer, ...], named: bool) -> Display:
    step = layers[-1].step
    if isinstance(step, Source):
        return step.display().named() if named else step.display()
    assert isinstance(step, Wrapper)
    inner = _law(layers[:-1])
    return step.display(
        _display(layers[:-1], named), inner.support, layers[-1].args, _facts(layers, inner)
    )


def held_models(step: Step) -> list[Model]:
    """The whole models inside a step."""
    fields = (v if isinstance(v, tuple) else (v,) for v in attrs.astuple(step, recurse=False))
    return [item for field in fields for item in field if isinstance(item, Model)]


def check_depth(depth: int) -> None:
    """Refuse a composition of more than `MOST_LAYERS` generators."""
    if depth > MOST_LAYERS:
        raise FamilyError(
            f"A family may nest at most {MOST_LAYERS} steps, and this one has more. Each generator "
            "is a step, and so is each rename, reparameterise and compound."
        )


@attrs.frozen(cache_hash=True, slots=True)
class Model:
    """The structure of a family. A fixed value is an input of its law, like a free one."""

    layers: tuple[Layer, ...]
    fixed: tuple[tuple[str, float], ...] = ()

    @classmethod
    def of(cls, source: Source) -> Model:
        """The model that is one source."""
        return cls((Layer(source, tuple(p.name for p in source.parameters)),))

    def wrap(self, step: Wrapper) -> Model:
        """The model with one more generator around it."""
        check_depth(self.depth + step.depth)
        names = unused_names(step.stems, {p.name for p in self.parameters})
        return Model((*self.layers, Layer(step, names)), self.fixed)

    def fix(self, values: Mapping[str, Any]) -> Model:
        """The sub-model with these free parameters held."""
        held = dict(self.fixed)
        for name, value in self.checked(values).items():
            if np.ndim(value):
                raise ParameterError(f"{name} can be fixed only at one number, not at an array.")
            held[name] = value
        model = Model(
            self.layers, tuple((p.name, held[p.name]) for p in self.parameters if p.name in held)
        )
        model.check_early()
        return model

    @property
    def depth(self) -> int:
        """How many generators it nests."""
        return sum(layer.step.depth for layer in self.layers)

    @functools.cached_property
    def parameters(self) -> tuple[Parameter, ...]:
        """All parameters, the fixed ones too, from the baseline outward."""
        return tuple(p for layer in self.layers for p in layer.parameters)

    @property
    def stems(self) -> tuple[str, ...]:
        """`Step.stems` for all parameters."""
        return tuple(stem for layer in self.layers for stem in layer.step.stems)

    @functools.cached_property
    def free(self) -> tuple[Parameter, ...]:
        """The parameters that are not fixed."""
        held = dict(self.fixed)
        return tuple(p for p in self.parameters if p.name not in held)

    @property
    def names(self) -> tuple[str, ...]:
        """The names of the free parameters."""
        return tuple(p.name for p in self.free)

    @functools.cached_property
    def inputs(self) -> tuple[Expr, ...]:
        """The symbols of all parameters, as programs take them."""
        return tuple(p.symbol for p in self.parameters)

    @functools.cached_property
    def law(self) -> Law:
        """The formulas, in the symbols of all parameters."""
        return _law(self.layers)

    @property
    def definitions(self) -> tuple[Definition, ...]:
        """The texts of the steps that were made by `genfam.define`, at any depth."""
        found: list[Definition | None] = []
        for step in (layer.step for layer in self.layers):
            held = held_models(step)
            found += [step.definition, *(d for model in held for d in model.definitions)]
        return tuple(filter(None, dict.fromkeys(found)))

    @property
    def constants(self) -> dict[Expr, Expr]:
        """The fixed values, as a substitution."""
        return {symbol(name): as_expr(value) for name, value in self.fixed}

    def display(self, *, name_baseline: bool = False) -> Display:
        """The cdf for printing, with fixed values written in."""
        return _display(self.layers, name_baseline).replace(self.constants)

    def groups(self) -> list[tuple[tuple[str, ...], bool]]:
        """The free parameters by the plugin that they act in, and whether that one sees x."""
        source = self.layers[0].step
        assert isinstance(source, Source)
        groups = source.groups()
        for layer in self.layers[1:]:
            assert isinstance(layer.step, Wrapper)
            (joining, _), *own = layer.step.groups(layer.names)
            groups = [(groups[0][0] + joining, groups[0][1]), *groups[1:], *own]
        return [(tuple(n for n in names if n in self.names), sees_x) for names, sees_x in groups]

    def values(self, free: Mapping[str, Any]) -> list[Any]:
        """The values of `inputs`, given those of the free parameters."""
        known = dict(self.fixed) | dict(free)
        return [np.asarray(known[p.name], dtype=float)[()] for p in self.parameters]

    def held_in(self, layer: Layer) -> tuple[tuple[str, float], ...]:
        """A layer's fixed values, by the step's own names."""
        fixed, own = dict(self.fixed), zip(layer.step.parameters, layer.names, strict=True)
        return tuple((p.name, fixed[name]) for p, name in own if name in fixed)

    def check_names(self, names: Iterable[str]) -> None:
        """Refuse any name that is not a free parameter's."""
        for name in names:
            if name in dict(self.fixed):
                raise ParameterError(f"{name} is already fixed in {self}.")
            if name not in self.names:
                raise ParameterError(
                    f"{self} has no parameter {name!r}.{suggestion(str(name), self.names)} "
                    f"Its free parameters are: {', '.join(self.names) or 'none'}."
                )

    def checked(self, values: Mapping[str, Any]) -> dict[str, Any]:
        """Values of some free parameters as read-only floats, each inside its domain."""
        self.check_names(values)
        owners = {name: layer.step.name for layer in self.layers for name in layer.names}
        return {
            p.name: p.domain.check(f"The {owners[p.name]} parameter {p.name}", values[p.name])
            for p in self.free
            if p.name in values
        }

    def check_early(self) -> None:
        """Refuse an impossible composition, or impossible fixed values, where it is made."""
        if not _unchecked.get():
            self.check_constraints({})

    def check_constraints(self, values: Mapping[str, Any]) -> None:
        """Refuse values that break a condition. Those on other parameters are passed over."""
        known = {
            symbol(name): np.asarray(value, dtype=float)
            for name, value in (dict(self.fixed) | dict(values)).items()
        }
        for constraint in self.law.constraints:
            used = tuple(symbols(constraint.value))
            if not known.keys() >= set(used):
                continue
            result, *at = compiled(used, (constraint.value, *used)).full(*(known[s] for s in used))
            broken = np.flatnonzero(~constraint.domain.contains(result))
            if broken.size:
                where = listing(
                    f"{s.op.name} = {number(v.flat[broken[0]])}"
                    for s, v in zip(used, at, strict=True)
                )
                failure = (
                    constraint.failure
                    or f"{render(constraint.value)} must be {constraint.domain} in {self}, but it "
                    "is not"
                )
                raise ParameterError(f"{failure} at {where}." if used else f"{failure}.")

    def __reduce__(self) -> tuple[Any, ...]:
        return Model, (self.layers, self.fixed)

    def __str__(self) -> str:
        held = dict(self.fixed)
        text: list[str] = []
        for layer in self.layers:
            own = zip(layer.step.parameters, layer.names, strict=True)
            text = [layer.step.text_holding(text, {p.name: held[n] for p, n in own if n in held})]
        return text[0]
