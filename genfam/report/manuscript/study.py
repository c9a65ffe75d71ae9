"""The simulation study: estimators over sizes and censoring, ranked, with their failures."""

from __future__ import annotations

import collections
import itertools
from collections.abc import Sequence
from typing import Any

import numpy as np

from genfam.api.distribution import Distribution
from genfam.data.schemes import Scheme
from genfam.errors import listing
from genfam.likelihood.estimators import METHODS, MethodName
from genfam.report.manuscript.parts import Part, Tex, name, settings, text
from genfam.status import STATUSES
from genfam.studies.simulation import simulate
from genfam.symbolic.expr import Array

Censoring = float | Distribution | Scheme
Row = dict[str, Any]
_FIGURES = {
    "bias": "bias",
    "bias_se": "s.e.",
    "rmse": "RMSE",
    "rmse_se": "s.e. ",
    "coverage": "coverage",
    "used": "used",
}
_STYLES = {"s.e.": ".2g", "s.e. ": ".2g", "coverage": ".3f", "rank sum": "g", "rank": "g"}


def cell(
    d: Distribution,
    size: int,
    method: MethodName,
    censoring: Censoring | None,
    replicates: int,
    seed: int,
) -> Part:
    """One estimator on one design. The seed and the size fix the samples, so all see the same."""
    part, design = Part(results={"rows": []}), f"n = {size}"
    if censoring is not None:
        share = isinstance(censoring, float)
        design += f", {censoring:.0%} censored" if share else f", censored by {censoring}"
        design = str(censoring) if isinstance(censoring, Scheme) else design
    with part.attempt(f"the study of {method} at {design}"):
        rows = simulate(d, size, replicates, method, seed, censoring=censoring).rows
        part.results["rows"] = [{"design": design} | row for row in rows]
    return part


def _ranks(values: Array) -> Array:
    """Down each column, with ties averaged. Importing SciPy's would slow every command."""
    below, level = values[:, None] > values, values[:, None] == values
    return np.asarray(below.sum(axis=1) + (level.sum(axis=1) + 1) / 2)


def _ranked(rows: Sequence[Row]) -> list[Row]:
    """For one design, each method's counts, and the sum over parameters of its ranks in RMSE."""
    methods = {m: list(own) for m, own in itertools.groupby(rows, lambda row: row["method"])}
    errors = [[row["rmse"] for row in own] for own in methods.values()]
    sums = _ranks(np.nan_to_num(errors, nan=np.inf)).sum(axis=1)
    return [
        {"design": first["design"], "method": method, "rank_sum": total, "rank": rank}
        | {str(status): first[status] for status in STATUSES}
        for (method, (first, *_)), total, rank in zip(
            methods.items(), sums.tolist(), _ranks(sums).tolist(), strict=True
        )
    ]


def _errors(part: Part, design: str, rows: Sequence[Row]) -> None:
    ordered = sorted(rows, key=lambda row: [r["parameter"] for r in rows].index(row["parameter"]))
    body = [(name(r["parameter"]), r["method"], *(r[key] for key in _FIGURES)) for r in ordered]
    columns = ("Parameter", "Method", *_FIGURES.values())
    part.table(f"Errors of the estimates: {text(design)}.", columns, body, _STYLES)


def study(d: Distribution, chosen: bool, cells: Sequence[Part], replicates: int) -> Part:
    """The section's content, from its cells. `chosen` says that the user gave the true values."""
    part, rows = Part(), [row for cell in cells for row in cell.results["rows"]]
    methods = list(dict.fromkeys(row["method"] for row in rows))
    part.say(
        f"For each design, {replicates} samples were drawn at {settings(d.params)}.",
        f"The fits hold {settings(d.family.fixed)}." * bool(d.family.fixed),
        "Of some moderate values, these are the ones that data determine best, so other values "
        "give larger errors." * (not chosen),
        "Each fit starts from the true values. The estimators are",
        text(listing(f"{METHODS[m].title} ({m})" for m in methods) + "."),
    )
    part.say(
        "An s.e.\\ is the Monte Carlo standard error of the figure before it. Coverage is that of",
        r"95\% Wald intervals, among the fits that have one. An estimate that runs to a limit, or",
        "whose fit failed, is not used: where fewer are used than were drawn, the figures flatter",
        "the estimator.",
    )
    ranking: list[Row] = []
    for failed in cells:
        part.add(failed)
    for design in dict.fromkeys(row["design"] for row in rows):
        own = [row for row in rows if row["design"] == design]
        _errors(part, design, own)
        ranking += _ranked(own)
    totals: dict[str, float] = collections.defaultdict(float)
    for row in ranking:  # Only the designs that every estimator serves can rank them all.
        if sum(other["design"] == row["design"] for other in ranking) == len(methods):
            totals[row["method"]] += row["rank"]
    order = sorted(totals, key=lambda method: totals[method])
    if ranking:
        part.table(
            "The estimators' ranks, and the number of fits with each status.",
            ("Design", "Method", "rank sum", "rank", *STATUSES),
            [list(row.values()) for row in ranking],
            _STYLES,
            [Tex("The rank sum adds an estimator's ranks in RMSE over the parameters.")],
        )
    if len(order) > 1:
        part.say(
            "By their ranks summed over the designs, the estimators come in the order",
            f"{listing(f'{m} ({totals[m]:g})' for m in order)}.",
            "Ranks that rest on differences within the standard errors may change with the seed.",
        )
    found = {"truth": d.params, "held": d.family.fixed, "replicates": replicates, "rows": rows}
    part.results["simulation"] = found | {"ranks": ranking, "order": order}
    return part
