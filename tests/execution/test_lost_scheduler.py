"""Work ends with an error when its Dask scheduler dies. Each test starts its own, on loopback."""

import subprocess
import sys
import time
from concurrent.futures import CancelledError, ThreadPoolExecutor

import numpy as np
import pytest
from scipy import stats

import genfam as gf
from genfam.execution import parallel

distributed = pytest.importorskip("distributed")

PATIENCE = 120  # seconds; only so that a hang fails the test and does not stop the suite
CLUSTER = """
import sys, distributed
cluster = distributed.LocalCluster(
    n_workers=1, threads_per_worker=1, processes=False, protocol="tcp", host="127.0.0.1",
    dashboard_address="127.0.0.1:0", scheduler_kwargs={"dashboard": False},
)
print(cluster.scheduler_address, flush=True)
sys.stdin.read()
"""


@pytest.fixture
def cluster():
    """The process of a scheduler and its worker, and a client of them."""
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with subprocess.Popen([sys.executable, "-c", CLUSTER], **pipes) as process:
        try:
            address = process.stdout.readline().strip()
            with distributed.Client(address, timeout=10, set_as_default=False) as client:
                yield process, client
        finally:
            process.kill()


def kill_once_busy(process, client):
    deadline = time.monotonic() + PATIENCE
    while not any(client.processing().values()):
        assert time.monotonic() < deadline, "No work reached the cluster."
        time.sleep(0.05)
    process.kill()


@pytest.mark.parametrize("given", [lambda c: c, lambda c: c.get_executor()], ids=["client", "pool"])
@pytest.mark.slow
def test_a_call_ends(cluster, given):
    process, client = cluster
    executor, tasks = given(client), [(PATIENCE,)] * 300
    thread = ThreadPoolExecutor(1)
    work = thread.submit(list, parallel.run(time.sleep, tasks, executor, ""))
    thread.shutdown(wait=False)
    kill_once_busy(process, client)
    with pytest.raises(CancelledError, match="scheduler is lost"):
        work.result(PATIENCE)
    with pytest.raises(CancelledError, match="scheduler is lost"):
        gf.compare([1, 2, 4], ["exponential"], executor=executor)


@pytest.mark.parametrize(
    "words", ["simulate weibull shape=2 scale=1 --replicates 10000000", "reproduce sherina"]
)
@pytest.mark.slow
def test_the_command_ends(cluster, words):
    process, client = cluster
    flags = ["--scheduler", client.scheduler.address]
    command = [sys.executable, "-m", "genfam", *words.split(), *flags]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as genfam:
        try:
            kill_once_busy(process, client)
            _, err = genfam.communicate(timeout=PATIENCE)
        finally:
            genfam.kill()
    assert genfam.returncode == 2
    assert "could not finish the work" in err
    assert "Traceback" not in err


@pytest.mark.slow
def test_a_random_variable_of_scipy_on_a_cluster(cluster):
    family = gf.from_scipy(stats.make_distribution(stats.gamma)(a=2.0)).family
    best = gf.compare([1, 2, 4], [family], executor=cluster[1]).best
    assert best.params["scale"] == pytest.approx(np.mean([1, 2, 4]) / 2, rel=1e-6)
