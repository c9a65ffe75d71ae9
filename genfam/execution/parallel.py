"""Running chunks of work here or on any executor, with the same results either way."""

from __future__ import annotations

import collections
import contextlib
import contextvars
import functools
import itertools
import operator
import pickle
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import BrokenExecutor, Executor, Future
from typing import Any, TypeVar, cast

import numpy as np

from genfam.errors import FitWarning, ParameterError, warn
from genfam.execution.cluster import as_cluster
from genfam.numerics.randomness import Seed, entropy_from

Result = TypeVar("Result")
Task = tuple[Any, ...]
Reporter = Callable[[str, int, int], None]
"""Told what is being done, how many chunks are finished, and how many there are."""

_IN_FLIGHT = 256
# What pickle raises at an object that it cannot write. It has no one error for that.
_PICKLING_ERRORS = (pickle.PickleError, AttributeError, TypeError, ValueError, NotImplementedError)
_reporter: contextvars.ContextVar[Reporter | None] = contextvars.ContextVar(
    "reporter", default=None
)


@contextlib.contextmanager
def reporting(reporter: Reporter | None) -> Iterator[None]:
    """Send the progress of all work inside the block to `reporter`."""
    token = _reporter.set(reporter)
    try:
        yield
    finally:
        _reporter.reset(token)


def report(label: str, done: int, total: int) -> None:
    """Tell the reporter, if there is one."""
    if reporter := _reporter.get():
        reporter(label, done, total)


def seeded_chunks(total: int, size: int, rng: Seed) -> list[tuple[np.random.SeedSequence, int]]:
    """A seed and a count for each chunk. They depend on `rng` alone, never on the workers."""
    counts = [min(size, total - start) for start in range(0, total, size)]
    seeds = np.random.SeedSequence(entropy_from(rng)).spawn(len(counts))
    return list(zip(seeds, counts, strict=True))


def _as_executor(executor: Any) -> Executor:
    """A Dask client stands for its executor."""
    if cluster := as_cluster(executor):
        executor = cluster
    elif hasattr(executor, "get_executor"):
        executor = executor.get_executor(pure=False)
    if isinstance(executor, type) or not hasattr(executor, "submit"):
        raise ParameterError(
            f"executor must be a concurrent.futures executor or a Dask client; got {executor!r}."
        )
    return cast(Executor, executor)


def _here(function: Callable[..., Result], task: Task) -> Result:
    with reporting(None):
        return function(*task)


def _submitted(executor: Executor, function: Callable[..., Result], task: Task) -> Future[Result]:
    """The future of a task. It holds the error, if the executor could not pickle the task."""
    try:
        # As one object, since Dask would look inside the arguments for tasks of its own.
        return executor.submit(functools.partial(function, *task))
    except _PICKLING_ERRORS as error:
        refused: Future[Result] = Future()
        refused.set_exception(error)
        return refused


def _outcome(future: Future[Result], function: Callable[..., Result], task: Task) -> Result:
    """A task's result. One that cannot be pickled never reached a worker, and is done here."""
    try:
        return future.result()
    except _PICKLING_ERRORS:
        if _can_pickle(task):
            raise
    return _here(function, task)


def _can_pickle(task: Task) -> bool:
    try:
        pickle.dumps(task)
    except _PICKLING_ERRORS:
        return False
    return True


def _elsewhere(
    function: Callable[..., Result], tasks: Iterator[Task], executor: Executor
) -> Generator[Result, None, list[Task]]:
    """Yield results in order. Return the tasks that were taken but lost, if the executor broke."""
    taken: collections.deque[Task] = collections.deque()
    futures: collections.deque[Future[Result]] = collections.deque()
    try:
        while True:
            for task in itertools.islice(tasks, _IN_FLIGHT - len(taken)):
                taken.append(task)
                futures.append(_submitted(executor, function, task))
            if not taken:
                return []
            yield _outcome(futures[0], function, taken[0])
            taken.popleft()
            futures.popleft()
    except BrokenExecutor:
        futures.clear()  # A pool that finds one cancelled while it fails them all may hang.
        warn(
            "A worker died and broke the executor, so the rest of the work is done in this "
            "process. The results are the same.",
            FitWarning,
        )
        return list(taken)
    finally:
        for future in futures:
            future.cancel()


def _results(
    function: Callable[..., Result], tasks: Iterator[Task], executor: Executor | None
) -> Generator[Result]:
    lost = [] if executor is None else (yield from _elsewhere(function, tasks, executor))
    for task in itertools.chain(lost, tasks):
        yield _here(function, task)


def run(
    function: Callable[..., Result],
    tasks: Iterable[Task],
    executor: Executor | None,
    label: str,
    total: int | None = None,
) -> Iterator[Result]:
    """`function(*task)` for each task, in order. If the executor breaks, the rest is done here.

    Tasks are taken only as they are needed. Where they have no length, give their `total`.
    """
    executor = None if executor is None else _as_executor(executor)
    total = operator.length_hint(tasks) if total is None else total
    report(label, 0, total)
    with contextlib.closing(_results(function, iter(tasks), executor)) as results:
        for done, result in enumerate(results, 1):
            report(label, done, total)
            yield result
