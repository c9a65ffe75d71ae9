"""The stubs from which editors complete the built-in plugins. Run this file to rewrite them."""

import inspect
from pathlib import Path

import pytest

import genfam as gf
from genfam.registry.plugins import registry

KINDS = {"baseline": gf.Family, "generator": gf.Generator}
STUB = """\
# Written by `python tests/test_stubs.py`, for editors and type checkers. It is never imported.

from {module} import {cls} as _Kind

{entries}
# Any other name may be a third party's plugin.
def __getattr__(name: str) -> _Kind: ...
"""


def _declaration(entry):
    summary = inspect.getdoc(entry.value).splitlines()[0].replace("\\", "\\\\").replace('"', "'")
    parameters = ", ".join(entry.value.parameters) or "none"
    return f'{entry.name}: _Kind\n"""{summary}\n\nParameters: {parameters}.\n"""\n'


def _stub(kind):
    built_in = {e.name: e for e in registry().entries(kind) if e.package == "genfam"}
    entries = "\n".join(_declaration(built_in[name]) for name in sorted(built_in))
    return STUB.format(module=KINDS[kind].__module__, cls=KINDS[kind].__name__, entries=entries)


def _path(kind):
    return Path(gf.__file__).with_name(f"{kind}s.pyi")


@pytest.mark.parametrize("kind", KINDS)
def test_the_stub_is_current(kind):
    assert _path(kind).read_text("utf-8") == _stub(kind), "Run `python tests/test_stubs.py`."


if __name__ == "__main__":
    for kind in KINDS:
        _path(kind).write_text(_stub(kind), "utf-8")
