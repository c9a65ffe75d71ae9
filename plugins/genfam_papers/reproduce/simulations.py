"""The papers' simulation studies, run again beside the printed figures."""

import math
from collections.abc import Iterator, Sequence
from concurrent.futures import Executor
from typing import Any

import numpy as np

import genfam as gf
from genfam.tables import Table
from genfam_papers.reproduce.common import (
    Record,
    Summarised,
    assignments,
    printed,
    view,
    without_fit_warnings,
)

_ERRORS_APART = 3
_VAGUEST = 1 / 3
"""The relative standard error of an MSE above which agreement with it shows nothing."""
_STATUSES = ("converged", "boundary", "unidentified", "unbounded", "failed")
_LEGEND = (
    "Each fit climbs from the true values. used counts the estimates that are averaged: one that "
    "runs to a limit is left out, which flatters the method. A row agrees if its mean and its "
    f"error are both within {_ERRORS_APART} Monte Carlo standard errors of the printed ones. It is "
    "inconclusive if our own error is too uncertain to tell."
)
_REMARKS = {
    "alabbasi": (
        "The printed errors of alpha and sigma are far below the asymptotic ones, which no "
        "maximum likelihood estimate achieves. They are what a search would give that hardly "
        "moves those two from their true values."
    ),
    "jayakumar": (
        "alpha and theta are weakly determined at these sizes, and theta drops out as alpha "
        "nears 1. Many samples have no finite maximum, so the averages depend on where a search "
        "is stopped."
    ),
    "sherina": (
        "The column that is printed as RMSE behaves as the MSE, and is compared with that. In "
        "WPIW only theta (l + 1) is identified, so separate figures for theta and l depend on "
        "where a search starts, and cannot be matched."
    ),
}


def _asymptotic_variances(d: Any, identified: bool) -> dict[str, float]:
    """Those of the estimates from one observation."""
    if not identified:
        return dict.fromkeys(d.params, math.nan)
    return dict(zip(d.params, np.diag(np.linalg.inv(d.fisher_information())).tolist(), strict=True))


def verdict(row: Record, mean: float, mse: float, replicates: int) -> str:
    """How a row of `genfam.simulate` stands to a mean and an MSE from so many replicates."""
    if not row["identified"]:
        return "not identified"
    if not row["mse_se"] > 0:
        return "inconclusive"
    allowed = _ERRORS_APART * math.sqrt(1 + row["used"] / replicates)  # both studies have an error
    uncertainty = row["mse_se"] / row["mse"]
    if (
        abs(row["mean"] - mean) > allowed * row["bias_se"]
        or abs(math.log(row["mse"] / mse)) > allowed * uncertainty
    ):
        return "differs"
    return "inconclusive" if uncertainty > _VAGUEST else "agrees"


def _records(design: Record, executor: Executor | None, replicates: int) -> Iterator[Record]:
    d = gf.family(design["family"])(**design["truth"])
    sizes = sorted({row[0] for row in design["rows"]})
    with without_fit_warnings():
        rows = gf.simulate(d, sizes, replicates, ["mle"], rng=0, executor=executor).rows
    ours = {(row["n"], row["parameter"]): row for row in rows}
    variances = _asymptotic_variances(d, all(row["identified"] for row in rows))
    for n, name, mean, error in design["rows"]:
        row, mse = ours[n, name], error**2 if design["error"] == "rmse" else error
        yield {
            **{field: design[field] for field in ("table", "family", "truth")},
            **row,
            "printed_mean": mean,
            "printed_mse": mse,
            "printed_rmse": math.sqrt(mse),
            "asymptotic_mse": variances[name] / n,
            "asymptotic_rmse": math.sqrt(variances[name] / n),
            "verdict": verdict(row, mean, mse, design["replicates"]),
        }


def _notes(records: Sequence[Record]) -> Iterator[str]:
    by_size = {record["n"]: record for record in records}.values()
    counts = {status: sum(record[status] for record in by_size) for status in _STATUSES}
    yield f"Fits: {', '.join(f'{count} {status}' for status, count in counts.items() if count)}."
    if impossible := [
        f"{r['parameter']} at n = {r['n']}"
        for r in records
        if abs(r["printed_mean"] - r["true"]) > r["printed_rmse"]
    ]:
        yield (
            "No study can give a squared bias above the MSE, as is printed for "
            f"{', '.join(impossible)}."
        )


def tables(paper: str, executor: Executor | None, replicates: int | None) -> list[Table]:
    """One table for each of the paper's designs, by default with its own number of replicates."""
    designs = printed("simulations", paper)
    result: list[Table] = []
    for design in designs:
        count = design["replicates"] if replicates is None else replicates
        records, error = list(_records(design, executor, count)), design["error"]
        figures = {
            "printed_mean": "printed mean",
            "mean": "mean",
            f"printed_{error}": f"printed {error.upper()}",
            error: error.upper(),
            f"asymptotic_{error}": "asymptotic",
        }
        digest = view(
            records,
            {"n": "n", "parameter": "parameter", **figures, "used": "used", "verdict": "verdict"},
            f"{paper}, {design['table']}: {count} samples of {design['family']} with "
            f"{assignments(design['truth'])}",
            [*_notes(records), *([_REMARKS[paper], _LEGEND] if design is designs[-1] else [])],
            dict.fromkeys(figures, ".4g"),
        )
        result.append(Summarised.of(records, digest))
    return result
