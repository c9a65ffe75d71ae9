"""Every registered baseline, a third party's too, as an attribute of this module."""

from __future__ import annotations

from genfam.api.family import Family as _Kind
from genfam.registry import plugins as _registry


def __getattr__(name: str) -> _Kind:
    if name == "__all__":
        return __dir__()  # type: ignore[return-value]
    found: _Kind = _registry.attribute(__name__, "baseline", name)
    return found


def __dir__() -> list[str]:
    return sorted(entry.name for entry in _registry.registry().entries("baseline"))
