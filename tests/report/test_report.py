"""The web page and the LaTeX tables of a comparison."""

import base64
import re
import subprocess
import sys
from html.parser import HTMLParser
from pathlib import Path
from unittest import mock
from xml.etree import ElementTree

import pytest
from click.testing import CliRunner

import genfam as gf
from genfam import report
from genfam.cli import commands

pytestmark = pytest.mark.filterwarnings("ignore::genfam.FitWarning")
X = [0.31, 0.52, 0.74, 0.9, 1.13, 1.37, 1.62, 2.05, 2.48, 3.3]
HOSTILE = r"</title><script>alert(1)</script> $\x{ 100% a_b & 寿"


class Page(HTMLParser):
    def __init__(self, source):
        super().__init__()
        self.tags, self.links, self.text = set(), [], ""
        self.feed(source)

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.links += [value for name, value in attributes if name in ("src", "href")]

    def handle_data(self, data):
        self.text += data


@pytest.mark.slow
def test_the_command_writes_one_page_that_loads_nothing(tmp_path):
    pytest.importorskip("matplotlib")
    data, out = tmp_path / "a&amp;b.csv", tmp_path / "out.html"
    data.write_text("\n".join([HOSTILE, *map(str, X)]), encoding="utf-8")
    models = ["--model", "weibull", "--model", "kumaraswamy(inverse_weibull)"]
    result = CliRunner().invoke(commands, ["compare", str(data), *models, "--report", str(out)])
    assert "Ranked by AIC" in result.stdout
    page = Page(out.read_text(encoding="utf-8"))
    assert not page.tags & {"script", "link", "iframe"}
    assert len(page.links) == 9
    _, *b10 = gf.family("weibull").fit(X).quantile_interval(0.1, method="profile")
    for part in ("Life figures of weibull", "B10", "Probability.", *(f"{v:.4g}" for v in b10)):
        assert part in page.text
    assert all(link.startswith("data:image/svg+xml;base64,") for link in page.links)
    for part in ("a&amp;b.csv", "<script>", "10 rows", "-11.877", "1.69471", "act only together"):
        assert part in page.text
    assert "F(x) = 1 - exp(-(x/scale)^shape)" in page.text
    picture = ElementTree.fromstring(base64.b64decode(page.links[0].split(",")[1]))
    assert HOSTILE in picture.itertext()


@pytest.mark.slow
def test_a_page_with_no_maximum_says_so_and_keeps_names_as_text():
    pytest.importorskip("matplotlib")
    ranking = gf.compare(gf.Sample([900, 200, 450, 700], [1, 0, 0, 0]), ["weibull"])
    page = Page(report.html(ranking, name=HOSTILE, description=HOSTILE, variable=HOSTILE))
    assert "script" not in page.tags
    assert page.text.count(HOSTILE) == 3
    assert "No family has a maximum" in page.text
    picture = ElementTree.fromstring(base64.b64decode(page.links[0].split(",")[1]))
    assert HOSTILE in picture.itertext()


def test_families_that_all_failed_are_listed():
    pytest.importorskip("matplotlib")
    ranking = gf.Comparison((), {HOSTILE: HOSTILE}, "aic", gf.Sample(X))
    assert f"{HOSTILE} failed: {HOSTILE}" in Page(report.html(ranking)).text


@pytest.mark.slow
def test_without_matplotlib_the_report_is_refused_before_the_data_are_read(tmp_path):
    code = "import sys; sys.modules['matplotlib'] = None; from genfam.cli import main; main()"
    command = [sys.executable, "-c", code, "compare", "absent.csv", "--report", "out.html"]
    result = subprocess.run(command, capture_output=True, text=True, cwd=tmp_path)
    assert result.returncode == 2
    assert "pip install matplotlib" in result.stderr
    assert not list(tmp_path.iterdir())


def test_the_report_does_not_replace_the_data(tmp_path):
    (data := tmp_path / "data.csv").write_text("time\n1\n2\n4\n")
    result = CliRunner().invoke(commands, ["compare", str(data), "--report", str(data)])
    assert "is the data file" in str(result.exception)


def test_the_tables_of_a_paper(tmp_path):
    (data := tmp_path / "x.csv").write_text("\n".join(["time", *map(str, X)]))
    result = CliRunner().invoke(
        commands, ["compare", str(data), "--model", "exponential", "--latex"]
    )
    text = result.stdout
    assert text.startswith(r"\begin{table}")
    assert text.count(r"\end{table}") == 3
    # The scale is the mean, 1.442, with error 1.442/sqrt(10); log L = -10 (log 1.442 + 1).
    for part in ("$1.442$", "($0.456$)", "$-13.66$ & $29.32$", "x.csv ($n = 10$)", "$0.2027$"):
        assert part in text


def test_latex_marks_doubtful_fits_and_gives_the_statistics_that_the_censoring_allows():
    ranking = gf.compare(gf.Sample([900, 200, 450, 700], [1, 0, 0, 0]), ["weibull", "exponential"])
    text = report.latex(ranking)
    assert r"weibull$^{\mathrm{c}}$ & $2$ & -- & --" in text
    assert "shape" not in text
    assert "Kaplan-Meier" in text
    assert "W*" not in text
    grouped = gf.compare(gf.Sample.intervals([0, 1, 2], [1, 2, 3]), ["exponential"])
    assert "% There are no goodness-of-fit statistics" in report.latex(grouped)


def test_top_keeps_the_best_and_says_of_how_many():
    text = report.latex(gf.compare(X, ["exponential", "weibull"], "loglik"), top=1)
    assert "exponential" not in text
    assert "the best 1 of 2 fits" in text


def test_names_stay_text_in_latex():
    ranking = gf.compare(X, ["exponential"])
    ranking = gf.Comparison(ranking.fits, {"a\n\\input{b}": "c"}, "aic", ranking.sample)
    text = report.latex(ranking, name=HOSTILE)
    assert r"\$\textbackslash{}x\{ 100\% a\_b \& [U+5BFF]" in text
    assert "\\input" not in text
    bare = re.sub(r"\\.", "", text)
    assert bare.count("{") == bare.count("}")


def test_a_picture_that_cannot_be_drawn_costs_neither_the_page_nor_the_table(run, monkeypatch):
    figure = pytest.importorskip("matplotlib.figure").Figure

    def save(self, out, **_):
        if self.axes[0].get_ylabel() == "hazard":
            raise OverflowError("too <far>")
        out.write(b"<svg/>")

    monkeypatch.setattr(figure, "savefig", save)
    assert (
        "Ranked by" in run("compare", "kiama", "--model", "exponential", "--report", "r.html").out
    )
    page = Page(Path("r.html").read_text(encoding="utf-8"))
    assert "Hazard. Not drawn. Plotting failed with OverflowError: too <far>" in page.text
    assert len(page.links) == 7


def test_a_page_that_cannot_be_written_does_not_cost_the_table(run):
    pytest.importorskip("matplotlib")
    with mock.patch.object(report, "html", side_effect=OSError("The disk is full.")):
        out, err = run("compare", "kiama", "--model", "exponential", "--report", "r.html", code=2)
    assert "Ranked by" in out
    assert "disk is full" in err
