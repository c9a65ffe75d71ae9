"""Each check of the conformance kit can fail, and says why."""

import json
import math
import pickle

import numpy as np
import pytest
from scipy import stats

import genfam as gf
from genfam.symbolic.expr import Function
from genfam.testing import CHECKS, check, parametrize_with_checks

POSITIVE = {"a": gf.positive}


@gf.baseline(gives="cumulative_hazard")
def stops_short(x):
    return 1 - np.exp(-x)


@gf.generator(**POSITIVE)
def starts_late(G, a):
    return (1 + G**a) / 2


@gf.generator()
def wavy(G):
    return G + np.sin(2 * np.pi * G) / 4


@gf.generator(a=gf.interval(-3, 3))
def too_wide(G, a):
    return G * (1 + a * (1 - G))


@gf.baseline(gives="pdf", **POSITIVE)
def too_much(x, a):
    return 2 * a * np.exp(-a * x)


@gf.baseline(gives="pdf")
def divergent(x):
    return 1 / (1 + x)


@gf.baseline(gives="pdf")
def negative(x):
    return (2 - x) * np.exp(-x)


@gf.generator(special_cases=[({"a": 2}, "lehmann2(b=2)")], **POSITIVE)
def false_claim(G, a):
    return G**a


@gf.baseline(special_cases=[({"a": 1}, "weibull")], **POSITIVE)
def miscounted(x, a):
    return 1 - np.exp(-a * x)


@gf.baseline(special_cases=[({"a": 1}, "wiebull")], **POSITIVE)
def misspelt(x, a):
    return 1 - np.exp(-a * x)


@gf.generator(a=gf.positive, b=gf.positive)
def product(G, a, b):
    return G ** (a * b)


# Faults in the numbers themselves need an operation that is wrong in NumPy, or in its derivative.
_coarse = Function("coarse", lambda a: a * (1 + 1e-8), lambda _, a: a, lambda *_: (1,))
_misled = Function("misled", lambda a: a, lambda _, a: a, lambda *_: (1.01,))


@gf.baseline(gives="cumulative_hazard", **POSITIVE)
def loses_digits(x, a):
    return x ** _coarse(a)


@gf.baseline(gives="cumulative_hazard", **POSITIVE)
def wrong_slope(x, a):
    return x ** _misled(a)


class _Mismatched(stats.rv_continuous):
    def _cdf(self, x):
        return -np.expm1(-x)

    def _pdf(self, x):
        return 2 * np.exp(-2 * x)


class _Stepped(stats.rv_continuous):
    def _cdf(self, x):
        return np.round(x / (1 + x), 1)

    def _pdf(self, x):
        return (1 + x) ** -2


class _Short(_Stepped):
    def _cdf(self, x):
        return 0.9 * x / (1 + x)


FAULTS = [
    (stops_short, "limits", "tends to 0.632121 at the upper end"),
    (starts_late, "limits", "tends to 0.5 at the lower end"),
    (gf.from_scipy(_Short(a=0)), "limits", "to 0.9"),
    (wavy, "monotone", "falls from"),
    (too_wide, "monotone", "falls from"),
    (negative, "monotone", "is negative at"),
    (too_much, "density", "integrates to 2"),
    (divergent, "density", "no finite integral"),
    (gf.from_scipy(_Mismatched(a=0)), "density", "misses its cdf by 0.25"),
    (gf.from_scipy(_Stepped(a=0)), "quantiles", "where the tail is"),
    (loses_digits, "lower_tail", "digits are kept"),
    (loses_digits, "upper_tail", "digits are kept"),
    (wrong_slope, "derivatives", "in a is out by"),
    (false_claim, "special_cases", "is claimed to be lehmann2"),
    (miscounted, "special_cases", "against shape and scale"),
    (misspelt, "special_cases", "Did you mean 'weibull'"),
    (gf.from_scipy(_Mismatched(a=0)), "fit", "the cdf is out by"),
    (product, "redundancy", "a and b act only together"),
]


