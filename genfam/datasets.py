"""The registered data sets."""

from __future__ import annotations

from genfam.data.sample import Dataset, Sample
from genfam.errors import DataError, listing, suggestion
from genfam.registry.plugins import registry
from genfam.symbolic.expr import Array

__all__ = ["Dataset", "covariates", "info", "load", "names"]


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


def covariates(name: str) -> dict[str, Array]:
    """A data set's other columns.

    Parameters
    ----------
    name
        The name of a data set that has covariates.

    Returns
    -------
    dict
        Arrays of numbers or of text, by name, with the rows in the order of `load(name)`.

    Examples
    --------
    >>> list(covariates("motors"))
    ['temp', 'inv_kt']
    """
    loader = info(name).covariates
    if loader is None:
        others = listing(other for other in names() if info(other).covariates)
        raise DataError(f"The data set {name!r} has no covariates. Those that do: {others}.")
    return loader()
