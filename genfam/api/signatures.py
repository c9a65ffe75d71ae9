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
        return Signature(self._arguments(instance.parameters))

    def _arguments(self, names: tuple[str, ...]) -> list[Parameter]:
        return [Parameter(name, Parameter.POSITIONAL_OR_KEYWORD) for name in names]


class GeneratorSignature(FamilySignature):
    """The inner family, the generator's own values, and any that fix the inner family's."""

    def _arguments(self, names: tuple[str, ...]) -> list[Parameter]:
        inner, values = unused_names(("inner", "values"), set(names))
        return [
            Parameter(inner, Parameter.POSITIONAL_ONLY),
            *(own.replace(default=...) for own in super()._arguments(names)),
            Parameter(values, Parameter.VAR_KEYWORD),
        ]
