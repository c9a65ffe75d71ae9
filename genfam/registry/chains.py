"""The text of a plugin by itself, as a special case or the conformance kit names it."""

from __future__ import annotations

import functools
import operator
import re

from genfam.api.family import Family
from genfam.api.generator import Generator
from genfam.api.tracing import PLUGIN_NAME
from genfam.registry import text
from genfam.registry.plugins import registry

_VALUE = r"(\w+)\s*=\s*([-+\w./]+)"
_GENERATOR = re.compile(rf"({PLUGIN_NAME})\s*(?:\(((?:\s*{_VALUE}\s*(?:,|(?=\))))*)\))?")


def plugin_from(words: str) -> Family | Generator:
    """What a text names: a family, or a generator such as "kumaraswamy(b=2) @ inverse"."""
    if words.isidentifier():
        named: Family | Generator = text.named(words, "baseline", "model", "generator")
        return named
    parts = [_GENERATOR.fullmatch(part.strip()) for part in words.split("@")]
    found = [part for part in parts if part and registry().has(part[1], "generator")]
    if len(found) < len(parts):
        return text.family(words)
    generators = (
        registry().find(part[1], "generator").fix(**dict(re.findall(_VALUE, part[2] or "")))
        for part in found
    )
    joined: Generator = functools.reduce(operator.matmul, generators)
    return joined
