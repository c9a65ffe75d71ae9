"""The methods of a distribution that describe it: moments, shape, information and reliability."""

from __future__ import annotations

import functools
from collections.abc import Callable
from typing import Any, Literal, TypeAlias

import numpy as np
import numpy.typing as npt

from genfam.arguments import positive_count
from genfam.errors import DataError, ParameterError, listing
from genfam.model.model import Model
from genfam.properties import defective, generating, information, moments, reliability, risk, shape
from genfam.properties.batch import Batch, flatten
from genfam.symbolic.expr import Array

Values: TypeAlias = np.float64 | Array
"""A NumPy float where all inputs are scalars, and otherwise an array."""


class Properties:
    """The part of `Distribution` that is computed by quadrature or by search.

    An integral that diverges gives inf, or NaN where it has no sign. A result that may be wrong
    by more than 1e-9, relatively, comes with an `AccuracyWarning`.
    """

    __slots__ = ()
    _values: list[Any]

    @property
    def _model(self) -> Model:
        raise NotImplementedError

    def _argument(self, x: npt.ArrayLike) -> Array:
        raise NotImplementedError

    def _compute(self, function: Callable[..., Array], *arguments: Any, **options: Any) -> Array:
        return self._on_batch(functools.partial(defective.compute, function), *arguments, **options)

    def _on_batch(self, function: Callable[..., Array], *arguments: Any, **options: Any) -> Array:
        arrays = [self._argument(a) for a in arguments]
        try:
            batch, flat, extent = flatten(self._model, self._values, *arrays)
        except ValueError:
            shapes = listing(str(a.shape) for a in arrays)
            raise DataError(f"Arguments of shapes {shapes} do not broadcast.") from None
        with np.errstate(all="ignore"):
            result = function(batch, *flat, **options)
        return result.reshape(extent + result.shape[1:])[()]

    def _each(self, function: Callable[[Batch], Any]) -> Array:
        """One object for a single distribution, and otherwise an array of objects."""

        def objects(batch: Batch) -> Array:
            results = (function(batch.take([row])) for row in range(batch.size))
            return np.fromiter(results, dtype=object, count=batch.size)

        return self._on_batch(objects)

    def _order(self, order: npt.ArrayLike) -> Array:
        orders = self._argument(order)
        if (orders < 0).any():
            raise ParameterError(f"The order must not be negative; got {np.nanmin(orders):g}.")
        return orders

    def mean(self) -> Values:
        """The mean, or expected value. It is inf where the upper tail is too heavy to have one."""
        return self._compute(moments.mean)

    def var(self) -> Values:
        """The variance."""
        return self._compute(moments.deviation, power=2)

    def std(self) -> Values:
        """The standard deviation."""
        return self._compute(moments.deviation, power=1)

    def coefficient_of_variation(self) -> Values:
        """The standard deviation over the mean."""
        return self._compute(moments.variation)

    def skewness(self) -> Values:
        """The third central moment over the cube of the standard deviation."""
        return self._compute(moments.standardised, order=3)

    def kurtosis(self) -> Values:
        """The fourth central moment over the square of the variance: 3 for the normal law."""
        return self._compute(moments.standardised, order=4)

    def moment(self, r: npt.ArrayLike) -> Values:
        """The raw moment E[X^r], for real r. If X can be negative, it is NaN unless r is whole."""
        return self._compute(moments.moment, r)

    def incomplete_moment(
        self, r: npt.ArrayLike, t: npt.ArrayLike, *, upper: bool = False
    ) -> Values:
        """The integral of x^r pdf(x) up to t; or, with `upper`, from t on."""
        return self._compute(moments.incomplete_moment, r, t, upper=upper)

    def probability_weighted_moment(
        self, k: npt.ArrayLike, l: npt.ArrayLike = 0, m: npt.ArrayLike = 0
    ) -> Values:
        """The probability-weighted moment E[X^k cdf(X)^l sf(X)^m]."""
        return self._compute(moments.weighted_moment, k, l, m)

    def mgf(self, t: npt.ArrayLike) -> Values:
        """The moment generating function, E[exp(t X)]."""
        return self._compute(generating.mgf, t)

    def expect(self, f: Callable[[Any], Any]) -> Values:
        """The expected value of f(X).

        `f` gives a real number for a float, or works on an array entry by entry.
        """
        if not callable(f):
            raise ParameterError(f"expect needs a function of x; got {f!r:.80}.")
        return self._compute(moments.expect, f=f)

    def bowley_skewness(self) -> Values:
        """Skewness from the quartiles, (Q3 - 2 Q2 + Q1)/(Q3 - Q1). It needs no moments."""
        return self._compute(shape.bowley_skewness)

    def moors_kurtosis(self) -> Values:
        """Kurtosis from the octiles, (E7 - E5 + E3 - E1)/(E6 - E2). It needs no moments."""
        return self._compute(shape.moors_kurtosis)

    def mean_deviation(self, about: Literal["mean", "median"] = "mean") -> Values:
        """The mean distance from the mean, or from the median."""
        if not isinstance(about, str) or about not in ("mean", "median"):
            raise ParameterError(f'about must be "mean" or "median"; got {about!r:.80}.')
        return self._compute(moments.mean_deviation, about_mean=about == "mean")

    def modes(self) -> Array:
        """The local maxima of the density in rising order, those at an end of the support too.

        A flat density has none. Array parameters give an array of such arrays.
        """
        result: Array = self._each(shape.modes)
        return result

    def hazard_shape(self) -> shape.HazardShape | Array:
        """The shape of the hazard: a string that also has `turning_points`.

        It is "constant", "increasing", "decreasing", "bathtub", "upside-down bathtub", or a longer
        sequence such as "increasing-decreasing-increasing". Array parameters give an array.
        """
        return self._each(shape.hazard_shape)

    def entropy(self) -> Values:
        """Shannon's entropy, -E[log pdf(X)], in nats."""
        return self._compute(information.entropy)

    def renyi_entropy(self, order: npt.ArrayLike) -> Values:
        """Rényi's entropy, log(I)/(1 - order), where I is the integral of pdf^order.

        Order 1 gives `entropy`.
        """
        return self._compute(information.renyi_entropy, self._order(order))

    def tsallis_entropy(self, order: npt.ArrayLike) -> Values:
        """Tsallis's entropy, (I - 1)/(1 - order), where I is the integral of pdf^order.

        Order 1 gives `entropy`.
        """
        return self._compute(information.tsallis_entropy, self._order(order))

    def fisher_information(self) -> Array:
        """The expected information matrix of one observation, E[score score'].

        The last two axes run over the free parameters.
        """
        result: Array = self._compute(information.fisher_information)
        return result

    def mean_residual_life(self, t: npt.ArrayLike) -> Values:
        """The mean life left to a unit that has survived to t: E[X - t | X > t]."""
        return self.residual_life_moment(1, t)

    def mean_inactivity_time(self, t: npt.ArrayLike) -> Values:
        """The mean time since failure of a unit found failed at t: E[t - X | X <= t].

        It is also called the reversed residual life.
        """
        return self.inactivity_time_moment(1, t)

    def residual_life_moment(self, r: npt.ArrayLike, t: npt.ArrayLike) -> Values:
        """A moment of the life left after t: E[(X - t)^r | X > t], for r >= 0."""
        return self._compute(reliability.excess, t, self._order(r), side=1)

    def inactivity_time_moment(self, r: npt.ArrayLike, t: npt.ArrayLike) -> Values:
        """A moment of the time since failure at t: E[(t - X)^r | X <= t], for r >= 0."""
        return self._compute(reliability.excess, t, self._order(r), side=-1)

    def ttt(self, p: npt.ArrayLike) -> Values:
        """The scaled total time on test: the integral of sf from 0 to ppf(p), over the mean.

        It is NaN outside [0, 1], and where the mean is infinite.
        """
        return self._compute(reliability.ttt, p)

    def lorenz(self, p: npt.ArrayLike) -> Values:
        """The Lorenz curve: the share of the mean that lies below ppf(p).

        It is NaN outside [0, 1], and where the mean is infinite.
        """
        return self._compute(reliability.lorenz, p)

    def value_at_risk(self, p: npt.ArrayLike) -> Values:
        """The loss that is not exceeded with probability p: the quantile `ppf(p)`.

        Parameters
        ----------
        p
            The level, from 0 to 1.

        Returns
        -------
        float or array
            NaN outside [0, 1].

        Examples
        --------
        >>> import genfam as gf
        >>> print(gf.family("uniform")(0, 10).value_at_risk(0.9).round(9))
        9.0
        """
        return self._compute(risk.value_at_risk, p)

    def tail_value_at_risk(self, p: npt.ArrayLike) -> Values:
        """E[X | X > ppf(p)], which is also called the expected shortfall.

        Parameters
        ----------
        p
            The level, from 0 to 1.

        Returns
        -------
        float or array
            inf where the upper tail has no mean, and NaN outside [0, 1].

        Examples
        --------
        >>> import genfam as gf
        >>> print(gf.family("uniform")(0, 10).tail_value_at_risk(0.9).round(9))
        9.5
        """
        return self._compute(risk.tail_moment, p, order=1)

    def tail_variance(self, p: npt.ArrayLike) -> Values:
        """The variance of X, given that X > ppf(p).

        Parameters
        ----------
        p
            The level, from 0 to 1.

        Returns
        -------
        float or array
            inf where the upper tail has no variance, and NaN outside [0, 1].

        Examples
        --------
        >>> import genfam as gf
        >>> print(gf.family("uniform")(0, 10).tail_variance(0.4).round(9))
        3.0
        """
        return self._compute(risk.tail_moment, p, order=2)

    def restricted_mean(self, t: npt.ArrayLike) -> Values:
        """E min(X, t). For a lifetime it is the area under the survival curve up to t.

        Parameters
        ----------
        t
            The horizon.

        Returns
        -------
        float or array
            Finite for a lifetime and a finite t, even where the mean is not.

        Examples
        --------
        >>> import genfam as gf
        >>> print(gf.family("uniform")(0, 10).restricted_mean(4).round(9))
        3.2
        """
        return self._compute(risk.restricted_mean, t)

    def extropy(self) -> Values:
        """Minus half the integral of the squared density.

        Returns
        -------
        float or array
            -inf where a pole of the density makes that diverge.

        Examples
        --------
        >>> import genfam as gf
        >>> print(gf.family("uniform")(0, 10).extropy().round(9))
        -0.05
        """
        return self._compute(information.extropy)

    def l_moments(self, count: int = 4) -> Array:
        """The first L-moments. Divide the third and fourth by the second for their ratios.

        Parameters
        ----------
        count
            How many.

        Returns
        -------
        array
            Its last axis runs over the orders. Without a mean they are infinite, or NaN.

        Examples
        --------
        >>> import genfam as gf
        >>> print(gf.family("exponential")(1).l_moments(4).round(4))
        [1.     0.5    0.1667 0.0833]
        """
        result: Array = self._compute(risk.l_moments, count=positive_count("count", count))
        return result
