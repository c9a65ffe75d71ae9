"""Ignoring warnings in one thread, while the other threads go on seeing theirs."""

from __future__ import annotations

import contextlib
import re
import threading
import warnings
from collections.abc import Iterator
from typing import Any


class _ThreadPattern(threading.local):
    """Stands in a filter for the pattern of messages. It matches none, until a thread sets it."""

    match: Any = re.compile("(?!)").match


@contextlib.contextmanager
def silenced(category: type[Warning] = Warning, message: str = "") -> Iterator[None]:
    """Ignore this thread's warnings of a category, if their start matches the pattern `message`.

    `warnings.catch_warnings` saves and restores the filters of the whole process. When two threads
    overlap in it, one restores the other's "ignore" for good. This adds one filter, and takes
    away just that one.
    """
    pattern = _ThreadPattern()
    pattern.match = re.compile(message).match
    entry = ("ignore", pattern, category, None, 0)
    filters: Any = warnings.filters
    filters.insert(0, entry)
    try:
        yield
    finally:
        del pattern.match  # in case another library has copied the filters meanwhile
        with contextlib.suppress(ValueError):
            filters.remove(entry)
