"""`genfam paper`, from the command to the compiled pages."""

import json
import math
import shlex
import shutil
import subprocess
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import genfam as gf
from genfam.cli import main
from genfam.report.manuscript import description, folder, study
from genfam.report.manuscript.parts import Part

pytest.importorskip("matplotlib")
SMALL = {"sizes": 30, "methods": ["mle", "ls"], "replicates": 10}
AWKWARD = "50% of $x_1 & {y} #2 ~^ é.csv"


def compiled(place):
    if not shutil.which("pdflatex"):
        pytest.skip("needs pdflatex")
    command = ["pdflatex", "-interaction=nonstopmode", "-no-shell-escape", "paper.tex"]
    done = subprocess.run(command, cwd=place, capture_output=True, check=False)
    log = (place / "paper.log").read_text(errors="replace")
    assert done.returncode == 0, log[-2000:]
    assert "Overfull" not in log


@pytest.fixture(scope="module")
def written(tmp_path_factory):
    """The exponentiated exponential under a new name, on a file with an awkward name."""
    place = tmp_path_factory.mktemp("paper")
    times = stats.gamma(6).rvs(40, random_state=1)
    (place / AWKWARD).write_text("time\n" + "\n".join(map(str, times)))
    args = ["paper", "--define", "mine(G, a) = G^a", "--model", "mine(exponential)"]
    args += ["--data", str(place / AWKWARD), "--out", str(place / "out"), "--rival", "gamma"]
    args += ["--sizes", "30", "--methods", "mle,mps", "--replicates", "10", "--bayes"]
    args += ["--censoring", "type2(n=30, failures=20)", "--truth", "scale=2,a=3"]
    with pytest.raises(SystemExit) as exit_:
        main(args)
    assert exit_.value.code == 0
    return place / "out", json.loads((place / "out/results.json").read_text()), times, args


@pytest.mark.slow
def test_the_results(written):
    _, results, times, args = written
    assert results["not_made"] == {}
    assert (results["valid"], results["identified"]) == (True, True)
    assert results["same_as"] == "exponentiated(exponential)"
    assert {"increasing", "decreasing"} <= set(results["hazard_shapes"])
    assert shlex.split(results["command"]) == ["genfam", *args]
    fits = {row["family"]: row for row in results["applications"][AWKWARD]}
    gamma = stats.gamma(*stats.gamma.fit(times, floc=0))
    assert fits["gamma"]["loglik"] == pytest.approx(gamma.logpdf(times).sum())
    exponential_aic = 2 + 2 * len(times) * (1 + math.log(times.mean()))
    details = results["details"][AWKWARD]
    gain = exponential_aic - fits["mine(exponential)"]["aic"]
    assert details["verdict"]["aic_gain"] == pytest.approx(gain)
    assert results["beats_baseline"] == {AWKWARD: True}
    assert "posterior" in details
    ranks = results["simulation"]["ranks"]
    assert [row["design"] for row in ranks] == ["n = 30"] * 2 + ["type2(n=30, failures=20)"] * 2
    assert all(sum(row[status] for status in gf.Status) == 10 for row in ranks)


@pytest.mark.slow
def test_it_compiles_with_nothing_off_the_page(written):
    compiled(written[0])


@pytest.mark.slow
def test_a_formula_that_is_no_cdf_still_gets_its_paper(tmp_path):
    gf.define("never(G, a) = a + G")
    with pytest.warns(gf.FitWarning, match="The paper lacks"):
        results = gf.report.paper("never(exponential)", [1.0, 2.0, 4.0, 5.0, 9.0], tmp_path)
    assert results["valid"] is False
    assert "must run from 0 to 1" in results["not_made"]["the simulation study"]
    assert results["applications"]["data 1"][0]["status"] == "converged"
    compiled(tmp_path)


@pytest.mark.slow
def test_workers_write_the_same_files(tmp_path):
    family = gf.define("mine(x, a) = 1 - exp(-a*x^2)")
    gf.report.paper(family, None, tmp_path / "here", command="same", **SMALL)
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        gf.report.paper(family, None, tmp_path / "there", command="same", executor=pool, **SMALL)
    here, there = ({p.name: p.read_bytes() for p in d.iterdir()} for d in tmp_path.iterdir())
    assert here == there


@pytest.mark.parametrize("name", ["paper.tex", "results.json", "data-1.pdf", ".genfam-paper.json"])
def test_a_strangers_file_is_never_overwritten(run, name):
    Path("paper").mkdir()
    Path("paper", name).write_text("mine")
    assert name in run("paper", "--model", "weibull", "--data", "aarset", code=2).err
    assert {p.name: p.read_text() for p in Path("paper").iterdir()} == {name: "mine"}


def test_only_untouched_files_are_replaced_or_removed(tmp_path):
    folder.write(tmp_path, {"paper.tex": b"1", "old.pdf": b"1", "edited.pdf": b"1"})
    (tmp_path / "edited.pdf").write_bytes(b"mine")
    folder.write(tmp_path, {"paper.tex": b"2"})
    kept = {p.name: p.read_bytes() for p in tmp_path.glob("[!.]*")}
    assert kept == {"paper.tex": b"2", "edited.pdf": b"mine"}
    (tmp_path / "paper.tex").write_bytes(b"my own words")
    with pytest.raises(gf.GenfamError, match="edited since"):
        folder.write(tmp_path, {"new.pdf": b"3", "paper.tex": b"3"})
    assert (tmp_path / "paper.tex").read_bytes() == b"my own words"
    assert not (tmp_path / "new.pdf").exists()


@pytest.mark.parametrize(
    ("args", "message"),
    [
        (["--data", "blader"], "Did you mean 'bladder'"),
        (["--rival", "wiebull"], "Did you mean 'weibull'"),
        (["--truth", "shape"], "NAME=VALUE"),
        (["--truth", "shape=2"], "scale"),
        (["--methods", "best"], "best"),
        (["--censoring", "1.5"], "fraction"),
        (["--prior", "rate = gamma(shape=2, scale=1)"], "no parameter 'rate'"),
    ],
)
def test_bad_input_is_refused_before_anything_is_written(run, args, message):
    assert message in run("paper", "--model", "weibull", *args, code=2).err
    assert not Path("paper").exists()


def test_a_moment_that_does_not_exist_is_marked():
    part = Part(results={"members": {"A": {}}})
    description._measures(part, "Moments", {gf.family("lomax")(shape=1.5, scale=1): "A"})
    rows = {line.split(" & ")[0]: line for line in part.lines}
    assert "$2.000$ " in rows["mean"]  # scale / (shape - 1)
    assert r"\infty$$^\dagger" in rows["variance"]


def test_estimators_are_ranked_by_their_errors():
    errors = {"mle": [1, 5], "ls": [2, 6], "ad": [np.nan, 4]}
    counts = dict.fromkeys(gf.Status, 0)
    rows = [{"design": "", "method": m, "rmse": e} | counts for m in errors for e in errors[m]]
    assert [(r["rank_sum"], r["rank"]) for r in study._ranked(rows)] == [(3, 1), (5, 3), (4, 2)]
