"""The registered data sets."""

from __future__ import annotations

from genfam.data.sample import Dataset, Sample
from genfam.errors import DataError, suggestion
from genfam.registry.plugins import registry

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
