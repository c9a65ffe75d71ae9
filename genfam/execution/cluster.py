"""Work on a Dask cluster, which ends with an error if the scheduler is lost.

The futures of `Client.get_executor` are copies of Dask's own, and may never learn of the loss.
So the client's own futures are used.
"""

from __future__ import annotations

import contextlib
import sys
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError
from typing import Any

import attrs

_LOST = "The connection to the Dask scheduler is lost. Run the work again on a new client."


@contextlib.contextmanager
def _connection_of(client: Any) -> Iterator[None]:
    """Dask raises one of many errors at a lost scheduler, by what it was doing. Make them one."""
    if client.status != "running":
        raise CancelledError(_LOST)
    try:
        yield
    except Exception as error:
        closed = isinstance(error, sys.modules["distributed.comm"].CommClosedError)
        if closed or client.status != "running":
            raise CancelledError(_LOST) from error
        raise


@attrs.frozen
class _Pending:
    """One of Dask's futures."""

    future: Any

    def result(self) -> Any:
        with _connection_of(self.future.client):
            return self.future.result()

    def cancel(self) -> None:
        self.future.release()  # This withdraws the work too, and needs no answer.


@attrs.frozen
class Cluster:
    """A Dask client, with as much of an executor's interface as `parallel` uses."""

    client: Any
    options: dict[str, Any]

    def submit(self, function: Callable[[], Any]) -> _Pending:
        with _connection_of(self.client):
            return _Pending(self.client.submit(function, **self.options | {"pure": False}))


def as_cluster(executor: Any) -> Cluster | None:
    """The cluster behind a Dask client or its `get_executor()`; None for anything else."""
    if (dask := sys.modules.get("distributed")) is None:
        return None
    if isinstance(executor, dask.Client):
        return Cluster(executor, {})
    if isinstance(client := getattr(executor, "_client", None), dask.Client) and (
        type(executor).__module__.startswith("distributed.")
    ):
        return Cluster(client, getattr(executor, "_kwargs", {}))
    return None
