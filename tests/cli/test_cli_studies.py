import contextlib
import json
import os
import select
import signal
import socket
import subprocess
import sys

import pytest

import genfam as gf
from genfam.cli import work

pytestmark = pytest.mark.filterwarnings("default::genfam.FitWarning")
SIMULATE = ("simulate", "weibull", "shape=2", "scale=1", "--replicates", "40")
SEARCH = ("search", "ball_bearings", "--depth", "1", "--generators", "inverse,lehmann2")


def test_simulate(run):
    rows = gf.simulate(gf.family("weibull")(2, 1), [30, 60], 40, rng=3, censoring=0.2).rows
    flags = ("--sizes", "30,60", "--seed", "3", "--censoring", "0.2", "--json")
    assert json.loads(run(*SIMULATE, *flags).out) == rows
    assert (
        json.loads(run("simulate", "weibull(shape=2, scale=1)", *SIMULATE[4:], *flags).out) == rows
    )
    assert "exponential" in run(*SIMULATE, "--censoring", "exponential(scale=3)").out
    assert run(*SIMULATE, "--csv").out.startswith("n,method,parameter,")
    assert "tabular" in run(*SIMULATE, "--latex").out


def test_search(run):
    out, err = run(
        *SEARCH, "--baselines", "weibull, beta(rayleigh, a=2, b=3)", "--json", "--skipped"
    )
    rows = json.loads(out)
    assert [row["aic"] for row in rows] == sorted(row["aic"] for row in rows)
    assert len(rows) == 5
    assert "optimistically" in err
    assert "same family as weibull" in err
    assert "The first 1 of 2" in run(*SEARCH, "--baseline", "weibull", "--top", "1").out


@pytest.mark.parametrize(
    ("flags", "culprit"),
    [
        (("--sizes", "ten"), "ten"),
        (("--methods", "mle,guess"), "guess"),
        (("--csv", "--json"), "only one"),
        (("--censoring", "exponential"), '--censoring "exponential(scale=2)"'),
        (("--censoring", "weibull(shape=3)"), '--censoring "weibull(shape=3, scale=2)"'),
        (("--jobs", "2", "--scheduler", "x"), "not both"),
    ],
)
def test_bad_flags(run, flags, culprit):
    assert culprit in run(*SIMULATE, *flags, code=2).err


@pytest.mark.slow
def test_a_scheduler_that_cannot_be_used(run, monkeypatch):
    with socket.socket() as silent:
        silent.bind(("127.0.0.1", 0))
        flag = ("--scheduler", f"tcp://127.0.0.1:{silent.getsockname()[1]}")
        with monkeypatch.context() as patch:
            patch.setitem(sys.modules, "distributed", None)
            assert "genfam[dask]" in run(*SIMULATE, *flag, code=2).err
        pytest.importorskip("distributed")
        monkeypatch.setattr(work, "_SECONDS_TO_CONNECT", 0.2)
        assert "Cannot reach" in run(*SIMULATE, *flag, code=2).err


@pytest.mark.slow
def test_a_wrong_scheme_ends_at_once():
    pytest.importorskip("distributed")
    with socket.socket() as silent:
        silent.bind(("127.0.0.1", 0))
        flag = ("--scheduler", f"http://127.0.0.1:{silent.getsockname()[1]}")
        command = [sys.executable, "-m", "genfam", *SIMULATE, *flag]
        done = subprocess.run(command, capture_output=True, text=True, timeout=60)
    assert done.returncode == 2
    (line,) = done.stderr.splitlines()
    assert "tcp://HOST:PORT" in line


@pytest.mark.slow
def test_workers_have_one_blas_thread(monkeypatch):
    monkeypatch.setenv("OPENBLAS_NUM_THREADS", "8")
    with work.working(2, None) as pool:
        assert pool.submit(os.getenv, "OPENBLAS_NUM_THREADS").result() == "1"
    assert os.environ["OPENBLAS_NUM_THREADS"] == "8"


def _read(terminal):
    assert select.select([terminal], [], [], 120)[0], "the command hangs"
    with contextlib.suppress(OSError):
        return os.read(terminal, 4096)
    return b""


@pytest.mark.skipif(sys.platform != "linux", reason="needs a pseudo-terminal")
@pytest.mark.slow
def test_ctrl_c_on_a_terminal():
    terminal, stderr = os.openpty()
    command = [sys.executable, "-m", "genfam", *SIMULATE[:4], "--replicates=99999999", "--jobs=2"]
    with subprocess.Popen(
        command,
        stdout=subprocess.PIPE,
        stderr=stderr,
        env=os.environ | {"TERM": "xterm"},
        start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        os.close(stderr)
        try:
            shown = b""
            while b"Simulating" not in shown and (more := _read(terminal)):
                shown += more
            os.killpg(process.pid, signal.SIGINT)
            while more := _read(terminal):  # It ends only when no worker holds the terminal.
                shown += more
            assert process.wait(60) == 130
            assert process.stdout.read() == b""
        finally:
            process.kill()
            os.close(terminal)
    assert shown.rstrip().endswith(b"Interrupted.")
    assert b"Traceback" not in shown
