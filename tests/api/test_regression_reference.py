"""Regressions agree with R's survreg and SurPyval. The data's README has the sources."""

import csv
import json
from pathlib import Path

import numpy as np
import pytest
from fits import regress

import genfam as gf

FOLDER = Path(__file__).parents[1] / "reference" / "covariates"
ROWS = [row for row in json.loads((FOLDER / "models.json").read_text()) if row["effects"]]


def _column(cells):
    try:
        return np.array([float(cell or "nan") for cell in cells])
    except ValueError:
        return [cell or None for cell in cells]


def _read(name):
    with (FOLDER / f"{name}.csv").open() as file:
        table = {head: _column(cells) for head, *cells in zip(*csv.reader(file), strict=True)}
    if "lower" in table:
        return gf.Sample.intervals(table["lower"], np.nan_to_num(table["upper"], nan=np.inf)), table
    return gf.Sample(table["time"], table["event"], entry=table.get("entry")), table


def _case(row):
    name = "-".join([row["data"], row["family"], *row["effects"]])
    return pytest.param(row, id=name, marks=[pytest.mark.slow] * ("(" in row["family"]))


@pytest.mark.parametrize("row", [_case(row) for row in ROWS])
def test_a_reference_fit(row):
    fit = regress(row["family"], *_read(row["data"]), **row["effects"], drop_missing=True)
    assert (fit.n, fit.n_params) == (row["n"], row["n_params"])
    assert fit.status == ("converged" if row["interior"] else "boundary")
    # A boundary row has the figures of the limit, which no parameters in floating point reach.
    fit = fit if row["interior"] else fit.limit
    assert fit.loglik == pytest.approx(row["loglik"], abs=1e-4)
    for name, (estimate, se) in row["coefficients"].items():
        assert fit.params[name] == pytest.approx(estimate, abs=1e-3 * se), name
        assert fit.se[name] == pytest.approx(se, rel=1e-3), name
    for prediction in row.get("predictions", ()):
        for key, band in ("quantiles", fit.quantile_interval), ("survival", fit.survival_interval):
            for point, *expected in prediction.get(key, ()):
                assert band(point, at=prediction["at"]) == pytest.approx(expected, rel=1e-3)


@pytest.mark.parametrize("name", ["veteran", "motors"])
def test_the_bundled_data_are_the_references(name):
    sample, table = _read(name)
    assert gf.datasets.load(name) == sample
    assert gf.datasets.covariates(name).keys() == table.keys() - {"time", "event"}
    for column, values in gf.datasets.covariates(name).items():
        assert values.tolist() == list(table[column])
