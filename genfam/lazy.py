"""Public names whose modules are loaded when they are first used, which keeps imports quick."""

from __future__ import annotations

import importlib
import sys
from collections.abc import Callable, Mapping
from typing import Any


def on_first_use(
    package: str, homes: Mapping[str, str]
) -> tuple[Callable[[str], Any], Callable[[], list[str]]]:
    """A package's `__getattr__` and `__dir__`.

    `homes` has the module of each name, within the package. Any other name in its `__all__` is
    itself a module.
    """

    def names() -> list[str]:
        return list(sys.modules[package].__all__)

    def attribute(name: str) -> Any:
        if name not in names():
            raise AttributeError(f"module {package!r} has no attribute {name!r}")
        module = importlib.import_module(f"{package}.{homes.get(name, name)}")
        return getattr(module, name) if name in homes else module

    return attribute, names
