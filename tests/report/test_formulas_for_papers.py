"""A family's displays stay on the page, and its expansion and sub-models are its own."""

import re
import shutil
import subprocess

import numpy as np
import pytest
from scipy import special

import genfam as gf
from genfam import series
from genfam.model.equations import equations
from genfam.report import layout
from genfam.report.formulas import displayed, expansion, submodels
from genfam.series.symbolic import in_powers
from genfam.symbolic.printing import render
from tests.model.test_equations import evaluate

LONG = [
    "beta(weibull)",
    "kumaraswamy(marshall_olkin(gamma_zb(burr12)))",
    "transmuted(transmuted(odd_loglogistic(birnbaum_saunders)))",
    "topp_leone(power_function(scale=1))",
    "cure(mixture(beta(weibull), exponentiated(lognormal)))",
    "truncated_negative_binomial(length_biased(new_modified_weibull))",
    "modified_beta(truncated_linnik(inverse(generalized_gamma)))",
]


def displays(family):
    for of in ("cdf", "pdf", "hazard", "quantile"):
        try:
            yield displayed(family, of)
        except gf.FamilyError:
            assert of == "quantile"
    yield expansion(family) or ""


def typeset(folder, parts):
    """LaTeX's log, for a page 16 cm wide at 12 pt."""
    head = r"\documentclass[12pt]{article}\usepackage{amsmath}\textwidth=16cm\oddsidemargin=0cm"
    body = "\n\n".join(parts)
    (folder / "paper.tex").write_text(f"{head}\\begin{{document}}\n{body}\n\\end{{document}}\n")
    command = ["pdflatex", "-interaction=nonstopmode", "-halt-on-error", "paper.tex"]
    return subprocess.run(command, cwd=folder, capture_output=True, errors="replace").stdout


@pytest.mark.slow
@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
def test_long_formulas_stay_on_the_page(tmp_path):
    log = typeset(tmp_path, [part for text in LONG for part in displays(gf.family(text))])
    assert "Output written" in log
    assert "Overfull" not in log


@pytest.mark.parametrize("of", ["cdf", "pdf", "hazard", "quantile"])
def test_naming_parts_changes_no_value_and_takes_no_parameters_letter(of):
    family = gf.family("transmuted(kumaraswamy(weibull))").rename(a="A", b="g", lam="B")
    d, shown = family(1.5, 2, 0.7, 1.8, 0.4), equations(family._model, of)
    for _ in range(3):
        parts = [part for f in shown.formulas for part in shown.repeated(f, least=1)]
        shown = shown.naming(parts[0])
    expected = getattr(d, "ppf" if of == "quantile" else of)(0.6)
    assert evaluate(shown.text(), d.params, 0.6) == pytest.approx(expected)
    assert not re.search(r"\b[ABg]\(", displayed(family, of))


def test_a_broken_line_keeps_its_factors_and_signs():
    shown = equations(gf.family("poisson(weibull)")._model, "pdf")
    whole = shown.show(shown.cdf, latex=True)
    first, second = layout.broken(shown, shown.cdf, 0.8 * layout.width(whole))
    assert first + r"\," + second.removeprefix(r"\times ") == whole


def test_a_long_density_names_the_baseline():
    text = displayed(gf.family("beta(kumaraswamy(weibull))"), "pdf")
    assert re.search(r"where.*\bg(_\{1\})?\(x\) &= \\frac\{\\mathrm\{shape", text, re.DOTALL)


@pytest.mark.parametrize(
    ("name", "weight", "power"),
    [
        (
            "kumaraswamy",
            lambda a, b, k: (-1) ** k * special.binom(b, k + 1),
            lambda a, k: a * k + a,
        ),
        (
            "beta",
            lambda a, b, k: (-1) ** k * special.binom(b - 1, k) / (a + k) / special.beta(a, b),
            lambda a, k: a + k,
        ),
    ],
)
def test_weights_are_the_binomial_series(name, weight, power):
    lead, step, weights = in_powers(series.expand(gf.family(f"{name}(weibull)")(1, 1, 1.5, 2.5)), 4)
    assert len(weights) == 4
    for k, w in enumerate(weights):
        found = [
            evaluate(f"w(x) = {render(e)}", {"a": 0.7, "b": 3.3}, 0) for e in (w, lead + k * step)
        ]
        assert found == pytest.approx([weight(0.7, 3.3, k), power(0.7, k)])


def test_expansions_that_end_or_do_not_exist():
    assert r"\left(1 + \lambda\right)\,G(x) - \lambda\,G(x)^{2}" in expansion(
        gf.family("transmuted(weibull)")
    )
    for text in ("weibull", "gamma_rb(weibull)", "mixture(weibull, weibull)"):
        assert expansion(gf.family(text)) is None


def test_submodels_are_the_family_at_the_held_values():
    family = gf.family("topp_leone(kumaraswamy(weibull))")
    found = submodels(family)
    assert {str(simpler) for _, simpler in found} == {
        "topp_leone(kumaraswamy(exponential))",
        "topp_leone(exponentiated(weibull))",
        "topp_leone(lehmann2(weibull))",
        "topp_leone(weibull)",
        "lehmann2(kumaraswamy(weibull), b=2)",
    }
    for held, simpler in found:
        values = np.linspace(0.6, 1.9, len(simpler.parameters))
        assert simpler(*values).cdf(0.8) == pytest.approx(family.fix(**held)(*values).cdf(0.8))


def test_submodels_of_a_strangers_generator():
    mine = gf.define("mine(G, a, c: [0, 1]) = G^a*(1 + c*(1 - G^a))")
    found = submodels(mine(gf.family("lognormal")))
    assert [held for held, _ in found] == [{"a": 1}, {"c": 0}, {"a": 1, "c": 0}]
    assert found[-1][1] == gf.family("lognormal")
