"""The step that makes an order statistic from a law."""

from __future__ import annotations

from typing import Any

import numpy as np

from genfam.errors import ParameterError
from genfam.model.law import G
from genfam.model.model import Model
from genfam.model.parameters import Parameter, positive
from genfam.model.steps import Reshaping
from genfam.symbolic.elementary import betainc
from genfam.symbolic.expr import Array

_BELOW, _ABOVE = Parameter("rank", positive), Parameter("rank_from_top", positive)
ORDER_STATISTIC = Reshaping(
    name="order_statistic",
    parameters=(_BELOW, _ABOVE),
    formula=betainc(_BELOW.symbol, _ABOVE.symbol, G),
)


def order_statistic(model: Model, k: Array, n: Array) -> tuple[Model, dict[str, Any]]:
    """The model of the k-th smallest of n, and the values of any parameters that it adds."""
    try:
        valid = (k % 1 == 0) & (n % 1 == 0) & (k >= 1) & (k <= n)
    except ValueError:
        raise ParameterError(f"k {k.shape} and n {n.shape} do not broadcast.") from None
    if not valid.all():
        k, n = (np.broadcast_to(a, valid.shape)[~valid][0] for a in (k, n))
        raise ParameterError(
            f"An order statistic needs whole numbers with 1 <= k <= n; got k = {k:g}, n = {n:g}."
        )
    wrapped = model.wrap(ORDER_STATISTIC)
    ranks = dict(zip(wrapped.layers[-1].names, (k, n - k + 1), strict=True))
    # Ranks are not parameters to estimate, but only single numbers can be held.
    return (wrapped, ranks) if valid.ndim else (wrapped.fix(ranks), {})
