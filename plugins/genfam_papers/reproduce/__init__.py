"""Recomputing the papers' figures. Only printed figures are stored; every verdict is computed."""

import importlib
from concurrent.futures import Executor

from genfam.tables import Table
from genfam_papers.reproduce import fits, properties, ratio_tests, simulations


def _series(paper: str) -> list[Table]:
    rows = importlib.import_module("genfam_papers.series").series_rows(paper)
    if not rows:
        return []
    return [Table(list(rows[0]), [list(row.values()) for row in rows], [f"{paper}: series"])]


def reproduce(
    paper: str, part: str, executor: Executor | None, replicates: int | None
) -> list[Table]:
    """The tables for one part of one paper, if it has that part."""
    match part:
        case "fits":
            return fits.tables(paper, executor)
        case "tables":
            return properties.tables(paper)
        case "tests":
            return ratio_tests.tables(paper, executor)
        case "series":
            return _series(paper)
        case "simulations":
            return simulations.tables(paper, executor, replicates)
    return []
