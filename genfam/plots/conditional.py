"""A distribution as right-truncated data show it."""

from __future__ import annotations

from typing import Any, NoReturn

import attrs
import numpy as np
import numpy.typing as npt

from genfam.data.truncated_curve import OWN_PLOT
from genfam.errors import DataError
from genfam.plots.protocols import DistributionLike
from genfam.symbolic.expr import Array


@attrs.frozen
class FailingBy:
    """The law of X given X <= `stop`, as far as drawing needs it."""

    whole: DistributionLike
    stop: float

    @property
    def family(self) -> Any:
        return self.whole.family

    @property
    def params(self) -> dict[str, Any]:
        return self.whole.params

    @property
    def shape(self) -> tuple[int, ...]:
        return self.whole.shape

    def support(self) -> tuple[Any, Any]:
        low, high = self.whole.support()
        return low, min(high, self.stop)

    def logpdf(self, x: npt.ArrayLike) -> Array:
        inside = self.whole.logpdf(x) - self.whole.logcdf(self.stop)
        return np.where(np.less_equal(x, self.stop), inside, -np.inf)

    def pdf(self, x: npt.ArrayLike) -> Array:
        return np.asarray(np.exp(self.logpdf(x)))

    def logcdf(self, x: npt.ArrayLike) -> Array:
        return np.asarray(np.minimum(self.whole.logcdf(x) - self.whole.logcdf(self.stop), 0))

    def sf(self, x: npt.ArrayLike) -> Array:
        return np.asarray(-np.expm1(self.logcdf(x)))

    def logsf(self, x: npt.ArrayLike) -> Array:
        with np.errstate(divide="ignore"):
            return np.asarray(np.log(self.sf(x)))

    def ppf(self, p: npt.ArrayLike) -> Array:
        return np.asarray(self.whole.ppf(np.multiply(p, np.exp(self.whole.logcdf(self.stop)))))

    def isf(self, p: npt.ArrayLike) -> Array:
        return self.ppf(np.subtract(1, p))

    def hazard(self, *_: Any, **__: Any) -> NoReturn:
        refuse_hazards()

    mean = ttt = hazard


def refuse_hazards() -> NoReturn:
    """Given failure by some time, every hazard rises to infinity there, which would mislead."""
    raise DataError(
        "Right-truncated data do not show the hazard or the time on test, since they do not say "
        f"how many units outlive the last cutoff. {OWN_PLOT}"
    )
