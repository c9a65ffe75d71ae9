"""For one seed, the results are the same whatever does the work."""

import multiprocessing
import warnings
from concurrent.futures import Executor, Future, ProcessPoolExecutor, ThreadPoolExecutor

import numpy as np
import pytest
from dying import Dying

import genfam as gf
from genfam.baselines import weibull
from genfam.cli import main
from genfam.execution import parallel

pytestmark = pytest.mark.filterwarnings("ignore::genfam.FitWarning")
SPAWN = multiprocessing.get_context("spawn")


@pytest.fixture(scope="module")
def jobs():
    @gf.generator(a=gf.positive)
    def local(G, a):  # No worker can import this, so it must travel by value.
        return G**a / (G**a + 3 * (1 - G**a))

    data = gf.datasets.load("ball_bearings")
    fit = weibull.fit(data)
    return {
        "simulate": lambda e: (
            gf.simulate(local(weibull(2, 1), a=2), [20, 40], 300, executor=e).rows
        ),
        "confint": lambda e: dict(fit.confint(method="bootstrap", executor=e)),
        "gof": lambda e: fit.gof(bootstrap=600, executor=e),
        "compare": lambda e: gf.compare(
            data, [weibull, local(weibull), "gamma"], executor=e
        ).to_dicts(),
        "search": lambda e: gf.search(
            data,
            1,
            baselines=["exponential", "rayleigh"],
            generators=[local, "inverse"],
            by="cv",
            executor=e,
        ).to_dicts(),
    }


@pytest.fixture(scope="module")
def expected(jobs):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", gf.FitWarning)
        return {name: job(None) for name, job in jobs.items()}


@pytest.fixture(scope="module")
def client():
    distributed = pytest.importorskip("distributed")
    with (
        distributed.LocalCluster(
            n_workers=2,
            threads_per_worker=2,
            host="127.0.0.1",
            dashboard_address="127.0.0.1:0",
            scheduler_kwargs={"dashboard": False},
        ) as cluster,
        distributed.Client(cluster, set_as_default=False) as client,
    ):
        yield client


@pytest.mark.parametrize(
    "pool",
    [lambda: ThreadPoolExecutor(3), lambda: ProcessPoolExecutor(2, SPAWN)],
    ids=["threads", "processes"],
)
@pytest.mark.slow
def test_pools(pool, jobs, expected):
    with pool() as executor:
        assert {name: job(executor) for name, job in jobs.items()} == expected


@pytest.mark.slow
def test_a_pool_that_loses_a_worker(jobs, expected, tmp_path):
    with ProcessPoolExecutor(1, SPAWN) as pool:
        executor = Dying(pool, tmp_path / "died")
        for name, job in jobs.items():  # The first breaks the pool, and the rest find it broken.
            with pytest.warns(gf.FitWarning, match="A worker died"):
                assert job(executor) == expected[name]


@pytest.mark.slow
def test_a_dask_client(client, jobs, expected):
    assert {name: job(client) for name, job in jobs.items()} == expected


def test_the_scheduler_flag(client, capsys):
    command = ["simulate", "weibull", "shape=2", "scale=1", "--json"]
    for flags in ([], ["--scheduler", client.scheduler.address]):
        with pytest.raises(SystemExit, match="0"):
            main(command + flags)
    lines = capsys.readouterr().out.splitlines()
    assert lines[: len(lines) // 2] == lines[len(lines) // 2 :] != []


@pytest.mark.slow
def test_a_cluster_that_loses_a_worker(client, jobs, expected, tmp_path):
    assert jobs["simulate"](Dying(client.get_executor(), tmp_path / "died")) == expected["simulate"]
    assert (tmp_path / "died").exists()


class Immediate(Executor):
    def submit(self, function):
        future = Future()
        future.set_result(function())
        return future


def test_tasks_are_taken_only_as_needed():
    tasks = ((i,) for i in range(10**6))
    assert next(parallel.run(np.negative, tasks, Immediate(), "", 10**6)) == 0
    assert next(tasks)[0] < 1000


@pytest.mark.slow
def test_leaving_early_cancels_the_rest():
    futures = [Future() for _ in range(5)]
    futures[0].set_exception(KeyboardInterrupt())

    class Idle(Executor):
        def submit(self, function):
            return futures[function()]

    with pytest.raises(KeyboardInterrupt):
        list(parallel.run(int, [(i,) for i in range(5)], Idle(), ""))
    assert all(future.cancelled() for future in futures[1:])


@pytest.mark.parametrize("executor", [4, ThreadPoolExecutor])
@pytest.mark.slow
def test_what_is_no_executor(executor):
    with pytest.raises(gf.ParameterError, match="executor must be"):
        gf.simulate(weibull(2, 1), executor=executor)
