"""The real data sets that come with genfam."""

import functools
from importlib import resources

import numpy as np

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
    "generator_fans": ("Hours to failure of fans, 58 censored", "R's survival::genfan"),
    "guinea_pigs": ("Survival of infected guinea pigs, in days", "Bjerkedal (1960)"),
    "indometh": ("Plasma concentrations of indometacin", "R's datasets::Indometh"),
    "kiama": (
        "Waits between eruptions of the Kiama Blowhole",
        "statsci.org, as cited by Sherina (2014)",
    ),
    "murthy": ("Failure times, in weeks", "Murthy, Xie and Jiang (2004)"),
    "phosphorus": ("Phosphorus concentration in leaves", "Fonseca and França (2007)"),
    "veteran": ("Survival with lung cancer, in days, 9 censored", "R's survival::veteran"),
}


def _load(name: str) -> gf.Sample:
    """Each file has the column time, and may have event after it."""
    with (resources.files(__name__) / "data" / f"{name}.csv").open() as file:
        return gf.Sample(*np.loadtxt(file, delimiter=",", skiprows=1, ndmin=2).T)


@gf.hookimpl
def genfam_datasets() -> list[Dataset]:
    """Every one of them."""
    return [Dataset(name, *about, functools.partial(_load, name)) for name, about in _SETS.items()]
