"""The registered data sets."""

from __future__ import annotations

from genfam.core.registry import registry
from genfam.errors import DataError, suggestion
from genfam.estimation.sample import Dataset, Sample

__all__ = ["Dataset", "info", "load", "names"]


def names() -> list[str]:
    """The names of the data sets."""
    return [entry.name for entry in registry().entries("dataset")]


def info(name: str) -> Dataset:
    """What a data set is, and who collected it."""
    if name not in names():
        raise DataError(
            f"No data set is named {name!r}.{suggestion(str(name), names())} There are: "
            f"{', '.join(names())}."
        )
    found: Dataset = registry().find(name, "dataset")
    return found


def load(name: str) -> Sample:
    """A data set's sample.

    >>> len(load("guinea_pigs"))
    72
    """
    return info(name).load()
