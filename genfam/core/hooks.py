"""The hooks through which every plugin, ours too, comes in."""

from __future__ import annotations

from collections.abc import Iterable

import pluggy

from genfam.core.family import Family
from genfam.core.generator import Generator
from genfam.estimation.sample import Dataset

PROJECT = "genfam"
hookimpl = pluggy.HookimplMarker(PROJECT)
hookspec = pluggy.HookspecMarker(PROJECT)


@hookspec
def genfam_baselines() -> Iterable[Family]:
    """Return baselines, made by `genfam.baseline` or `Family.named`."""
    raise NotImplementedError


@hookspec
def genfam_generators() -> Iterable[Generator]:
    """Return generators, made by `genfam.generator`, `transformation` or `weighting`."""
    raise NotImplementedError


@hookspec
def genfam_models() -> Iterable[Family]:
    """Return finished models, made by `Family.named` with a name such as "paper.NAME"."""
    raise NotImplementedError


@hookspec
def genfam_datasets() -> Iterable[Dataset]:
    """Return data sets."""
    raise NotImplementedError


@hookspec
def genfam_defaults() -> Iterable[str]:
    """Return the texts of families for `genfam.compare` to fit when it is given none."""
    raise NotImplementedError
