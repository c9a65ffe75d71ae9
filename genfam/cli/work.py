"""Where long work runs, and how its progress is shown."""

from __future__ import annotations

import contextlib
import importlib
import logging
import multiprocessing
import os
import signal
import sys
import threading
from collections.abc import Iterator
from concurrent.futures import CancelledError, Executor, ProcessPoolExecutor
from typing import Any

import click

from genfam.cli.data import Command
from genfam.errors import GenfamError
from genfam.execution import parallel

_THREAD_LIMITS = "OMP_NUM_THREADS OPENBLAS_NUM_THREADS MKL_NUM_THREADS VECLIB_MAXIMUM_THREADS"
_SECONDS_TO_CONNECT = 10


def work_options(command: Command) -> Command:
    """Give a command --jobs and --scheduler, which it passes on to `working`."""
    jobs = click.option(
        "--jobs", type=click.IntRange(1), default=1, metavar="N", help="Work in N processes."
    )
    return jobs(
        click.option("--scheduler", metavar="ADDRESS", help="Work on this Dask scheduler.")(command)
    )


@contextlib.contextmanager
def _progress() -> Iterator[None]:
    """A bar on standard error while chunks of work remain, if that is a terminal."""
    if not sys.stderr.isatty():
        yield
        return
    # rich is slow to load, and only a terminal needs it.
    rich, console = (importlib.import_module(f"rich.{name}") for name in ("progress", "console"))
    bar = rich.Progress(
        rich.TextColumn("{task.description}", markup=False),
        rich.BarColumn(),
        rich.MofNCompleteColumn(),
        rich.TimeRemainingColumn(),
        console=console.Console(stderr=True),
        transient=True,
        redirect_stdout=False,
    )
    task = bar.add_task("")

    def report(label: str, done: int, total: int) -> None:
        if not done:
            bar.reset(task, total=total, description=label)
            bar.start()
        bar.update(task, completed=done)
        if done == total:
            bar.stop()

    try:
        with parallel.reporting(report):
            yield
    finally:
        bar.stop()


def _become_worker() -> None:
    """Leave Ctrl-C to the parent, and end when it does, even if it is killed."""

    def outlive_nobody() -> None:
        parent = multiprocessing.parent_process()
        assert parent is not None
        parent.join()
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=outlive_nobody, daemon=True).start()


@contextlib.contextmanager
def _inherited_by_workers() -> Iterator[None]:
    """What a process must have from birth: one BLAS thread, and no Ctrl-C while it imports."""
    saved = {name: os.environ.get(name) for name in _THREAD_LIMITS.split()}
    with contextlib.ExitStack() as undo:
        if threading.current_thread() is threading.main_thread():
            undo.callback(
                signal.signal, signal.SIGINT, signal.signal(signal.SIGINT, signal.SIG_IGN)
            )
        os.environ.update(dict.fromkeys(saved, "1"))
        try:
            yield
        finally:
            for name, value in saved.items():
                os.environ.pop(name) if value is None else os.environ.update({name: value})


@contextlib.contextmanager
def _processes(jobs: int) -> Iterator[Executor]:
    others = set(multiprocessing.active_children())
    pool = ProcessPoolExecutor(jobs, multiprocessing.get_context("spawn"), _become_worker)
    try:
        with _inherited_by_workers():
            for _ in range(jobs):  # each starts a worker
                pool.submit(int)
        yield pool
    finally:
        # Whatever still runs is no longer wanted, and a chunk may take long.
        workers = set(multiprocessing.active_children()) - others
        pool.shutdown(wait=False, cancel_futures=True)
        for worker in workers:
            worker.terminate()
        for worker in workers:
            worker.join()


def work_errors() -> tuple[type[BaseException], ...]:
    """What the machine or the cluster raises, through no fault of the work that it was given."""
    dask = sys.modules.get("distributed")
    return (MemoryError, CancelledError, *([dask.KilledWorker] if dask else []))


def _connected(client_class: Any, address: str) -> Any:
    # A client that fails to start must be closed now. Left until Python exits, it would wait for
    # a thread that no longer runs. So it is held from before its constructor can raise.
    client = client_class.__new__(client_class)
    try:
        client.__init__(address, timeout=_SECONDS_TO_CONNECT, set_as_default=False)
    except BaseException as error:
        with contextlib.suppress(Exception):
            client.close(timeout=1)
        if not isinstance(error, Exception):
            raise
        reason = str(error).rstrip(".") or type(error).__name__
        raise GenfamError(
            f"Cannot reach a Dask scheduler at {address!r}: {reason}. Check that it runs, and "
            "that the address has the form tcp://HOST:PORT."
        ) from None
    return client


@contextlib.contextmanager
def _cluster(address: str) -> Iterator[Executor]:
    try:
        distributed = importlib.import_module("distributed")
    except ImportError:
        raise GenfamError(
            "--scheduler needs Dask, the extra genfam[dask]. Run `pip install distributed`, or "
            "use --jobs."
        ) from None
    for name in ("distributed", "distributed.client"):  # They log tracebacks of what they raise.
        logging.getLogger(name).setLevel(logging.CRITICAL)
    client = _connected(distributed.Client, address)
    try:
        if not client.nthreads():
            click.echo(f"Waiting for a worker to join {address}.", err=True)
        yield client.get_executor(pure=False)
    except (CancelledError, distributed.KilledWorker) as error:
        raise GenfamError(
            f"The cluster at {address} could not finish the work ({type(error).__name__}). Check "
            "that it still runs, and that its scheduler and workers have this version of genfam."
        ) from None
    finally:
        client.close()


@contextlib.contextmanager
def working(jobs: int, scheduler: str | None) -> Iterator[Executor | None]:
    """The executor that the flags ask for. Leaving the block, by Ctrl-C too, stops its work."""
    if scheduler is not None and jobs > 1:
        raise click.UsageError("Give --jobs or --scheduler, not both.")
    with contextlib.ExitStack() as stack:
        executor = None
        if scheduler is not None:
            executor = stack.enter_context(_cluster(scheduler))
        elif jobs > 1:
            executor = stack.enter_context(_processes(jobs))
        with _progress():
            yield executor
