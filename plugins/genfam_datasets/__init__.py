"""The real data sets that come with genfam."""

import csv
import functools
from importlib import resources
from typing import Any

import numpy as np
import numpy.typing as npt

import genfam as gf
from genfam.datasets import Dataset

_SETS = {
    "aarset": ("Device lifetimes", "Aarset (1987)"),
    "ball_bearings": ("Fatigue failures of ball bearings", "in Lawless (1982)"),
    "bladder": ("Remission times of bladder cancer, in months", "Lee and Wang (2003)"),
    "breast_feeding": (
        "Weeks to weaning, all taken as observed",
        "Klein and Moeschberger (2003); R's KMsurv::bfeed",
    ),
    "carbon_fibres": ("Strengths of carbon fibres, in GPa", "Badar and Priest (1982)"),
    "faithful": ("Waits between eruptions of Old Faithful, in minutes", "R's datasets::faithful"),
    "generator_fans": ("Hours to failure of fans, 58 censored", "R's survival::genfan"),
    "guinea_pigs": ("Survival of infected guinea pigs, in days", "Bjerkedal (1960)"),
    "indometh": ("Plasma concentrations of indometacin", "R's datasets::Indometh"),
    "kiama": (
        "Waits between eruptions of the Kiama Blowhole",
        "statsci.org, as cited by Sherina (2014)",
    ),
    "motors": ("Hours to failure of motor insulation, 23 censored", "R's MASS::motors"),
    "murthy": ("Failure times, in weeks", "Murthy, Xie and Jiang (2004)"),
    "phosphorus": ("Phosphorus concentration in leaves", "Fonseca and França (2007)"),
    "shock": (
        "Distances to failure of shock absorbers, 27 censored",
        "O'Connor (1985), in Meeker and Escobar (1998); from a public copy",
    ),
    "veteran": ("Survival with lung cancer, in days, 9 censored", "R's survival::veteran"),
}
_WITH_COVARIATES = ("motors", "shock", "veteran")


def _columns(name: str) -> dict[str, npt.NDArray[Any]]:
    """Each file has the column time, and may have event and covariates after it."""
    with (resources.files(__name__) / "data" / f"{name}.csv").open() as file:
        return {head: _array(cells) for head, *cells in zip(*csv.reader(file), strict=True)}


def _array(cells: list[str]) -> npt.NDArray[Any]:
    try:
        return np.array(cells, dtype=float)
    except ValueError:
        return np.array(cells)


def _load(name: str) -> gf.Sample:
    columns = _columns(name)
    return gf.Sample(columns["time"], columns.get("event"))


def _covariates(name: str) -> dict[str, npt.NDArray[Any]]:
    return {head: cells for head, cells in _columns(name).items() if head not in ("time", "event")}


@gf.hookimpl
def genfam_datasets() -> list[Dataset]:
    """Every one of them."""
    return [
        Dataset(
            name,
            *about,
            functools.partial(_load, name),
            functools.partial(_covariates, name) if name in _WITH_COVARIATES else None,
        )
        for name, about in _SETS.items()
    ]
