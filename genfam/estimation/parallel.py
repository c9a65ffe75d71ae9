"""Running chunks of work here or on any executor, with the same results either way."""

from __future__ import annotations

import collections
import contextlib
import contextvars
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from concurrent.futures import BrokenExecutor, Executor, Future
from typing import Any, TypeVar

import numpy as np

from genfam.errors import FitWarning, ParameterError, warn
from genfam.numerics.randomness import Seed, generator_from

Result = TypeVar("Result")
Reporter = Callable[[str, int, int], None]
"""Told what is being done, how many chunks are finished, and how many there are."""

_IN_FLIGHT = 256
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


def positive_count(name: str, value: Any, least: int = 1) -> int:
    """A whole number from `least`, or an error that names it."""
    if isinstance(value, bool) or not isinstance(value, (int, np.integer)) or value < least:
        raise ParameterError(f"{name} must be a whole number, at least {least}; got {value!r}.")
    return int(value)


def seeded_chunks(total: int, size: int, rng: Seed) -> list[tuple[np.random.SeedSequence, int]]:
    """A seed and a count for each chunk. They depend on `rng` alone, never on the workers."""
    counts = [min(size, total - start) for start in range(0, total, size)]
    seeds = np.random.SeedSequence(generator_from(rng).integers(2**32, size=4).tolist()).spawn(
        len(counts)
    )
    return list(zip(seeds, counts, strict=True))


def _submitted(
    function: Callable[..., Result], tasks: Iterable[tuple[Any, ...]], executor: Executor
) -> Generator[Result]:
    waiting: collections.deque[Future[Result]] = collections.deque()
    try:
        for task in tasks:
            waiting.append(executor.submit(function, *task))
            if len(waiting) >= _IN_FLIGHT:
                yield waiting[0].result()
                waiting.popleft()
        while waiting:
            yield waiting[0].result()
            waiting.popleft()
    finally:
        for future in waiting:
            future.cancel()


def run(
    function: Callable[..., Result],
    tasks: Sequence[tuple[Any, ...]],
    executor: Executor | None,
    label: str,
) -> Iterator[Result]:
    """`function(*task)` for each task, in order. If the executor breaks, the rest is done here."""
    if executor is not None and not hasattr(executor, "submit"):
        raise ParameterError(f"executor must be a concurrent.futures executor; got {executor!r}.")
    report, done = _reporter.get() or (lambda *_: None), 0
    report(label, done, len(tasks))
    if executor is not None:
        try:
            with contextlib.closing(_submitted(function, tasks, executor)) as results:
                for result in results:
                    done += 1
                    report(label, done, len(tasks))
                    yield result
        except BrokenExecutor:
            warn(
                "A worker died and broke the executor, so the rest of the work is done in this "
                "process. The results are the same.",
                FitWarning,
            )
    for task in tasks[done:]:
        with reporting(None):
            result = function(*task)
        done += 1
        report(label, done, len(tasks))
        yield result
