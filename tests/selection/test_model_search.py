import pickle

import numpy as np
import oracle
import pytest
from hypothesis import given, settings
from scipy import stats

import genfam as gf
from genfam.baselines import exponential, weibull
from genfam.generators import lehmann2
from genfam.selection.cross_validation import training_weights
from genfam.selection.equivalents import Equivalents

pytestmark = pytest.mark.filterwarnings("ignore::genfam.FitWarning")
DATA = gf.datasets.load("guinea_pigs")


def are_twins(first, second):
    twins = Equivalents()
    assert twins.meet(gf.family(first)) is None
    return twins.meet(gf.family(second)) is not None


@pytest.mark.parametrize(
    "pair",
    [
        "weibull inverse(inverse(weibull))",
        "weibull lehmann2(weibull)",
        "weibull odd_weibull(loglogistic)",
        "inverse_weibull inverse(weibull)",
        "exponentiated(inverse(flexible_weibull)) inverse(lehmann2(flexible_weibull))",
        "gb1(rayleigh) beta(exponentiated(rayleigh))",
        "exponentiated(weibull) topp_leone(weibull)",
        "gamma gamma_zb(exponential)",
        "burr12 lehmann2(loglogistic)",
        "odd_loglogistic(marshall_olkin(weibull)) marshall_olkin(odd_loglogistic(weibull))",
        "shifted(exponentiated(weibull)) exponentiated(shifted(weibull))",
        "normal shifted(normal)",
    ],
)
def test_two_names_for_one_family(pair):
    assert are_twins(*pair.split())


@pytest.mark.parametrize(
    "pair",
    [
        "exponential rayleigh",
        "weibull exponentiated(weibull)",
        "exponentiated(weibull) gamma_rb(weibull)",
        "kumaraswamy(lognormal) exponentiated_generalized(lognormal)",
        "beta(weibull) kumaraswamy(weibull)",
        "poisson(transmuted(weibull)) transmuted(poisson(weibull))",
        "normal lognormal",
    ],
)
def test_distinct_families(pair):
    first, second = pair.split()
    assert not are_twins(first, second)
    assert not are_twins(second, first)


def test_a_part_of_a_family_and_a_near_copy_are_distinct():
    @gf.generator(a=gf.positive)
    def half(G, a):
        return G ** (1 + a)

    @gf.generator(a=gf.positive)
    def bent(G, a):
        return G ** (a + 1e-7) * (1 + 1e-6 * (1 - G))

    for other in (half(weibull), bent(weibull)):
        assert not are_twins("exponentiated(weibull)", other)
        assert not are_twins(other, "exponentiated(weibull)")


def _weibull_with(domain, shape_of=lambda k: k, **options):
    @gf.baseline(k=domain, scale=gf.positive, **options)
    def capped(x, k, scale):
        return 1 - np.exp(-((x / scale) ** shape_of(k)))

    return capped


@pytest.mark.parametrize(
    "narrow",
    [
        _weibull_with(gf.interval(0, 20)),
        _weibull_with(gf.interval(0, 40)),
        _weibull_with(gf.interval(1 / 16, np.inf).near(1 / 2)),
        _weibull_with(gf.positive, lambda k: 20 * k / (1 + k)),
        _weibull_with(gf.positive, keep_positive=lambda k, scale: 500 - k),
    ],
    ids=["cap", "higher cap", "floor", "cap in the formula", "condition"],
)
def test_a_family_that_stops_short_is_distinct(narrow):
    assert not are_twins(narrow, weibull)
    assert not are_twins(weibull, narrow)
    assert are_twins(narrow, lehmann2(narrow))


def test_the_wider_family_is_fitted():
    x = 1 + np.linspace(-0.03, 0.03, 20)
    result = gf.search(x, 0, baselines=[_weibull_with(gf.interval(0, 20)), weibull])
    assert result.best.family == weibull
    assert result.best.params["shape"] == pytest.approx(stats.weibull_min.fit(x, floc=0)[0], 1e-3)


@settings(max_examples=8)
@given(oracle.compositions(depth=1))
def test_two_powers_are_one(composition):
    inner = gf.family(composition[0])
    if len(inner.parameters) <= 3:
        assert are_twins(lehmann2(inner), lehmann2(lehmann2(inner)))


@pytest.fixture(scope="module")
def found():
    with pytest.warns(gf.FitWarning, match="optimistically") as caught:
        result = gf.search(
            DATA, baselines=["weibull"], generators=["inverse", "exponentiated", "lehmann2"]
        )
    assert len(caught) == 1
    return result


def test_each_family_is_fitted_once(found):
    assert {str(fit.family) for fit in found} == {
        "weibull",
        "inverse(weibull)",
        "exponentiated(weibull)",
        "lehmann2(inverse(weibull))",
        "lehmann2(exponentiated(weibull))",
    }
    assert {name: skip.same_as for name, skip in found.skipped.items()} == {
        "lehmann2(weibull)": "weibull",
        "inverse(inverse(weibull))": "weibull",
        "exponentiated(inverse(weibull))": "inverse(weibull)",
        "inverse(exponentiated(weibull))": "lehmann2(inverse(weibull))",
        "exponentiated(exponentiated(weibull))": "exponentiated(weibull)",
    }


