"""The longest waits, beside an earlier commit in the same run.

    python bench_release.py 06b516a default_fits read

Without names it runs every row. Each side runs in a process of its own, and reports its processor
time and figures that must not have fallen. The two share one core at the same time, so that both
see the same drift in the machine's speed.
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

ROOT = Path(__file__).resolve().parents[2]
BETA_STEPS = """beta(weibull) gamma_zb(weibull) gamma_rb(weibull) gb1(weibull) beta(exponential)
    exponentiated(gamma_zb(weibull)) marshall_olkin(beta(weibull)) gamma""".split()
BASELINES = "weibull inverse_weibull flexible_weibull new_modified_weibull".split()
GENERATORS = """exponentiated lehmann2 kumaraswamy exponentiated_generalized beta gb1 reflected_gb1
    gamma_zb gamma_rb marshall_olkin truncated_negative_binomial truncated_mittag_leffler
    truncated_linnik poisson logarithmic inverse""".split()
SLACK = 0.02
"""In log-likelihood. The end of a long ridge varies by about so much."""


def default_fits(gf, np):
    rows = json.loads((ROOT / "tests" / "reference" / "best_fits.json").read_text())
    cases = [(gf.family(row["family"]), gf.datasets.load(row["data"])) for row in rows]
    return lambda: {
        f"{row['family']} on {row['data']}": family.fit(sample).loglik
        for row, (family, sample) in zip(rows, cases, strict=True)
    }


def censored_beta(gf, np):
    samples = {name: gf.datasets.load(name) for name in ("veteran", "generator_fans")}
    return lambda: {
        f"{text} on {name}": gf.family(text).fit(sample).loglik
        for text in BETA_STEPS
        for name, sample in samples.items()
    }


def search(gf, np):
    data = gf.datasets.load("guinea_pigs")
    return lambda: {
        str(fit.family): fit.loglik
        for fit in gf.search(data, 2, baselines=BASELINES, generators=GENERATORS)
        # Where rounding error ends a ridge, the last digit of the data moves the value by 0.1.
        if fit.status not in ("failed", "unbounded") and "to rounding" not in "".join(fit.notes)
    }


def fit_many(gf, np):
    family, truth = gf.family("exponentiated(weibull)"), (1.5, 2.0, 2.0)
    batches = family(*truth).rvs((20, 1000, 200), rng=0)
    return lambda: {"all": sum(family.fit_many(x, truth).loglik.sum() for x in batches)}


def _command(*words):
    def run():
        from genfam.cli import main  # noqa: PLC0415  A user waits for this too.

        with contextlib.redirect_stdout(io.StringIO()), contextlib.suppress(SystemExit):
            main(words)
        return {}

    return run


def report(gf, np):
    return _command("compare", "aarset", "--report", "report.html")


def read(gf, np):
    rng = np.random.default_rng(0)
    rows = zip(rng.weibull(1.5, 10**6) * 100 + 1, rng.integers(2, size=10**6), strict=True)
    lines = "".join(f"{t:.4f},{event}\n" for t, event in rows)
    Path("lives.csv").write_text("time,event\n" + lines * 10)
    return lambda: {"sum": gf.read("lives.csv").time.sum()}


def large_comparison(gf, np):
    rng = np.random.default_rng(0)
    life, end = rng.weibull(1.5, 10**6), rng.uniform(0, 3, 10**6)
    sample = gf.Sample(np.minimum(life, end), life < end)
    return lambda: {str(fit.family): fit.loglik for fit in gf.compare(sample).fits}


def borrowed(gf, np):
    from scipy import stats  # noqa: PLC0415  The other rows must not pay for it.

    x = stats.genhyperbolic(1, 2, 0.5).rvs(300, random_state=0)
    return lambda: {"fit": gf.family("scipy.genhyperbolic").fit(x).loglik}


def simulations(gf, np):
    return _command("reproduce", "--simulations")


def start_up(gf, np):
    return dict


ROWS = [
    default_fits,
    censored_beta,
    search,
    fit_many,
    report,
    read,
    large_comparison,
    borrowed,
    simulations,
    start_up,
]
WITH_IMPORTS = {"report", "simulations", "start_up"}


def measure(name, core):
    if hasattr(os, "sched_setaffinity"):
        os.sched_setaffinity(0, {core})
    warnings.simplefilter("ignore")
    work = globals()[name](__import__("genfam"), __import__("numpy"))
    start = 0 if name in WITH_IMPORTS else time.process_time()
    figures = work()
    print(json.dumps([time.process_time() - start, figures]))


def _together(trees, name):
    """The seconds and the figures of each tree."""
    core = max(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else 0
    command = [sys.executable, str(Path(__file__).resolve()), "--measure", name, str(core)]
    with contextlib.ExitStack() as stack:
        sides = []
        for tree in trees:
            paths = {"PYTHONPATH": os.pathsep.join([str(tree), str(Path(tree, "plugins"))])}
            place = stack.enter_context(tempfile.TemporaryDirectory())
            side = subprocess.Popen(
                command, cwd=place, env=os.environ | paths, stdout=subprocess.PIPE
            )
            sides.append(stack.enter_context(side))
        return [json.loads(side.communicate()[0]) for side in sides]


def side_by_side(commit, names):
    fallen = []
    with tempfile.TemporaryDirectory() as folder:
        archive = subprocess.check_output(["git", "archive", commit], cwd=ROOT)
        subprocess.run(["tar", "x"], input=archive, cwd=folder, check=True)
        for tree in (folder, ROOT):
            parts = [str(Path(tree, part)) for part in ("genfam", "plugins")]
            subprocess.run([sys.executable, "-m", "compileall", "-q", *parts], check=True)
        for name in names or [row.__name__ for row in ROWS]:
            (before, expected), (now, found) = _together((folder, ROOT), name)
            print(f"{name}: {now:.3g} s, against {before:.3g} s ({before / now:.2f}x)", flush=True)
            losses = {key: expected[key] - found[key] for key in expected.keys() & found.keys()}
            fallen += [f"{key} fell by {loss:.3g}" for key, loss in losses.items() if loss > SLACK]
    sys.exit("\n".join(fallen) or None)


if __name__ == "__main__":
    if sys.argv[1] == "--measure":
        measure(sys.argv[2], int(sys.argv[3]))
    else:
        side_by_side(sys.argv[1], sys.argv[2:])
