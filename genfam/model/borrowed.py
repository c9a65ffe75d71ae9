"""What must be known of a law whose values are borrowed from another library."""

from __future__ import annotations

import functools

from genfam.model.law import Law
from genfam.symbolic.expr import Expr, walk
from genfam.symbolic.program import Jet, Kernel


class Borrowed(Kernel):
    """A kernel of unknown accuracy, whose support may end before that of the law's formulas."""

    def inside(self) -> Kernel:
        """A kernel of the same arguments: 1 within the true support, and -1 beyond it."""
        raise NotImplementedError


@functools.lru_cache(maxsize=256)
def support_tests(law: Law) -> tuple[Expr, ...]:
    """Formulas in `T` that are negative beyond the true support."""
    return tuple(
        node.op.kernel.inside()(*node.args)
        for node in walk([law.p.log_density])
        if isinstance(node.op, Jet) and isinstance(node.op.kernel, Borrowed)
    )


def is_borrowed(law: Law) -> bool:
    """Whether the density comes from such a kernel."""
    return bool(support_tests(law))
