"""Every registered generator, a third party's too, as an attribute of this module."""

from __future__ import annotations

from genfam.api.generator import Generator as _Kind
from genfam.registry import plugins as _registry


def __getattr__(name: str) -> _Kind:
    if name == "__all__":
        return __dir__()  # type: ignore[return-value]
    found: _Kind = _registry.attribute(__name__, "generator", name)
    return found


def __dir__() -> list[str]:
    return sorted(entry.name for entry in _registry.registry().entries("generator"))
