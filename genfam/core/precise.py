"""A distribution in high precision."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import attrs

from genfam.model import evaluation
from genfam.model.law import X
from genfam.model.model import Model
from genfam.numerics import multiprecision
from genfam.numerics.expr import Constant, exact, symbol


@attrs.frozen(eq=False)
class Precise:
    """The functions of a distribution, as mpmath numbers."""

    _model: Model
    _params: Mapping[str, float]
    dps: int

    def _evaluate(self, name: str, x: Any) -> Any:
        ctx = multiprecision.context(self.dps + 30)
        values = dict(self._model.fixed) | dict(self._params)
        inputs = {symbol(n): Constant(exact(v)).precise(ctx) for n, v in values.items()}
        formula = evaluation.formula(self._model.law, name)
        return multiprecision.evaluate(ctx, [formula], inputs | {X: ctx.mpf(x)})[0]

    def logpdf(self, x: Any) -> Any:
        """The log of the density."""
        return self._evaluate("logpdf", x)

    def logcdf(self, x: Any) -> Any:
        """The log of the cdf."""
        return self._evaluate("logcdf", x)

    def logsf(self, x: Any) -> Any:
        """The log of the survival function."""
        return self._evaluate("logsf", x)
