"""The shapes that are found are those that theory gives."""

import pytest

import genfam as gf
from genfam.report.shapes import shapes

MONOTONE, HUMP = {"constant", "increasing", "decreasing"}, "upside-down bathtub"


@pytest.mark.parametrize(
    ("text", "pdf", "hazard"),
    [
        ("exponential", {"decreasing"}, {"constant"}),
        ("exponential(scale=2)", {"decreasing"}, {"constant"}),
        ("weibull", {"decreasing", "unimodal"}, MONOTONE),
        ("gamma", {"decreasing", "unimodal"}, MONOTONE),
        ("lognormal", {"unimodal"}, {HUMP}),
        ("loglogistic", {"decreasing", "unimodal"}, {"decreasing", HUMP}),
        ("lomax", {"decreasing"}, {"decreasing"}),
        ("normal", {"unimodal"}, {"increasing"}),
        ("uniform", {"constant"}, {"increasing"}),
        ("lehmann2(exponential)", {"decreasing"}, {"constant"}),
        ("cure(exponential)", {"decreasing"}, {"constant", "decreasing"}),
        (
            "beta(uniform(low=0, high=1))",
            MONOTONE | {"unimodal", "U-shaped"},
            {"increasing", "bathtub"},
        ),
        ("exponentiated(weibull)", {"decreasing", "unimodal"}, MONOTONE | {"bathtub", HUMP}),
    ],
)
@pytest.mark.slow
def test_known_shapes(text, pdf, hazard):
    found = shapes(gf.family(text))
    assert (set(found["pdf"]), set(found["hazard"])) == (pdf, hazard)


@pytest.mark.slow
def test_values_lie_where_theory_puts_each_shape():
    family = gf.family("exponentiated(weibull)")
    found = shapes(family)
    hump, tub = found["hazard"][HUMP], found["hazard"]["bathtub"]
    assert hump["shape"] < 1 < hump["shape"] * hump["a"]
    assert tub["shape"] > 1 > tub["shape"] * tub["a"]
    assert all(family(**values).hazard_shape() == name for name, values in found["hazard"].items())
    assert shapes(family) == found


@pytest.mark.slow
def test_two_normals_can_have_two_modes():
    family = gf.family("mixture(normal(sigma=1), normal(sigma=1))")
    found = shapes(family)["pdf"]
    assert set(found) == {"unimodal", "bimodal"}
    assert abs(found["bimodal"]["mu"] - found["bimodal"]["mu_2"]) > 2


@pytest.mark.slow
def test_values_that_give_no_cdf_are_passed_over():
    family = gf.define("mine(G, c: real) = G*(1 + c*(1 - G))")(gf.family("exponential"))
    found = shapes(family)["hazard"]
    assert set(found) == MONOTONE
    assert all(abs(values["c"]) <= 1 for values in found.values())
