"""A distribution as one of SciPy's."""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy import stats

from genfam.api.distribution import Distribution
from genfam.errors import FamilyError, ParameterError


class _Continuous(stats.rv_continuous):  # type: ignore[misc]
    """A SciPy distribution with no shapes, which therefore also serves as a frozen one.

    Some of SciPy's functions take only an `rv_continuous`, and others a frozen distribution.
    """

    args = ()

    def __init__(self, source: Distribution, **options: Any) -> None:
        self._source: Any = source
        low, high = source.support()
        super().__init__(**{"a": low, "b": high, "name": "genfam", **options})

    @property
    def dist(self) -> _Continuous:
        return self

    @property
    def kwds(self) -> dict[str, float]:
        return {}

    def rvs(self, *args: Any, **options: Any) -> Any:
        """Random draws. As for a frozen distribution, the first argument is the size."""
        if "size" in options:
            return super().rvs(*args, **options)
        return super().rvs(**dict(zip(("size", "random_state"), args, strict=False)), **options)

    def stats(self, *args: Any, **options: Any) -> Any:
        """Some of the mean, variance, skewness and excess kurtosis: "mvsk" gives all."""
        if args and isinstance(args[0], str):
            return super().stats(moments=args[0], **options)
        return super().stats(*args, **options)

    def _updated_ctor_param(self) -> dict[str, Any]:
        return {**super()._updated_ctor_param(), "source": self._source}

    def _shape_info(self) -> list[Any]:
        return []

    def _pdf(self, x: Any) -> Any:
        return self._source.pdf(x)

    def _logpdf(self, x: Any) -> Any:
        return self._source.logpdf(x)

    def _cdf(self, x: Any) -> Any:
        return self._source.cdf(x)

    def _logcdf(self, x: Any) -> Any:
        return self._source.logcdf(x)

    def _sf(self, x: Any) -> Any:
        return self._source.sf(x)

    def _logsf(self, x: Any) -> Any:
        return self._source.logsf(x)

    def _ppf(self, q: Any) -> Any:
        return self._source.ppf(q)

    def _isf(self, q: Any) -> Any:
        return self._source.isf(q)

    def _munp(self, n: Any) -> Any:
        return np.vectorize(self._source.moment, otypes=[float])(n)

    def _stats(self, moments: str = "mv") -> tuple[Any, ...]:
        d = self._source
        return (
            d.mean() if "m" in moments else None,
            d.var() if "v" in moments else None,
            d.skewness() if "s" in moments else None,
            d.kurtosis() - 3 if "k" in moments else None,
        )

    def _entropy(self) -> Any:
        return self._source.entropy()

    def __repr__(self) -> str:
        return f"{self._source!r}.to_scipy()"


def frozen(distribution: Distribution) -> Any:
    """The SciPy distribution whose functions are those of `distribution`."""
    if distribution.shape:
        raise ParameterError(
            f"to_scipy takes one distribution, but these parameters have the shape "
            f"{distribution.shape}. Convert each by itself."
        )
    if distribution.sf(np.inf) > 0:
        raise FamilyError(
            f"{distribution.family} leaves mass at infinity, which SciPy's distributions cannot. "
            "Convert the family inside, which is the law of the units that do fail."
        )
    return _Continuous(distribution)
