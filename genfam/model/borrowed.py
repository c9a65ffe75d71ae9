"""What must be known of a law whose values are borrowed from another library."""

from __future__ import annotations

import functools

import numpy as np

from genfam.model.law import Law, T
from genfam.numerics.expr import Array, Expr, walk
from genfam.numerics.program import Jet, Kernel
from genfam.properties.batch import Batch

_DISTANCES = np.append(0.0, 2.0 ** np.arange(-64, 1000, 8))


class Borrowed(Kernel):
    """A kernel of unknown accuracy, whose support may end before that of the law's formulas."""

    def inside(self) -> Kernel:
        """A kernel of the same arguments: 1 within the true support, and -1 beyond it."""
        raise NotImplementedError


@functools.lru_cache(maxsize=256)
def _tests(law: Law) -> tuple[Expr, ...]:
    return tuple(
        node.op.kernel.inside()(*node.args)
        for node in walk([law.p.log_density])
        if isinstance(node.op, Jet) and isinstance(node.op.kernel, Borrowed)
    )


def is_borrowed(law: Law) -> bool:
    """Whether the density comes from such a kernel."""
    return bool(_tests(law))


def true_ends(batch: Batch) -> tuple[Array, Array]:
    """The ends of the support, with those that are finite only for these values."""
    low, high = batch.ends()
    if not (tests := _tests(batch.law)):
        return low, high
    rows = np.arange(batch.size)
    for side, end in ((-1, low), (1, high)):
        t, found = batch.bulk[0][:, None] + side * _DISTANCES, np.ones(batch.size, dtype=bool)
        for _ in range(12):
            beyond = np.any(np.less(batch.at(t, *tests), 0), axis=0)
            found &= beyond.any(axis=1)
            if not found.any():
                break
            first = np.maximum(beyond.argmax(axis=1), 1)
            t = np.linspace(t[rows, first - 1], t[rows, first], 65, axis=1)
        end[found] = batch.at(t[:, -1], batch.law.x_at(T))[0][found]
    return low, high
