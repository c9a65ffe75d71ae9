"""`genfam reproduce`, against figures that were recomputed without genfam."""

import functools
import json
import math
import pickle
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import genfam as gf
from genfam.cli import main
from genfam_papers.reproduce import fits, reproduce, simulations

PAPERS = ["elbatal", "elmorshedy", "sherina", "jayakumar", "alabbasi"]
FITS, TABLES = (
    json.loads((Path(__file__).parents[1] / "reference" / f"papers_{part}.json").read_text())
    for part in ("fits", "tables")
)
MISSING = ("car_prices", "radiotherapy")


def records(tables):
    return [dict(zip(t.columns, row, strict=True)) for t in tables for row in t.rows]


@functools.cache
def tables_of(paper, part):
    return reproduce(paper, part, None, None)


def found(paper, part, **fields):
    (record,) = (r for r in records(tables_of(paper, part)) if fields.items() <= r.items())
    return record


def test_every_published_row_passes_straight_in():
    for row in FITS:
        family = gf.family(row["family"]).fix(**row["fixed"])
        if row["estimates"]:
            assert family(**row["estimates"]).params == row["estimates"]


@pytest.mark.parametrize("paper", PAPERS)
@pytest.mark.slow
def test_fits_agree_with_the_reference_and_no_refit_is_lower(paper):
    expected = [row for row in FITS if row["paper"] == paper]
    for row, ours in zip(expected, records(tables_of(paper, "fits")), strict=True):
        assert (ours["family"], ours["printed_loglik"]) == (row["family"], row["loglik"])
        if row["data"] in MISSING:
            assert (ours["verdict"], ours["maximum"]) == ("no data", None)
            continue
        for name, value in row.items():
            if name.endswith("_at_estimates") and value is not None:
                digits = {"loglik": 1e-7, "ks": 1e-8}.get(name.removesuffix("_at_estimates"), 1e-6)
                assert ours[name] == pytest.approx(value, rel=0, abs=digits), (row, name)
        assert ours["status"] in ("converged", "boundary", "unidentified")
        assert ours["maximum"] >= (ours["loglik_at_estimates"] or row["loglik"]) - 1e-9
        if row["estimates"]:  # the reference lacks two data sets, whose rows all hold
            assert ours["verdict"].startswith("agrees") == (row["loglik_reproduces"] is not False)


@pytest.mark.parametrize(
    ("paper", "data", "model", "maximum", "status", "verdict"),
    [
        ("elbatal", "guinea_pigs", "IWei", 101.709, "converged", "no estimates; not the maximum"),
        ("elmorshedy", "aarset", "IW", -265.014, "converged", "agrees; not the maximum"),
        ("elmorshedy", "aarset", "GIW", -265.014, "unidentified", "differs; not the maximum"),
        ("elmorshedy", "aarset", "EIFW", -233.515, "converged", "agrees"),
        ("elmorshedy", "bladder", "FW", -460.266, "converged", "differs; not the maximum"),
        ("elmorshedy", "bladder", "IFW", -451.068, "converged", "agrees; not the maximum"),
        ("jayakumar", "guinea_pigs", "GIW", -389.556, "converged", "differs; above the maximum"),
        ("jayakumar", "guinea_pigs", "Kw-Fr", -390.256, "unidentified", "agrees"),
        ("alabbasi", "murthy", "IFW", -160.340, "converged", "agrees; not the maximum"),
        ("alabbasi", "murthy", "KIFW", -149.91, "boundary", "agrees; not the maximum"),
    ],
)
@pytest.mark.slow
def test_known_maxima(paper, data, model, maximum, status, verdict):
    ours = found(paper, "fits", data=data, model=model)
    assert ours["maximum"] == pytest.approx(maximum, abs=0.005)
    assert (ours["status"], ours["verdict"]) == (status, verdict)


def test_a_verdict_owns_up_to_a_poor_refit():
    assert fits.verdict(-10, -10, -11) == "agrees; the refit is lower"
    assert fits.verdict(-10, -12, None) == "differs; no maximum found"


@pytest.mark.parametrize("paper", PAPERS)
@pytest.mark.slow
def test_tables_agree_with_the_reference(paper):
    expected = [
        (row["table"], row["at"], name, *cell)
        for row in TABLES
        if row["paper"] == paper
        for name, cell in row["cells"].items()
    ]
    for (*place, value, holds), ours in zip(
        expected, records(tables_of(paper, "tables")), strict=True
    ):
        assert [ours["table"], ours["at"], ours["quantity"]] == place
        assert ours["recomputed"] == pytest.approx(value, rel=1e-9), place
        assert (ours["verdict"] == "agrees") == holds, place
        if not holds:
            assert bool(ours["printed_is"]) == (place[0] != "Table 2")


