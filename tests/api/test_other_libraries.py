"""Threads, mpmath, SciPy and matplotlib, where their own state could change a result."""

import multiprocessing
import os
import pickle
import subprocess
import sys
import threading
import warnings
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import mpmath
import numpy as np
import pytest
from scipy import stats

import genfam as gf
from genfam.baselines import exponential, lognormal
from genfam.silence import silenced

TIMES = [0.6, 1.1, 1.4, 2.0, 2.3, 3.1, 4.5]


def test_silence_holds_in_its_own_thread_and_ends_with_it():
    before = list(warnings.filters)
    entered, leave = threading.Event(), threading.Event()

    def quiet():
        with silenced():
            entered.set()
            leave.wait()
            warnings.warn("unheard", stacklevel=1)

    with ThreadPoolExecutor(1) as pool:
        other = pool.submit(quiet)
        entered.wait()
        try:
            with pytest.raises(UserWarning, match="heard"):
                warnings.warn("heard", stacklevel=1)
        finally:
            with silenced():  # The two blocks end in the order in which they began.
                leave.set()
                other.result()
    assert warnings.filters == before


def test_scipy_families_on_threads_leave_warnings_on():
    families = [f"scipy.{name}" for name in ("gamma", "lognorm", "weibull_min", "fisk")]
    gf.compare(TIMES, families[:1])  # Whatever must be imported may add filters of its own.
    before = list(warnings.filters)
    with ThreadPoolExecutor(4) as pool:
        assert len(gf.compare(TIMES, families, executor=pool)) == 4
    assert warnings.filters == before


@pytest.mark.parametrize("text", ["nan", "inf", "-inf", "1e1000000000000"])
def test_an_mpmath_parameter_must_be_finite(text):
    with pytest.raises(gf.ParameterError, match="must be finite"):
        lognormal(mpmath.mpf(text), 1)


@pytest.mark.parametrize("name", ["pi", "e", "euler"])
@pytest.mark.parametrize("dps", [50, 400])
def test_an_mpmath_constant_keeps_every_digit(name, dps):
    constant = getattr(mpmath, name)
    for d in (exponential(constant), exponential.fix(scale=constant)()):
        found = pickle.loads(pickle.dumps(d)).precise(dps).sf(1)
        with mpmath.workdps(dps + 10):
            assert abs(found / mpmath.exp(-1 / constant) - 1) < mpmath.mpf(10) ** -dps


def test_mpmaths_epsilon_is_the_number_that_it_is_now():
    assert exponential(mpmath.eps).params == {"scale": 2.0**-52}


def test_a_frozen_law_keeps_its_settings(monkeypatch):
    first, second = stats.levy_stable(1.2, 0.8), stats.levy_stable(1.2, 0.8)
    first.parameterization = "S0"
    expected = pytest.approx([first.cdf(0), second.cdf(0)], rel=1e-7)
    laws = [gf.from_scipy(first), gf.from_scipy(second)]
    assert [d.cdf(0) for d in laws] == expected
    monkeypatch.setattr(stats.levy_stable, "parameterization", "S0")
    first.parameterization = "S1"
    assert [d.cdf(0) for d in pickle.loads(pickle.dumps(laws))] == expected
    assert gf.from_scipy(stats.levy_stable) == laws[0].family


def test_a_scale_that_also_shifts_is_refused():
    with pytest.raises(gf.FamilyError, match="parameterization"):
        gf.from_scipy(stats.levy_stable(1, 0.8, scale=3))


@pytest.mark.parametrize(
    "law",
    [
        stats.truncnorm(0, np.inf),
        stats.truncnorm(-np.inf, 2, loc=1, scale=3),
        stats.truncnorm(-np.inf, np.inf),
        stats.truncexpon(b=np.inf, scale=2),
        stats.t(np.inf),
    ],
)
def test_an_infinite_shape(law):
    d, x = pickle.loads(pickle.dumps(gf.from_scipy(law))), [-1, 0.5, 2]
    assert d.support() == law.support()
    assert d.cdf(x) == pytest.approx(law.cdf(x), rel=1e-12)
    assert d.pdf(x) == pytest.approx(law.pdf(x), rel=1e-12)
    assert d.median() == pytest.approx(law.median(), abs=1e-9)


def test_a_law_with_an_infinite_shape_is_fitted():
    untruncated = gf.from_scipy(stats.truncexpon(np.inf)).family
    assert untruncated.fit(TIMES).params == pytest.approx({"scale": np.mean(TIMES)}, rel=1e-6)


def test_an_infinite_shape_without_a_law_is_refused():
    with pytest.raises(gf.ParameterError, match="must be finite"):
        gf.from_scipy(stats.gamma(np.inf))


def test_a_family_that_cannot_be_pickled_is_fitted_all_the_same():
    family = gf.from_scipy(stats.make_distribution(stats.gamma)(a=2.0)).family
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        ranking = gf.compare(TIMES, [family, exponential], executor=pool)
    scales = [fit.params["scale"] for fit in ranking]
    assert scales == pytest.approx([np.mean(TIMES) / 2, np.mean(TIMES)], rel=1e-6)


@pytest.mark.parametrize("backend", ["no_such_backend", "module://not_installed.backend"])
@pytest.mark.slow
def test_a_report_needs_no_back_end(backend, tmp_path):
    pytest.importorskip("matplotlib")
    page = tmp_path / "page.html"
    command = ["-m", "genfam", "compare", "kiama", "--model", "exponential", "--report", page]
    subprocess.run([sys.executable, *command], env=os.environ | {"MPLBACKEND": backend}, check=True)
    assert "<img" in page.read_text()
    assert "Not drawn" not in page.read_text()


@pytest.mark.slow
def test_a_back_end_that_is_installed_is_still_used():
    pytest.importorskip("matplotlib")
    code = "import genfam as gf; print(type(gf.family('weibull')(2, 1).plot().figure.canvas))"
    environment = os.environ | {"MPLBACKEND": "svg"}
    assert b"SVG" in subprocess.check_output([sys.executable, "-c", code], env=environment)
