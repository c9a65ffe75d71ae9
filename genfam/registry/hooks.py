"""The hooks through which every plugin, ours too, comes in."""

from __future__ import annotations

from collections.abc import Iterable
from concurrent.futures import Executor

import pluggy

from genfam.api.family import Family
from genfam.api.generator import Generator
from genfam.data.sample import Dataset
from genfam.tables import Table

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
def genfam_defaults(signed: bool, unit: bool) -> Iterable[str]:
    """Return the texts of families for `genfam.compare` to fit when it is given none.

    `signed` says that some of the data are negative. A hook may leave that argument out: families
    that cannot be negative are then passed over for such data. `unit`, which may be left out
    too, asks for families on (0, 1), as the rivals in the paper of such a family.
    """
    raise NotImplementedError


@hookspec
def genfam_papers() -> Iterable[str]:
    """Return the names of the papers that this plugin can reproduce."""
    raise NotImplementedError


@hookspec
def genfam_reproduce(
    paper: str, part: str, executor: Executor | None, replicates: int | None
) -> Iterable[Table]:
    """Recompute a paper's "fits", "tables", "tests", "series" or "simulations"; or return []."""
    raise NotImplementedError
