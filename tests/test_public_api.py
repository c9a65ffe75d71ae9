"""The public names and signatures. Run this file to record additions.

public_api.txt is today's interface. public_api_released.txt is what has been released: nothing
here writes to it, and at a release it is replaced by a copy of the other.
"""

import ast
import importlib
import inspect
import re
import sys
from pathlib import Path

import attrs
import pytest

import genfam as gf
from genfam.cli import commands
from genfam.registry import hooks
from genfam.registry.plugins import registry

SNAPSHOT = Path(__file__).with_name("public_api.txt")
RELEASED = Path(__file__).with_name("public_api_released.txt")
MODULES = "censoring datasets formula plots report series tables testing timeseries".split()
# The members of these classes were released before their names, and are listed under "result".
RESULTS = """Band Conditional Domain Fits Forecast GoodnessOfFit HazardShape Intervals
    LikelihoodRatioTest MinificationFit Optimum Precise ResidualTest Search Simulation
    StochasticOrders StressStrengthFit""".split()
INTERNAL = {"of", "check", "from_line", "to_line", "value_at", "interior", "tally"}
INTERNAL |= {"contains", "is_complete", "is_uncensored"}


def _signature(function):
    """Names, kinds and defaults, without the annotations."""
    signature = inspect.signature(function)
    plain = [p.replace(annotation=p.empty) for p in signature.parameters.values()]
    return str(signature.replace(parameters=plain, return_annotation=signature.empty))


def _members(name, cls):
    fields = [field.name for field in attrs.fields(cls)] if attrs.has(cls) else []
    inherited = {
        n for base in cls.__mro__ if not base.__module__.startswith("genfam") for n in dir(base)
    }
    for member in sorted({*dir(cls), *fields} - inherited):
        if member in ("__call__", "__matmul__") or not (member[0] == "_" or member in INTERNAL):
            value = getattr(cls, member, None)
            yield f"{name}.{member}{_signature(value) if inspect.isroutine(value) else ''}"


def _lines():
    for module in (gf, *(importlib.import_module(f"genfam.{name}") for name in MODULES)):
        for name in module.__all__:
            value, full = getattr(module, name), f"{module.__name__}.{name}"
            made_by_users = name in ("Sample", "MinificationAR1", "Dataset", "Table")
            yield full + (_signature(value) if inspect.isfunction(value) or made_by_users else "")
            if inspect.isclass(value) and name != "Expr":
                yield from _members(f"result {name}" if name in RESULTS else full, value)
    yield from (
        f"hook {n}{_signature(getattr(hooks, n))}" for n in dir(hooks) if n.startswith("genfam_")
    )
    for name, command in commands.commands.items():
        yield from (f"command {name} {flag}" for p in command.params for flag in p.opts)
    for entry in registry().entries("baseline", "generator", "model"):
        if entry.package == "genfam":
            yield f"{entry.kind} {entry.name}({', '.join(entry.value.parameters)})"
    yield from (f"dataset {name}" for name in gf.datasets.names())


def _name(line):
    return line.partition("(")[0]


def _arguments(line):
    """The positional (name, kind, default)s, the keyword-only defaults, and any * and **."""
    text = re.sub(r"=(<[^<>]*>)", lambda found: f"={found[1]!r}", line.removeprefix(_name(line)))
    args = ast.parse(f"def f{text}: pass").body[0].args
    ordered = [(a.arg, "only") for a in args.posonlyargs] + [(a.arg, "named") for a in args.args]
    defaults = [None] * (len(ordered) - len(args.defaults)) + [*map(ast.unparse, args.defaults)]
    positional = [(*a, default) for a, default in zip(ordered, defaults, strict=True)]
    keywords = {
        a.arg: default and ast.unparse(default)
        for a, default in zip(args.kwonlyargs, args.kw_defaults, strict=True)
    }
    return positional, keywords, bool(args.vararg), bool(args.kwarg)


