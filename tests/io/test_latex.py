"""What genfam writes must pass pdfLaTeX with no package, and fit the page."""

import re
import shutil
import subprocess

import pytest

import genfam as gf
from genfam import report
from genfam.baselines import weibull
from genfam.registry.plugins import registry
from genfam.symbolic.expr import VOCABULARY, symbol
from genfam.symbolic.printing import render
from genfam.tables import Table

pytestmark = pytest.mark.filterwarnings("ignore::genfam.FitWarning")
TIMES = [0.6, 1.1, 1.4, 2.0, 2.3, 3.1, 4.5]
NAMES = ["λ", "Θ_2", "λmax", "échelle", "é", "масштаб", "寿", "\N{GREEK CAPITAL LETTER ALPHA}"]


@pytest.fixture
def typeset(tmp_path):
    """Sets the parts in a bare article, and gives LaTeX's log."""
    if not shutil.which("pdflatex"):
        pytest.skip("needs pdflatex")

    def typeset(*parts):
        body = "\n\n\\clearpage\n".join(parts)
        source = f"\\documentclass{{article}}\\begin{{document}}\n{body}\n\\end{{document}}\n"
        (tmp_path / "paper.tex").write_text(source, encoding="utf-8")
        command = ["pdflatex", "-interaction=nonstopmode", "-halt-on-error", "paper.tex"]
        done = subprocess.run(command, cwd=tmp_path, capture_output=True, errors="replace")
        assert done.returncode == 0, done.stdout[-2000:]
        return done.stdout

    return typeset


def test_tables_fit_the_page(typeset):
    nested = "exponentiated_generalized(marshall_olkin(inverse_exponential))"
    ranking = gf.compare(TIMES, ["weibull", nested])
    tables = [
        gf.simulate(weibull(2, 1), [20, 30], 20),
        gf.simulate(weibull(2, 1e-7), [5, 20, 30, 40], 20, ["mle", "mps", "cvm"]),
        gf.simulate(gf.family("exponentiated(weibull)")(2, 1e5, 3), [10], 20),
        ranking,
        *ranking,
    ]
    assert "Overfull" not in typeset(*(table.to_latex() for table in tables))


def test_panels_lose_no_figure_and_repeat_the_labels():
    figures = [1000.5 + i for i in range(20)]
    text = Table(["n", "method", *map(str, range(20))], [[30, "mle", *figures]]).to_latex()
    assert [float(cell) for cell in re.findall(r"\$(1\d+\.5)\$", text)] == figures
    assert text.count("$30$ & mle") == text.count("n & method") > 1


def test_a_greek_name_is_a_greek_letter():
    assert weibull.rename(scale="λ").latex() == weibull.rename(scale="lam").latex()


def test_names_in_any_script(typeset):
    parts = []
    for name in NAMES:
        ranking = gf.compare(TIMES, [weibull.rename(scale=name)])
        parts += [f"${ranking.best.family.latex()}$", ranking.best.to_latex()]
        parts += [ranking.to_latex(), report.latex(ranking, name=name)]
    assert "Missing character" not in typeset(*parts)


def test_formulas_need_no_package(typeset):
    families = [entry.value for entry in registry().entries("baseline", "model")]
    generators = [entry.value for entry in registry().entries("generator")]
    families += [generator(*[weibull] * len(generator._cdfs)) for generator in generators]
    assert "Output written" in typeset(*(f"${family.latex()}$" for family in families))


def test_every_function_of_a_formula_needs_no_package(typeset):
    binary = "add sub mul div power beta betaln gammainc gammaincc kv".split()
    arguments = dict.fromkeys(binary, "ab") | {"betainc": "abx"}
    calls = [
        render(function(*map(symbol, arguments.get(name, "x"))), latex=True)
        for name, function in VOCABULARY.items()
    ]
    assert "Output written" in typeset(" ".join(f"${call}$" for call in calls))
