"""Ranking families under the same effects, and its reports."""

import csv
import io
import json
import multiprocessing
import shutil
import subprocess
from concurrent.futures import ProcessPoolExecutor

import numpy as np
import pytest
from scipy import stats

import genfam as gf
from genfam import report

pytestmark = pytest.mark.filterwarnings("ignore::genfam.FitWarning")
TIME = np.array([1.0, 2, 3, 9, 4, 8, 12, 40])
ARM = ["a"] * 4 + ["b"] * 4
HOSTILE = r"<script>50% \input{x}_$&#"


def ranking(families=("exponential", "lognormal"), arm=ARM, **options):
    return gf.compare(TIME, families, covariates={"arm": arm}, **{"aft": "arm"} | options)


def test_each_family_has_its_own_maximum_under_the_effects():
    logs = np.log(TIME).reshape(2, 4)
    errors = logs - logs.mean(axis=1, keepdims=True)
    lognormal = stats.norm.logpdf(errors, scale=errors.std()).sum() - logs.sum()
    exponential = -4 * np.log([3.75, 16]).sum() - 8
    found = ranking()
    aic = {str(fit.family): fit.aic for fit in found}
    assert aic == pytest.approx(
        {"exponential": 4 - 2 * exponential, "lognormal": 6 - 2 * lognormal}
    )
    assert found.best.aic == min(aic.values())
    assert found.effects == found.best.effects == {"aft": "arm"}


def test_every_export_shows_the_effects_and_the_dropped_rows():
    found = ranking(["exponential"], [*ARM[:7], None], drop_missing=True)
    for text in (repr(found), found._repr_html_(), found.to_latex(), report.latex(found)):
        assert "aft: arm" in text
        assert "missing value: 1." in text
    assert next(csv.DictReader(io.StringIO(found.to_csv())))["effect aft"] == "arm"
    (row,) = json.loads(json.dumps(found.to_dicts(), allow_nan=False))
    assert (row["n"], row["n_dropped"], row["effects"]) == (7, 1, {"aft": "arm"})
    assert row["ratios"]["aft:arm[b]"]["estimate"] == pytest.approx(8 / 3.75)


def test_a_family_without_the_parameter_fails_with_the_reason():
    found = ranking(["weibull", "lognormal"], aft=None, on={"scale": "arm"})
    assert [str(fit.family) for fit in found] == ["weibull"]
    assert "no parameter 'scale'" in found.failures["lognormal"]
    fitted, failed = found.to_dicts()
    assert fitted.keys() == failed.keys()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"aft": "arm"}, "need covariates"),
        ({"covariates": {"arm": ARM}}, "how the covariates act"),
        ({"covariates": {"arm": ARM}, "ph": "sex"}, "no column 'sex'"),
    ],
)
def test_refusals(options, message):
    with pytest.raises(gf.GenfamError, match=message):
        gf.compare(TIME, ["weibull"], **options)


@pytest.mark.slow
def test_processes_give_the_same_ranking():
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        found = ranking(executor=pool)
    assert found.to_dicts() == ranking().to_dicts()
    assert all(fit.sample is found.sample for fit in found)


@pytest.mark.slow
def test_a_column_far_from_zero_keeps_its_origin_in_a_ranking_and_its_plot():
    table = {"year": np.repeat([2000, 2001], 4)}
    best = gf.compare(TIME, ["exponential"], covariates=table, aft="year").best
    assert best.at({"year": [2000, 2001]}).mean() == pytest.approx([3.75, 16], rel=1e-5)
    ax = best.plot(ax=pytest.importorskip("matplotlib.figure").Figure().add_subplot())
    x, y = ax.lines[0].get_xydata().T
    assert y == pytest.approx(np.exp(-x / 3.75), abs=1e-5)


@pytest.mark.slow
def test_a_ranking_says_which_models_depend_on_an_origin():
    table = {"year": np.repeat([2000, 2001], 4)}
    found = gf.compare(TIME, ["weibull", "lognormal"], covariates=table, ph="year")
    (note,) = (note for note in found.table().notes if "where year is zero" in note)
    assert note.startswith("lognormal:")


def hostile():
    table = {"<b>_%": ["#0"] * 4 + [HOSTILE] * 4}
    return gf.compare(TIME, ["exponential", "weibull"], covariates=table, aft="`<b>_%`")


@pytest.mark.slow
def test_the_page_shows_effects_as_text_and_nothing_of_one_law():
    pytest.importorskip("matplotlib")
    page = report.html(hostile())
    assert "time ratio" in page
    assert f"{16 / 3.75:.4g}" in page
    assert page.count("<img") == 4
    assert "&lt;script&gt;" in page
    for absent in ("<script", "<b>_", "Not drawn", "B10", "Kolmogorov", "goodness"):
        assert absent not in page


@pytest.mark.slow
@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
def test_the_tables_compile_within_the_page(tmp_path):
    tables = report.latex(hostile())
    assert "time ratio & $4.267$" in tables
    assert "Goodness" not in tables
    text = rf"\documentclass{{article}}\begin{{document}}{tables}\end{{document}}"
    (tmp_path / "paper.tex").write_text(text)
    command = ["pdflatex", "-halt-on-error", "-interaction=nonstopmode", "paper.tex"]
    log = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=True).stdout
    assert "Overfull" not in log
