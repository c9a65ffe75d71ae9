"""What `help`, `inspect` and an editor say about the public interface."""

import inspect
import operator
import re
import typing

import pytest

import genfam as gf
from genfam.baselines import weibull
from genfam.generators import inverse, kumaraswamy
from genfam.likelihood.estimators import METHODS, MethodName
from genfam.plots import kinds
from genfam.selection.comparison import RANKINGS, Ranking

ENTRY_POINTS = """Distribution Family.fit Family.fit_many Family.fix Fit.confint Fit.gof Fit.profile
    Fit.quantile_interval Fit.save Fit.summary Sample Sample.intervals baseline compare define
    family fit_stress_strength from_scipy generator lr_test register search simulate t_x
    transformation weighting""".split()


@pytest.mark.parametrize("name", ENTRY_POINTS)
def test_an_entry_point_describes_its_arguments_and_has_an_example(name):
    function = operator.attrgetter(name)(gf)
    doc = inspect.getdoc(function)
    section = doc.split("Parameters\n----------\n")[1].split("\n\n")[0]
    described = re.findall(r"\w+", " ".join(re.findall(r"^\S.*", section, re.MULTILINE)))
    arguments = inspect.signature(function).parameters
    assert described == [a for a in arguments if a not in ("self", "_function")]
    assert "Examples\n--------\n>>>" in doc


@pytest.mark.parametrize(
    ("plugin", "expected"),
    [
        (weibull, "(shape, scale)"),
        (kumaraswamy(weibull, b=1).rename(shape="k"), "(k, scale, a)"),
        (weibull.fix(shape=1, scale=2), "()"),
        (inverse, "(inner, /, **values)"),
        (kumaraswamy.fix(a=2), "(inner, /, b=Ellipsis, **values)"),
    ],
)
def test_a_signature_shows_the_free_parameters(plugin, expected):
    assert str(inspect.signature(plugin)) == expected


def test_a_generator_may_name_a_parameter_inner():
    @gf.generator(inner=gf.positive)
    def power(G, inner):
        return G**inner

    call = inspect.signature(power).bind(weibull, inner=2)
    assert power(*call.args, **call.kwargs) == power(weibull, inner=2)


def test_the_classes_keep_their_own_signatures():
    assert list(inspect.signature(gf.Family).parameters) == ["model"]


def test_results_are_instances_of_the_exported_classes():
    fit = weibull.fit([1, 2, 6, 3])
    assert isinstance(fit, gf.Result)
    assert fit.status is gf.Status.CONVERGED
    assert isinstance(fit.confint(), gf.Intervals)
    assert isinstance(fit.quantile_interval(0.5), gf.Band)
    assert issubclass(gf.Search, gf.Comparison)


def test_the_literals_list_the_choices_that_exist():
    assert set(typing.get_args(MethodName)) == set(METHODS)
    assert set(typing.get_args(Ranking)) == set(RANKINGS)
    assert set(typing.get_args(kinds.FitPlot)) == {*kinds.KINDS, *kinds._SYNONYMS}
