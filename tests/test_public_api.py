"""The public names and signatures. Run this file to record additions; never remove a line."""

import importlib
import inspect
from pathlib import Path

import attrs

import genfam as gf
from genfam.cli import commands
from genfam.registry import hooks
from genfam.registry.plugins import registry

SNAPSHOT = Path(__file__).with_name("public_api.txt")
MODULES = "censoring datasets formula plots report series tables testing timeseries".split()
RESULTS = """api.bands.Band api.ratio_test.LikelihoodRatioTest api.fitting.Fits
    properties.two_laws.StochasticOrders api.precise.Precise inference.estimate.Optimum
    inference.goodness.GoodnessOfFit inference.intervals.Intervals model.parameters.Domain
    selection.search.Search studies.simulation.Simulation properties.shape.HazardShape
    studies.stress_strength.StressStrengthFit timeseries.diagnostics.ResidualTest
    timeseries.process.MinificationFit timeseries.transition.Conditional
    timeseries.transition.Forecast""".split()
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
                yield from _members(full, value)
    for path in RESULTS:
        module, _, name = path.rpartition(".")
        yield from _members(
            f"result {name}", getattr(importlib.import_module(f"genfam.{module}"), name)
        )
    yield from (
        f"hook {n}{_signature(getattr(hooks, n))}" for n in dir(hooks) if n.startswith("genfam_")
    )
    for name, command in commands.commands.items():
        yield from (f"command {name} {flag}" for p in command.params for flag in p.opts)
    for entry in registry().entries("baseline", "generator", "model"):
        if entry.package == "genfam":
            yield f"{entry.kind} {entry.name}({', '.join(entry.value.parameters)})"
    yield from (f"dataset {name}" for name in gf.datasets.names())


def test_the_public_interface_is_as_recorded():
    recorded, current = set(SNAPSHOT.read_text().splitlines()), set(_lines())
    assert recorded - current == set(), "These were public, and programs rely on them."
    assert current - recorded == set(), "To make these public for good, run this file."


if __name__ == "__main__":
    SNAPSHOT.write_text("\n".join(sorted(set(_lines()))) + "\n")
