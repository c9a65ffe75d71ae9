"""The limits of boundary fits, and what is said of them."""

import json
import pickle
from pathlib import Path

import numpy as np
import pytest
from click.testing import CliRunner
from fits import load, quiet
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import genfam as gf
from genfam import report
from genfam.cli import commands
from genfam.selection import limits

ROWS = json.loads((Path(__file__).parents[1] / "reference" / "limits.json").read_text())
pytestmark = pytest.mark.filterwarnings("ignore::genfam.FitWarning")


def check(fit):
    """What must hold of any limit."""
    limit, x = fit.limit, fit.sample.time
    assert limit.n_params < fit.n_params
    assert limit.loglik > fit.loglik - 1e-6
    assert limit.distribution.cdf(x) == pytest.approx(fit.distribution.cdf(x), abs=0.005)
    assert limit == quiet(limit.family, fit.sample)
    return limit


@pytest.fixture(scope="module")
def ranking():
    names = ["exponentiated(weibull)", "gamma_zb(weibull)", "weibull", "lehmann2(inverse_weibull)"]
    with pytest.warns(gf.FitWarning):
        return gf.compare(load("aarset"), [*names, "lognormal"])


@pytest.mark.slow
@pytest.mark.parametrize("row", ROWS, ids=lambda row: f"{row['data']}-{row['family']}")
def test_the_reference_limits(row):
    limit = check(quiet(row["family"], load(row["data"])))
    assert limit.loglik == pytest.approx(row["loglik"], abs=1e-4)
    assert limit.n_params == len(gf.family(row["limit"]).parameters)


def test_the_lognormal_has_the_moments_of_the_logs():
    fit = quiet("gamma_zb(weibull)", load("guinea_pigs"))
    logs = np.log(fit.sample.time)
    assert (str(check(fit).family), fit.limit.status) == ("lognormal", "converged")
    assert fit.limit.params == pytest.approx({"mu": logs.mean(), "sigma": logs.std()})
    assert fit.limit is fit.limit
    assert fit.limit.limit is None


@pytest.mark.parametrize(
    ("family", "data", "limit"),
    [
        ("marshall_olkin(weibull)", "generator_fans", "loglogistic"),
        ("lomax", "kiama", "exponential"),
        ("modified_weibull", "kiama", "weibull"),
        ("exponentiated(lomax)", "aarset", "exponentiated(exponential)"),
        ("exponentiated(inverse(flexible_weibull))", "carbon_fibres", "gumbel"),
        ("nadarajah_haghighi", "ball_bearings", "gompertz(shape=1)"),
        ("transmuted(weibull)", "kiama", "transmuted(weibull, lam=-1)"),
    ],
)
def test_limits_that_the_formulas_imply(family, data, limit):
    assert str(check(quiet(family, load(data))).family) == limit


def test_a_generator_of_ones_own():
    arctan_g = gf.define("arctan_g(G, a) = 1 - arctan(a*(1 - G))/arctan(a)")
    assert str(check(quiet(arctan_g(gf.family("weibull")), load("indometh"))).family) == "weibull"


@settings(max_examples=5)
@given(st.integers(0, 1000), st.sampled_from([1e-6, 1, 1e7]))
def test_in_any_units(seed, unit):
    # With a coefficient of variation below 1 the Lomax has no maximum, and tends to this.
    data = unit * stats.gamma(4).rvs(40, random_state=seed)
    assert check(quiet("lomax", data)).params == pytest.approx({"scale": data.mean()})


@pytest.mark.slow
def test_a_family_that_only_comes_close_is_not_named():
    # Here lomax is as high and within 0.001 in cdf, by chance. The ridge does not lead to it.
    fit, rival = (quiet(f, load("generator_fans")) for f in ("marshall_olkin(gompertz)", "lomax"))
    x = fit.sample.time
    assert rival.loglik > fit.loglik
    assert rival.distribution.cdf(x) == pytest.approx(fit.distribution.cdf(x), abs=0.001)
    assert str(check(fit).family) == "loglogistic(shape=1)"


@pytest.mark.parametrize("family", ["weibull", "pareto", "exponentiated(lognormal)"])
def test_no_limit(family):
    # A maximum; an end at an observation; and exp(-c log(s/x)^2), which is in no plugin.
    assert quiet(family, load("indometh")).limit is None


def test_another_method_has_its_own_limit():
    fit = quiet("lomax", load("kiama"), method="mps")
    assert fit.limit == quiet("exponential", fit.sample, method="mps")


def test_nothing_is_sought_until_it_is_shown(monkeypatch, tmp_path):
    with monkeypatch.context() as patch:
        patch.setattr(limits, "limit_of", lambda _: pytest.fail("It was sought."))
        found = gf.compare(load("kiama"), ["lomax"])
        before, _, _ = found.best.to_dict(), found.to_dicts(), found.to_csv()
        found.best.save(tmp_path / "before.json")
    assert pickle.loads(pickle.dumps(found.best)).limit == found.best.limit
    found.best.save(tmp_path / "after.json")
    assert found.best.to_dict() == before
    assert (tmp_path / "before.json").read_text() == (tmp_path / "after.json").read_text()
    assert gf.load(tmp_path / "after.json").limit == found.best.limit


def test_the_summary_leads_with_the_limit(ranking):
    text, x = str(ranking.best), ranking.sample.time
    shape = f"shape = {1 / np.log(x.max() / x).mean():.6g}"
    assert text.index("limit: power_function") < text.index(shape) < text.index("parameter ")
    assert "support stops at the data's own 86" in text
    assert [row[0] for row in ranking.best.table().rows] == ["shape", "scale", "a"]


def test_a_ranking_marks_its_rows(ranking):
    rows = [" ".join(line.split()[6:]) for line in str(ranking).splitlines()[4:9]]
    assert rows == [
        "boundary power_function law 1, stops",
        "boundary power_function law 1, stops",
        "converged law 2",
        "boundary weibull law 2",
        "converged",
    ]
    assert ranking.table().columns[-1] == "status"
    assert "is power_function" in ranking.table().notes[0]


def test_a_search_names_limits():
    found = gf.search(load("aarset"), 1, baselines="weibull", generators="exponentiated")
    assert found.leading(1).rows[0][-2:] == ("power_function", "stops")


@pytest.mark.slow
def test_the_reports_lead_with_the_limit(ranking):
    page, paper = report.html(ranking, top=2), report.latex(ranking)
    assert "The first tends to power_function" in page
    assert page.index("0.727081") < page.index(f"{ranking.best.params['shape']:.6g}")
    assert paper.index("0.7271") < paper.index(r"\times")


def test_the_json_of_a_boundary_fit():
    arguments = ["fit", "kiama", "--model", "lomax", "--model", "weibull", "--json"]
    boundary, regular = json.loads(CliRunner().invoke(commands, arguments).stdout)
    assert boundary["limit"] == quiet("exponential", load("kiama")).to_dict()
    assert "limit" not in regular


@pytest.mark.parametrize("name", ["power_function", "inverse(pareto)"])
def test_lr_test_knows_a_limit(ranking, name):
    with pytest.warns(gf.FitWarning, match="is the limit that"):
        test = gf.lr_test(quiet(name, ranking.sample), ranking.best)
    assert (test.pvalue, len(test.notes)) == (pytest.approx(1), 1)


def test_lr_test_knows_a_sub_model_of_a_limit(ranking):
    (note,) = gf.lr_test(quiet("power_function(shape=1)", ranking.sample), ranking.best).notes
    assert "lies on the boundary" in note
