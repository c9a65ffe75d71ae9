"""What earlier releases wrote and gave. Never remake these files with a later one."""

import json
from pathlib import Path

import pytest
from fits import load, quiet
from oracle import reference

import genfam as gf

SAVED = sorted((Path(__file__).parent / "saved").glob("version*_*.json"))


@pytest.mark.parametrize("path", SAVED, ids=lambda path: path.stem)
def test_a_saved_fit_opens_whole_and_is_written_back_the_same(path, tmp_path):
    fit, stored = gf.load(path), json.loads(path.read_text())
    # These integrals are not read but taken again, so their last digits depend on the libraries.
    for key in stored.keys() & {"probability", "failure_probability", "probability_se"}:
        stored[key] = pytest.approx(stored[key], rel=1e-10)
    assert fit.to_dict() == {key: stored[key] for key in fit.to_dict()}
    assert stored["family"] in str(fit.summary())
    fit.save(tmp_path / "again.json")
    assert json.loads((tmp_path / "again.json").read_text()) == stored


@pytest.mark.parametrize("data", sorted({row["data"] for row in reference("released_fits")}))
@pytest.mark.slow
def test_the_reference_fits_give_what_they_gave(data):
    for row in reference("released_fits"):
        if row["data"] == data:
            fit = quiet(row["family"], load(data))
            assert (fit.status, fit.n_params) == (row["status"], row["n_params"]), row
            if fit.status != "converged":  # where a ridge is left depends on rounding
                assert fit.loglik > row["loglik"] - 0.01, row
                continue
            assert fit.loglik == pytest.approx(row["loglik"], abs=2e-6), row
            assert list(fit.params.values()) == pytest.approx(row["values"], rel=1e-3), row
            assert list(fit.se.values()) == pytest.approx(row["se"], rel=1e-2), row