@pytest.mark.parametrize("paper", PAPERS)
@pytest.mark.slow
def test_ratio_tests_follow_from_the_reference_likelihoods(paper):
    rows = records(tables_of(paper, "fits"))
    reference = {
        (ours["data"], ours["model"]): row["loglik_at_estimates"]
        for ours, row in zip(rows, [row for row in FITS if row["paper"] == paper], strict=True)
    }
    for test in records(tables_of(paper, "tests")):
        small, large = (reference[test["data"], test[side]] for side in ("null", "alternative"))
        if small and large:
            assert test["statistic_at_estimates"] == pytest.approx(2 * (large - small), abs=1e-6)
        assert test["pvalue"] == pytest.approx(stats.chi2.sf(test["statistic"], test["df"]))
        if test["printed_pvalue"]:  # which checks the copy of the printed figures
            implied = stats.chi2.sf(test["printed_statistic"], test["printed_df"])
            assert test["printed_pvalue"] == pytest.approx(implied, rel=0.05, abs=0)


@pytest.mark.slow
def test_the_ratio_tests_that_do_not_hold():
    imow, kiama = found("jayakumar", "tests"), found("sherina", "tests", data="kiama")
    assert (round(imow["statistic"], 2), round(imow["pvalue"], 2)) == (0.31, 0.58)
    assert round(kiama["statistic_at_estimates"], 1) == 2.9
    assert round(kiama["pvalue_at_estimates"], 2) == 0.09
    assert imow["verdict"] == kiama["verdict"] == "differs; reversed"
    assert round(found("elbatal", "tests")["statistic_at_estimates"], 2) == 10.80
    assert found("alabbasi", "tests")["verdict"] == "agrees"


@pytest.mark.parametrize("part", ["fits", "tables", "tests"])
@pytest.mark.slow
def test_tables_fit_a_terminal_and_pickle(part):
    for table in (table for paper in PAPERS for table in tables_of(paper, part)):
        assert max(map(len, str(table).splitlines())) <= 100
        assert len(str(table).splitlines()) < 35
        assert str(pickle.loads(pickle.dumps(table))) == str(table)


def test_an_executor_changes_nothing():
    with ThreadPoolExecutor(2) as executor:
        tables = reproduce("alabbasi", "fits", executor, None)
    assert records(tables) == records(tables_of("alabbasi", "fits"))


@pytest.mark.slow
def test_the_inverse_weibull_study_matches_once_rmse_is_read_as_mse():
    plain, weighted = (records([t]) for t in reproduce("sherina", "simulations", None, 60))
    assert {row["verdict"] for row in plain} <= {"agrees", "inconclusive"}
    assert sum(row["verdict"] == "agrees" for row in plain) > len(plain) / 2
    assert plain[-1]["asymptotic_mse"] == pytest.approx(6 * 3**2 / np.pi**2 / 1000)
    lost = {row["parameter"] for row in weighted if row["verdict"] == "not identified"}
    assert lost == {"theta", "l"}


def test_the_printed_errors_of_kifw_are_far_below_the_asymptotic_ones():
    last = {row["parameter"]: row for row in records(reproduce("alabbasi", "simulations", None, 8))}
    assert (last["alpha"]["n"], last["alpha"]["replicates"]) == (200, 8)
    assert [round(last[name]["asymptotic_rmse"], 1) for name in ("alpha", "sigma")] == [7.9, 5.2]
    assert last["alpha"]["verdict"] != "agrees"


@pytest.mark.slow
def test_an_impossible_printed_error_is_pointed_out():
    last = reproduce("jayakumar", "simulations", None, 2)[-1]
    assert "alpha at n = 200" in last.notes[1]


@pytest.mark.parametrize(
    ("changes", "verdict"),
    [
        ({}, "agrees"),
        ({"mean": 1.1}, "differs"),
        ({"mse": 0.2}, "differs"),
        ({"mse": 1e6, "mse_se": 1e6, "bias_se": 30}, "differs"),
        ({"mse_se": 0.05}, "inconclusive"),
        ({"mse_se": math.nan}, "inconclusive"),
    ],
)
def test_the_verdict_of_a_simulated_row(changes, verdict):
    row = {"mean": 1, "bias_se": 0.01, "mse": 0.1, "mse_se": 0.005, "used": 1000}
    assert simulations.verdict(row | changes | {"identified": True}, 1.01, 0.11, 1000) == verdict


@pytest.fixture
def run(capsys):
    def command(*arguments, code=0):
        with pytest.raises(SystemExit) as stop:
            main(["reproduce", *arguments])
        assert stop.value.code == code
        return capsys.readouterr()

    return command


@pytest.mark.slow
def test_the_command_prints_digests_and_gives_everything_as_json(run):
    text = run("jayakumar", "--tables").out
    assert "median at alpha = 1.5, theta = 5: printed 0.873, recomputed 0.932." in text
    assert len(json.loads(run("jayakumar", "--tables", "--json").out)) == 48 + 120 + 7
    result = run("alabbasi", "--json")
    assert result.err == ""
    assert [row["part"] for row in json.loads(result.out)] == ["fits"] * 3 + ["tests"]


def test_the_command_names_what_is_missing(run):
    assert run("elmorshedy", "--tests").out == "elmorshedy has no tests.\n"
    assert "'sherina'" in run("sherin", code=2).err
