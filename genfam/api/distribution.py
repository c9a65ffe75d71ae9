"""A family with values for all its parameters."""

from __future__ import annotations

import importlib
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, TypeAlias, overload

import attrs
import numpy as np
import numpy.typing as npt

from genfam.api.described import Properties
from genfam.api.described import Values as Values
from genfam.api.precise import Precise
from genfam.errors import DataError, ParameterError, listing
from genfam.model import evaluation, quantiles
from genfam.model.model import Model
from genfam.numerics.randomness import Seed, generator_from
from genfam.properties.order import order_statistic
from genfam.symbolic.expr import Array
from genfam.symbolic.inputs import real_array, time_advice
from genfam.symbolic.printing import number

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from genfam.api.family import Family
    from genfam.plots.kinds import DistributionPlot

_Many: TypeAlias = Array | Sequence[float]
"""An argument for which the result is an array, whatever the shape of the parameters."""


def _floats(x: npt.ArrayLike) -> Array:
    if isinstance(x, float):
        return np.asarray(x)
    try:
        if x is None:
            raise TypeError
        return real_array(x)
    except (TypeError, ValueError) as error:
        raise DataError(f"Expected real numbers; got {x!r:.80}.{time_advice(error)}") from None


@attrs.frozen(eq=False, repr=False, init=False)
class Distribution(Properties):
    """One distribution, or an array of them. Make one by calling a `Family`.

    Arguments and parameters broadcast as in NumPy. At the ends of the support each function
    gives its limit, and NaN or a masked entry gives NaN.

    Parameters
    ----------
    family
        The family that it belongs to.
    params
        A number or an array for each of the family's free parameters, by name.

    Examples
    --------
    >>> from genfam.baselines import weibull
    >>> d = weibull(shape=2, scale=10)
    >>> d.cumulative_hazard([10, 20]).round(9)  # (x / scale)^shape
    array([1., 4.])
    >>> weibull(shape=1, scale=[2, 5]).mean().round(9)
    array([2., 5.])
    """

    family: Family
    _free: dict[str, Any]
    _values: list[Any]

    def __init__(self, family: Family, params: Mapping[str, Any]) -> None:
        model = family._model
        free = model.checked(params)
        if missing := [name for name in model.names if name not in free]:
            raise ParameterError(
                f"{model} needs a value for {listing(missing)}. To leave some free, use fix()."
            )
        try:
            np.broadcast_shapes(*map(np.shape, free.values()))
        except ValueError:
            shapes = listing(f"{name} {v.shape}" for name, v in free.items() if np.ndim(v))
            raise ParameterError(
                f"The shapes of the parameters do not broadcast: {shapes}."
            ) from None
        model.check_constraints(free)
        self.__attrs_init__(family, free, model.values(free))

    @property
    def _model(self) -> Model:
        return self.family._model

    @property
    def params(self) -> dict[str, Values]:
        """The values of the family's free parameters, by name."""
        return dict(self._free)

    @property
    def shape(self) -> tuple[int, ...]:
        """The shape to which the parameters broadcast; () for a single distribution."""
        return np.broadcast_shapes(*{v.shape for v in self._values})

    def _argument(self, x: npt.ArrayLike) -> Array:
        points = _floats(x)
        if points.ndim:
            try:
                np.broadcast_shapes(points.shape, self.shape)
            except ValueError:
                raise DataError(
                    f"An argument of shape {points.shape} does not broadcast with parameters of "
                    f"shape {self.shape}."
                ) from None
        return points

    def _evaluate(self, name: str, x: npt.ArrayLike) -> Values:
        return evaluation.evaluate(self._model, name, self._argument(x), self._values)[()]

    def support(self) -> tuple[float | Array, float | Array]:
        """The lower and upper ends of the range of possible values."""
        low, high = (
            end + np.zeros(self.shape) for end in evaluation.ends(self._model, self._values)
        )
        return (low, high) if self.shape else (float(low), float(high))

    @overload
    def pdf(self, x: _Many) -> Array: ...
    @overload
    def pdf(self, x: npt.ArrayLike) -> Values: ...
    def pdf(self, x: npt.ArrayLike) -> Values:
        """The density."""
        return self._evaluate("pdf", x)

    @overload
    def logpdf(self, x: _Many) -> Array: ...
    @overload
    def logpdf(self, x: npt.ArrayLike) -> Values: ...
    def logpdf(self, x: npt.ArrayLike) -> Values:
        """The log of the density."""
        return self._evaluate("logpdf", x)

    @overload
    def cdf(self, x: _Many) -> Array: ...
    @overload
    def cdf(self, x: npt.ArrayLike) -> Values: ...
    def cdf(self, x: npt.ArrayLike) -> Values:
        """The distribution function, P(X <= x): the share that has failed by x."""
        return self._evaluate("cdf", x)

    @overload
    def logcdf(self, x: _Many) -> Array: ...
    @overload
    def logcdf(self, x: npt.ArrayLike) -> Values: ...
    def logcdf(self, x: npt.ArrayLike) -> Values:
        """The log of the cdf."""
        return self._evaluate("logcdf", x)

    @overload
    def sf(self, x: _Many) -> Array: ...
    @overload
    def sf(self, x: npt.ArrayLike) -> Values: ...
    def sf(self, x: npt.ArrayLike) -> Values:
        """The survival function, P(X > x)."""
        return self._evaluate("sf", x)

    @overload
    def logsf(self, x: _Many) -> Array: ...
    @overload
    def logsf(self, x: npt.ArrayLike) -> Values: ...
    def logsf(self, x: npt.ArrayLike) -> Values:
        """The log of the survival function."""
        return self._evaluate("logsf", x)

    @overload
    def hazard(self, x: _Many) -> Array: ...
    @overload
    def hazard(self, x: npt.ArrayLike) -> Values: ...
    def hazard(self, x: npt.ArrayLike) -> Values:
        """The hazard, or failure rate: the density over the survival function."""
        return self._evaluate("hazard", x)

    @overload
    def cumulative_hazard(self, x: _Many) -> Array: ...
    @overload
    def cumulative_hazard(self, x: npt.ArrayLike) -> Values: ...
    def cumulative_hazard(self, x: npt.ArrayLike) -> Values:
        """The integral of the hazard up to x, which is minus the log of the survival function."""
        return 0.0 - self.logsf(x)

    @overload
    def reversed_hazard(self, x: _Many) -> Array: ...
    @overload
    def reversed_hazard(self, x: npt.ArrayLike) -> Values: ...
    def reversed_hazard(self, x: npt.ArrayLike) -> Values:
        """The density over the cdf. It is 0 outside the support."""
        return self._evaluate("reversed_hazard", x)

    @overload
    def ppf(self, p: _Many) -> Array: ...
    @overload
    def ppf(self, p: npt.ArrayLike) -> Values: ...
    def ppf(self, p: npt.ArrayLike) -> Values:
        """The quantile: the inverse of the cdf. It is NaN outside [0, 1]."""
        return quantiles.quantile(self._model, "ppf", self._argument(p), self._values)[()]

    @overload
    def isf(self, p: _Many) -> Array: ...
    @overload
    def isf(self, p: npt.ArrayLike) -> Values: ...
    def isf(self, p: npt.ArrayLike) -> Values:
        """The inverse of the survival function: the time that a share p outlives."""
        return quantiles.quantile(self._model, "isf", self._argument(p), self._values)[()]

    def median(self) -> Values:
        """The quantile at one half."""
        return self.ppf(0.5)

    def order_statistic(self, k: npt.ArrayLike, n: npt.ArrayLike) -> Distribution:
        """The distribution of the k-th smallest of n independent draws, counted from 1."""
        with np.errstate(all="ignore"):
            model, ranks = order_statistic(self._model, self._argument(k), self._argument(n))
        return Distribution(attrs.evolve(self.family, model=model), self._free | ranks)

    @overload
    def rvs(
        self, size: int | tuple[int, ...], rng: Seed = None, *, random_state: Seed = None
    ) -> Array: ...
    @overload
    def rvs(self, size: None = None, rng: Seed = None, *, random_state: Seed = None) -> Values: ...
    def rvs(
        self,
        size: int | tuple[int, ...] | None = None,
        rng: Seed = None,
        *,
        random_state: Seed = None,
    ) -> Values:
        """Random draws.

        Parameters
        ----------
        size
            How many, or their shape. By default there is one for each set of parameters.
        rng, random_state
            A seed or a NumPy generator, under NumPy's name or under SciPy's.

        Returns
        -------
        float or array

        Examples
        --------
        >>> from genfam.baselines import weibull
        >>> weibull(shape=2, scale=10).rvs(5, rng=1).shape
        (5,)
        """
        if rng is not None and random_state is not None:
            raise ParameterError("Give rng or random_state, not both.")
        source = generator_from(random_state if rng is None else rng)
        try:
            uniform = source.random(self.shape if size is None else size)
            np.broadcast_to(np.empty(self.shape), np.shape(uniform))
        except (TypeError, ValueError):
            raise ParameterError(
                f"size must be a count or a shape that holds the parameters' shape {self.shape}; "
                f"got {size!r}."
            ) from None
        return self.ppf(np.maximum(uniform, 2.0**-54))

    def precise(self, dps: int = 50) -> Precise:
        """This distribution in mpmath, with results that are right to `dps` digits."""
        return Precise(self._model, self._free, dps)

    def to_scipy(self) -> Any:
        """A frozen SciPy distribution that SciPy's own functions accept."""
        return importlib.import_module("genfam.interop.to_scipy").frozen(
            self
        )  # scipy.stats is slow to load

    def plot(
        self, kind: DistributionPlot = "density", ax: Axes | None = None, **options: Any
    ) -> Axes:
        """Draw a curve for each set of parameters, and return the matplotlib axes.

        `kind` is density, cdf, survival, hazard, ttt, skewness or kurtosis. `options` go to the
        function of that name in `genfam.plots`.
        """
        from genfam.plots.kinds import draw  # noqa: PLC0415  It brings all of fitting with it.

        return draw(self, kind, ax, options)

    def latex(self) -> str:
        """The cdf, in the names of the parameters."""
        return self.family.latex()

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Distribution):
            return NotImplemented
        return self.family == other.family and all(map(np.array_equal, self._values, other._values))

    def __hash__(self) -> int:
        return hash((self.family, *((v + 0.0).tobytes() for v in self._values)))

    def __reduce__(self) -> tuple[Any, ...]:
        return Distribution, (self.family, self._free)

    def __repr__(self) -> str:
        values = ", ".join(
            f"{n}={np.array2string(v, separator=', ') if np.ndim(v) else number(v)}"
            for n, v in self._free.items()
        )
        return f"{self.family}({values})"
