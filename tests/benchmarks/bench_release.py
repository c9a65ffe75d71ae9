"""The longest waits, beside an earlier commit in the same run.

    python bench_release.py 06b516a default_fits read

Without names it runs every row. Each side runs in a process of its own, and reports its processor
time and a figure that the two must agree on.
"""

import contextlib
import io
import json
import os
import subprocess
import sys
import tempfile
import time
import warnings
from pathlib import Path

import numpy as np

import genfam as gf
from genfam.cli import main

ROOT = Path(__file__).resolve().parents[2]


def default_fits():
    rows = json.loads((ROOT / "tests" / "reference" / "best_fits.json").read_text())
    cases = [(gf.family(row["family"]), gf.datasets.load(row["data"])) for row in rows]
    return lambda: np.mean([family.fit(sample).loglik for family, sample in cases])


def censored_beta():
    names = "beta(weibull)", "gamma_zb(weibull)", "exponentiated(gamma_zb(weibull))"
    sample = gf.datasets.load("veteran")
    return lambda: np.mean([gf.family(name).fit(sample).loglik for name in names])


def fit_many():
    family, truth = gf.family("exponentiated(weibull)"), (1.5, 2.0, 2.0)
    samples = family(*truth).rvs((10_000, 200), rng=0)
    return lambda: family.fit_many(samples, truth).loglik.mean()


def _command(*words):
    def run():
        with contextlib.redirect_stdout(io.StringIO()), contextlib.suppress(SystemExit):
            main(words)
        return 0

    return run


def report():
    return _command("compare", "aarset", "--report", "report.html")


def read():
    rng = np.random.default_rng(0)
    rows = zip(rng.weibull(1.5, 10**6) * 100 + 1, rng.integers(2, size=10**6), strict=True)
    lines = "".join(f"{t:.4f},{event}\n" for t, event in rows)
    Path("lives.csv").write_text("time,event\n" + lines * 10)
    return lambda: gf.read("lives.csv").time.mean()


def large_comparison():
    rng = np.random.default_rng(0)
    life, end = rng.weibull(1.5, 10**6), rng.uniform(0, 3, 10**6)
    sample = gf.Sample(np.minimum(life, end), life < end)
    return lambda: gf.compare(sample).fits[0].loglik


def borrowed():
    from scipy import stats  # noqa: PLC0415  The other rows must not pay for it.

    x = stats.genhyperbolic(1, 2, 0.5).rvs(300, random_state=0)
    return lambda: gf.family("scipy.genhyperbolic").fit(x).loglik


ROWS = [default_fits, censored_beta, fit_many, report, read, large_comparison, borrowed]


def measure(name):
    warnings.simplefilter("ignore")
    work = globals()[name]()
    start = time.process_time()
    figure = work()
    print(json.dumps([time.process_time() - start, float(figure)]))


def side_by_side(commit, names):
    with tempfile.TemporaryDirectory() as folder:
        archive = subprocess.check_output(["git", "archive", commit], cwd=ROOT)
        subprocess.run(["tar", "x"], input=archive, cwd=folder, check=True)

        def run(tree, name):
            paths = {"PYTHONPATH": os.pathsep.join([str(tree), str(Path(tree, "plugins"))])}
            command = [sys.executable, str(Path(__file__).resolve()), "--measure", name]
            with tempfile.TemporaryDirectory() as place:
                return json.loads(
                    subprocess.check_output(command, cwd=place, env=os.environ | paths)
                )

        for name in names or [row.__name__ for row in ROWS]:
            (before, expected), (now, found) = run(folder, name), run(ROOT, name)
            assert found > expected - 0.01, (name, found, expected)
            print(f"{name}: {now:.3g} s, against {before:.3g} s ({before / now:.1f}x)", flush=True)


if __name__ == "__main__":
    if sys.argv[1] == "--measure":
        measure(sys.argv[2])
    else:
        side_by_side(sys.argv[1], sys.argv[2:])
