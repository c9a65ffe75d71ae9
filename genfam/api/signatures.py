"""What `inspect.signature`, and so a notebook's help, shows for a family or a generator."""

from __future__ import annotations

from inspect import Parameter, Signature
from typing import Protocol

from genfam.model.parameters import unused_names


class _Parameterised(Protocol):
    @property
    def parameters(self) -> tuple[str, ...]: ...


class FamilySignature:
    """A `__signature__` for instances. A property would also hide the signature of the class."""

    def __get__(self, instance: _Parameterised | None, owner: type) -> Signature | None:
        if instance is None:
            return None
        return Signature(self._arguments(instance))

    def _arguments(self, instance: _Parameterised) -> list[Parameter]:
        return [Parameter(name, Parameter.POSITIONAL_OR_KEYWORD) for name in instance.parameters]


class GeneratorSignature(FamilySignature):
    """The inner families, the generator's own values, and any that fix the inner families'."""

    def _arguments(self, instance: _Parameterised) -> list[Parameter]:
        wanted = ["inner"] * len(getattr(instance, "_cdfs", ())) + ["values"]
        *inners, values = unused_names(wanted, set(instance.parameters))
        return [
            *(Parameter(inner, Parameter.POSITIONAL_ONLY) for inner in inners),
            *(own.replace(default=...) for own in super()._arguments(instance)),
            Parameter(values, Parameter.VAR_KEYWORD),
        ]