def test_the_ranking(found):
    assert isinstance(found, gf.Comparison)
    assert [fit.aic for fit in found] == sorted(fit.aic for fit in found)
    exact = oracle.loglik(str(found.best.family), list(found.best.params.values()), DATA.time)
    assert found.best.loglik == pytest.approx(float(exact), abs=1e-7)
    loglik = {str(fit.family): fit.loglik for fit in found}
    for child, parent in found.parents.items():
        assert child.startswith("inverse") or loglik[child] >= loglik[parent] - 1e-6


def test_the_views(found):
    assert "optimistically" in str(found)
    assert "The first 2 of 5" in found.leading(2)
    assert len(found.to_csv().splitlines()) == 6
    assert pickle.loads(pickle.dumps(found)).to_dicts() == found.to_dicts()


def test_a_redundant_composition_stays_when_nothing_else_is_that_family():
    result = gf.search(DATA, 1, baselines="inverse_weibull", generators="kumaraswamy")
    assert (result.best.status, result.best.n_params) == ("unidentified", 3)


def test_a_redundant_composition_gives_way_to_a_deeper_name():
    generators = ["marshall_olkin_kumaraswamy", "lehmann2", "marshall_olkin"]
    result = gf.search(DATA, baselines="inverse_exponential", generators=generators, max_params=4)
    lean = "marshall_olkin(lehmann2(inverse_exponential))"
    assert result.skipped["marshall_olkin_kumaraswamy(inverse_exponential)"].same_as == lean
    assert {str(fit.family) for fit in result if len(fit.params) == 4} == set()
    assert lean in {str(fit.family) for fit in result}


def test_limits_on_parameters_and_work():
    options = {
        "baselines": ["exponential", "lognormal", "dagum"],
        "generators": ["exponentiated", "kumaraswamy"],
    }
    result = gf.search(DATA, 1, max_params=2, **options)
    assert {str(f.family) for f in result} == {
        "exponential",
        "lognormal",
        "exponentiated(exponential)",
    }
    assert result.skipped["dagum"].kind == "size"
    result = gf.search(
        DATA, 1, baselines=[exponential, "lognormal"], generators="lehmann2", budget=1
    )
    assert result.parents == {"lehmann2(lognormal)": "lognormal"}
    assert result.skipped["lehmann2(exponential)"].kind == "budget"
    assert "not exhaustive" in str(result)


def test_supports():
    data = DATA.time - 20
    result = gf.search(
        data, 1, baselines=["exponential", "normal"], generators=["shifted", "inverse"]
    )
    assert {str(fit.family) for fit in result} == {"normal", "shifted(exponential)"}
    assert result.skipped["exponential"].kind == "support"
    assert result.skipped["inverse(normal)"].kind == "impossible"
    with pytest.raises(gf.DataError, match="outside the support"):
        gf.search(data, 0, baselines="weibull")


@pytest.mark.parametrize("event", [[1] * 8, [1, 0, 1, 1, 0, 1, 1, 1]])
def test_leave_one_out_for_the_exponential(event):
    x, event = np.array([3.0, 1, 4, 1.5, 9, 2, 6, 5]), np.array(event)
    scale = (x.sum() - x) / (event.sum() - event)
    result = gf.search(gf.Sample(x, event), 0, baselines=[exponential], by="cv", folds=8)
    assert result.cv[0] == pytest.approx(np.sum(-event * np.log(scale) - x / scale), abs=1e-6)


def test_cross_validation_exposes_an_edge_at_the_data():
    x = np.linspace(1, 2, 20)
    baselines = ["uniform", "weibull", "exponential"]
    assert str(gf.search(x, 0, baselines=baselines).best.family) == "uniform"
    result = gf.search(x, 0, baselines=baselines, by="cv")
    assert [str(fit.family) for fit in result] == ["weibull", "exponential", "uniform"]
    assert result.cv[-1] == -np.inf
    assert result.to_dicts()[-1]["cv"] is None
    assert "CV loglik" in str(result)


@pytest.mark.parametrize("weights", [None, [5, 0, 40, 2, 1, 7], [0.5, 1, 0, 2, 1.5, 1]])
def test_each_observation_is_held_out_once(weights):
    sample = gf.Sample(np.arange(1, 7), weights=weights)
    training = training_weights(sample, 3, np.random.default_rng(0))
    assert training.sum(axis=0).tolist() == [2 * w for w in weights or [1] * 6]


@pytest.mark.parametrize(
    ("options", "culprit"),
    [
        ({"depth": -1}, "depth"),
        ({"by": "fit"}, "cv"),
        ({"baselines": ["wiebull"]}, "weibull"),
        ({"baselines": []}, "no baselines"),
        ({"generators": [weibull]}, "must be a generator"),
        ({"generators": "weibull"}, "It is a baseline"),
        ({"baselines": weibull, "max_params": 1}, "max_params"),
        ({"by": "cv", "folds": 73}, "too small"),
        ({"budget": 0}, "budget"),
    ],
)
def test_bad_input(options, culprit):
    with pytest.raises(gf.GenfamError, match=culprit):
        gf.search(DATA, **options)