def _honours(new, old):
    """Whether every use that the old line allowed means the same under the new one."""
    if new == old or "(" not in new or "(" not in old:
        return new == old
    old_positional, old_keywords, old_star, old_stars = _arguments(old)
    positional, keywords, star, stars = _arguments(new)
    if old.startswith("hook "):  # an implementation is given only the arguments that it names
        return set(old_positional) <= set(positional)
    kept, added = positional[: len(old_positional)], positional[len(old_positional) :]
    if [a[:2] for a in kept] != [a[:2] for a in old_positional]:
        return False
    # A new positional argument would take a value that *args used to get.
    if (old_star and (added or not star)) or (old_stars and not stars):
        return False
    if not old_keywords.keys() <= keywords.keys() | {n for n, kind, _ in added if kind == "named"}:
        return False
    before = {name: default for name, _, default in old_positional} | old_keywords
    now = {name: default for name, _, default in positional} | keywords
    return all(
        before[name] in (None, default) if name in before else default is not None
        for name, default in now.items()
    )


def _broken(recorded, current):
    """The recorded lines that the current ones do not honour."""
    now = {_name(line): line for line in current}
    return [old for old in recorded if not _honours(now.get(_name(old), ""), old)]


def _record(current, snapshot=SNAPSHOT, released=RELEASED):
    if broken := _broken(released.read_text().splitlines(), current):
        sys.exit(
            "\n".join(["Nothing was recorded, since these released lines are broken:", *broken])
        )
    snapshot.write_text("\n".join(sorted(current)) + "\n")


@pytest.fixture(scope="module")
def current():
    return set(_lines())


@pytest.mark.parametrize("path", [RELEASED, SNAPSHOT], ids=["released", "recorded"])
def test_the_public_interface_is_honoured(path, current):
    broken = _broken(path.read_text().splitlines(), current)
    assert broken == [], "These were public, and programs rely on them."


def test_every_public_name_is_recorded(current):
    new = set(map(_name, current)) - set(map(_name, SNAPSHOT.read_text().splitlines()))
    assert new == set(), "To make these public for good, run this file."


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("f(a)", "f(a, b=None)"),
        ("f(a, b=1)", "f(a, b=1, *, c=(0, inf))"),
        ("f(a, *, b=1)", "f(a, c=2, *, d=<no value>, b=1)"),
        ("f(a, *, b=1)", "f(a, b=1)"),
        ("f(a)", "f(a=1)"),
        ("f(a)", "f(a, *rest, **options)"),
        ("f(*rest)", "f(*rest, b=1)"),
        ("f(a, **options)", "f(a, *, b=None, **others)"),
    ],
)
def test_an_addition_is_accepted(old, new):
    assert _broken([old], [new, "g"]) == []


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("f", "g"),
        ("f(a)", "g(a)"),
        ("f", "f(self)"),
        ("f(self)", "f"),
        ("f(a, b=1)", "f(a)"),
        ("f(a, *, b=1)", "f(a)"),
        ("f(a, *, b=1)", "f(a, **options)"),
        ("f(a)", "f(b)"),
        ("f(*, a=1)", "f(*, b=1)"),
        ("f(a, b)", "f(b, a)"),
        ("f(a, b=1)", "f(a, c=2, b=1)"),
        ("f(a)", "f(a, b)"),
        ("f(a)", "f(a, *, b)"),
        ("f(a=1)", "f(a)"),
        ("f(*, a=None)", "f(*, a)"),
        ("f(a=1)", "f(a=2)"),
        ("f(*, a='x')", "f(*, a='y')"),
        ("f(a, b=1)", "f(a, *, b=1)"),
        ("f(a)", "f(a, /)"),
        ("f(*, a=1)", "f(a=1, /)"),
        ("f(self, /, **values)", "f(self, **values)"),
        ("f(*rest)", "f()"),
        ("f(*rest)", "f(a=1, *rest)"),
        ("f(**options)", "f()"),
        ("baseline weibull(shape, scale)", "baseline weibull(shape, scale, location)"),
        ("command fit --json", "command fit --as-json"),
    ],
)
def test_a_break_is_caught(old, new):
    assert _broken([old], [new]) == [old]


def test_recording_cannot_drop_a_released_line(tmp_path):
    snapshot, released = tmp_path / "now", tmp_path / "released"
    released.write_text("f(a)\ng\n")
    _record({"f(a, b=1)", "g", "h"}, snapshot, released)
    with pytest.raises(SystemExit, match=r"broken:\ng$"):
        _record({"f(a)", "h"}, snapshot, released)
    assert snapshot.read_text() == "f(a, b=1)\ng\nh\n"


if __name__ == "__main__":
    _record(set(_lines()))
