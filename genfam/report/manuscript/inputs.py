"""The arguments of `paper`, checked before any work is done."""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping
from typing import Any

import attrs
import numpy as np

from genfam import datasets, files
from genfam.api.distribution import Distribution
from genfam.api.family import Family
from genfam.arguments import as_list
from genfam.data.sample import Sample, as_sample
from genfam.data.schemes import Scheme
from genfam.errors import DataError, ParameterError, suggestion
from genfam.model.model import checked_on_use
from genfam.registry import text
from genfam.report.manuscript.application import Data
from genfam.report.manuscript.study import Censoring


def family_from(family: Family | str) -> Family:
    """The family, even if it is nowhere a distribution: the paper is to say so."""
    with checked_on_use():
        return text.family(family)


def _one(item: Any, name: str) -> Data:
    if isinstance(item, Data):
        return item
    if not isinstance(item, str | os.PathLike):
        return Data(name, as_sample(item))
    if os.path.isfile(path := os.path.expanduser(item)):
        return Data(os.path.basename(path), files.read(path))
    if item not in datasets.names():
        hint = suggestion(str(item), datasets.names())
        raise DataError(f"There is no file or bundled data set named {str(item)!r}.{hint}")
    about = datasets.info(str(item))
    return Data(str(item), about.load(), f"{about.description}. Source: {about.source}.")


def data_from(data: Any) -> list[Data]:
    """The data sets, each under a name of its own."""
    if isinstance(data, Mapping):
        found = [attrs.evolve(_one(item, ""), name=str(name)) for name, item in data.items()]
    else:
        is_many = isinstance(data, list | tuple) and all(
            isinstance(item, str | os.PathLike | Sample | Data) or np.ndim(item) for item in data
        )
        items = [] if data is None else data if is_many else [data]
        found = [_one(item, f"data {i}") for i, item in enumerate(items, 1)]
    named: dict[str, Data] = {}
    for i, one in enumerate(found, 1):
        name = f"{one.name} ({i})" if one.name in named else one.name
        named[name] = attrs.evolve(one, name=name)
    return list(named.values())


def censorings_from(censoring: Any, data: Iterable[Data]) -> list[Censoring]:
    """The kinds of censoring to study: those asked for, and the schemes of the data."""
    asked = [] if censoring is None else as_list(censoring)
    for item in asked:
        if not (
            isinstance(item, Scheme | Distribution) or (isinstance(item, float) and 0 < item < 1)
        ):
            raise ParameterError(
                "censoring must be a fraction between 0 and 1, a distribution of censoring times, "
                f"or a scheme of gf.censoring; got {item!r:.80}."
            )
    return list(dict.fromkeys([*asked, *(d.sample.scheme for d in data if d.sample.scheme)]))
