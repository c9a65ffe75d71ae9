"""The conformance kit on other people's formulas."""

import re

import pytest
from strangers import STRANGERS

import genfam as gf
from genfam import testing

slow = pytest.mark.slow


@slow
@pytest.mark.parametrize(
    ("text", "parameter"),
    [
        (STRANGERS["cubic"].text, "l2"),
        (STRANGERS["new_alpha_power"].text, "a"),
        (STRANGERS["gull_alpha_power"].text, "a"),
        (STRANGERS["modified_alpha_power"].text, "b"),
        ("too_wide(G, lam: [-1, 1.01]) = G*(1 + lam*(1 - G))", "lam"),
        ("far_out(G, a) = G*(1 + a/100000*(1 - G))", "a"),
        ("wavy(x, a) = 1 - exp(-x - a*sin(x))", "a"),
        ("dipping(x, a) gives hazard = 1 - a*x + x^2", "a"),
        ("folded(u, a) = -log(1 - u) + a*u*(1 - u)", "a"),
    ],
    ids=lambda value: value.partition("(")[0],
)
def test_the_kit_gives_a_point_at_which_a_formula_is_no_cdf(text, parameter):
    report = testing.check(gf.define(text))
    assert not report.passed
    assert any(re.search(rf"\b{parameter} ?= ?-?\d", r.detail) for r in report.failures), report


@slow
@pytest.mark.parametrize(
    "name",
    [
        "arctan_g",
        "odd_lindley",
        "cbell",
        "sine_skewed",
        "teissier",
        "lambert",
        "hjorth",
    ],
)
def test_the_kit_passes_a_valid_formula(name):
    report = testing.check(gf.define(STRANGERS[name].text))
    assert report.passed, report.failures