@pytest.mark.parametrize(("plugin", "name", "reason"), FAULTS)
@pytest.mark.slow
def test_a_fault_fails_its_check(plugin, name, reason):
    report = check(plugin, checks=[name])
    assert not report
    assert reason in report[name].detail


def test_every_check_can_fail():
    assert {name for _, name, _ in FAULTS} == set(CHECKS)


@pytest.mark.parametrize("plugin", [stops_short, wavy, divergent, negative], ids=str)
def test_a_wrong_plugin_gives_a_whole_report(plugin):
    report = check(plugin)
    assert not report.passed
    assert tuple(result.name for result in report) == CHECKS
    assert not any("Error" in result.detail for result in report)
    assert "FAILED" in str(report)
    assert json.loads(json.dumps(report.to_dict()))["passed"] is False
    assert pickle.loads(pickle.dumps(report)) == report


@pytest.mark.parametrize(
    ("plugin", "name"), [(too_much, "density"), (false_claim, "special_cases")]
)
@pytest.mark.slow
def test_one_fault_fails_one_check(plugin, name):
    assert [result.name for result in check(plugin).failures] == [name]


def test_redundancy_on_a_baseline_is_a_note():
    report = check("kumaraswamy", "inverse_weibull")
    assert report
    assert report["redundancy"].status == "noted"
    assert "scale and a act only together" in report["redundancy"].detail
    assert check("kumaraswamy", "weibull", checks=["redundancy"])["redundancy"].status == "passed"


@pytest.mark.parametrize(
    "text",
    ["kumaraswamy(b=2) @ inverse", "sine(weibull(shape=2))", "t_x(lomax, outer=weibull)"],
)
@pytest.mark.slow
def test_compositions_by_their_text(text):
    report = check(text, checks=["limits", "lower_tail", "upper_tail"])
    assert [result.status for result in report] == ["passed"] * 3


def test_a_constant_that_numpy_rounded_is_no_fault():
    @gf.generator()
    def rounded(G):
        return (np.exp(G) - 1) / (math.e - 1)

    assert check(rounded)["upper_tail"].status == "passed"


@pytest.mark.slow
def test_a_scipy_baseline_has_no_oracle():
    report = check(gf.from_scipy(stats.gamma))
    assert report
    assert report["upper_tail"].status == "skipped"


@pytest.mark.parametrize(
    ("attempt", "message"),
    [
        (lambda: check("kumaraswami"), "kumaraswami.*Did you mean 'kumaraswamy'"),
        (lambda: check(len), "Only a family, a generator"),
        (lambda: check("weibull", "lomax"), "Only a generator is checked on a baseline"),
        (lambda: check("weibull", checks=["limit"]), "Did you mean 'limits'"),
        (lambda: check("weibull", checks=[]), "The checks are"),
    ],
)
def test_bad_requests(attempt, message):
    with pytest.raises(gf.GenfamError, match=message):
        attempt()


def test_the_pytest_helper_makes_a_case_of_each_check():
    cases = {case.id: case.values[0] for case in parametrize_with_checks(stops_short).args[1]}
    assert list(cases) == [f"stops_short-{name}" for name in CHECKS]
    with pytest.raises(pytest.fail.Exception, match=r"tends to 0\.632121"):
        cases["stops_short-limits"]()
    with pytest.raises(pytest.skip.Exception, match="none is claimed"):
        cases["stops_short-special_cases"]()


@parametrize_with_checks("exponentiated", checks=["limits", "special_cases"])
def test_the_pytest_helper_in_use(check):
    check()


def test_a_likelihood_that_is_truly_unbounded_is_no_fault():
    @gf.baseline(a=gf.positive, b=gf.interval(0, 1), support=lambda a: (0, a))
    def steep(x, a, b):
        return 1 - (1 - x / a) ** b

    assert [result.status for result in check(steep, checks=["fit"])] == ["noted"]
