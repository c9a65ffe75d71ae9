"""Priors: the user's, on the parameters, and defaults, on the unconstrained coordinates z."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any, Self

import attrs
import numpy as np
from scipy import special

from genfam.errors import ParameterError, listing, suggestion
from genfam.likelihood.equivariance import equivariances
from genfam.likelihood.objective import Objective
from genfam.likelihood.structure import Structure
from genfam.likelihood.transform import Transform
from genfam.model.parameters import Parameter
from genfam.symbolic.expr import ZERO, Array

DEFAULT_SPREAD = 2.5
"""Of a default prior in z. It holds a positive parameter, with probability 0.95, within a factor of
134 of its neutral value."""
_WIDEST = 100.0
"""A wider one would reach beyond the range of doubles."""
_STRAY_MASS = 1e-3
"""A prior may have this much outside the domain, as a normal one far from zero has."""


def _log_logistic(z: Array) -> Array:
    result: Array = special.log_expit(z) + special.log_expit(-z)
    return result


def _label(prior: Any) -> str:
    if not hasattr(prior, "kwds"):  # SciPy's frozen distributions print only an address
        return str(prior).removesuffix("()")
    given = [*map(str, prior.args), *(f"{name}={value}" for name, value in prior.kwds.items())]
    return f"scipy.stats.{prior.dist.name}({', '.join(given)})"


@attrs.frozen(eq=False)
class Given:
    """A user's prior for one parameter."""

    label: str
    logpdf: Callable[[Array], Array]
    ppf: Callable[[Array], Array]

    @classmethod
    def of(cls, p: Parameter, prior: Any) -> Self:
        """From a genfam distribution or either kind of SciPy's, if it suits the parameter."""
        ppf: Any = getattr(prior, "ppf", getattr(prior, "icdf", None))
        subject = f"The prior for {p.name}"
        try:
            if callable(prior) or not hasattr(prior, "logpdf"):
                raise TypeError
            median = ppf(0.5)
        except TypeError:
            raise ParameterError(
                f"{subject} must be a continuous distribution with values for its parameters, such "
                f"as gamma(2, 1) or scipy.stats.gamma(2); got {prior!r:.60}. To hold {p.name} at "
                "one value, use fix()."
            ) from None
        if np.ndim(median):
            raise ParameterError(f"{subject} must be one distribution, not an array of them.")
        label = _label(prior)
        if np.isnan(median):
            raise ParameterError(f"{subject}, {label}, has invalid parameters.")
        if prior.logpdf(median) == np.inf and prior.logpdf(ppf(0.75)) == np.inf:
            raise ParameterError(f"{subject}, {label}, must be continuous.")
        if (stray := 1 - prior.cdf(p.domain.high) + prior.cdf(p.domain.low)) > _STRAY_MASS:
            raise ParameterError(
                f"{subject}, {label}, has {100 * stray:.3g}% of its probability outside the "
                f"parameter's domain: {p.name} must be {p.domain}. Choose a prior that stays "
                "inside, or truncate this one."
            )
        return cls(label, prior.logpdf, ppf)


def checked(structure: Structure, priors: Mapping[str, Any] | None) -> dict[int, Given]:
    """The user's priors, by the place of each one's parameter."""
    names, priors = structure.names, {} if priors is None else priors
    if not isinstance(priors, Mapping):
        raise ParameterError(
            f"priors must be a dict of distributions by parameter; got {priors!r:.60}."
        )
    for name in priors:
        if name in dict(structure.fixed):
            raise ParameterError(f"{name} is fixed, so it cannot have a prior.")
        if name not in names:
            raise ParameterError(
                f"There is a prior for {name!r:.60}, but the parameters are {listing(names)}."
                f"{suggestion(str(name), names)}"
            )
    return {
        j: Given.of(p, priors[p.name]) for j, p in enumerate(structure.free) if p.name in priors
    }


@attrs.frozen(eq=False)
class Prior:
    """The joint prior. The parameters with a `given` one, and the others' z, are independent.

    A default is normal in z. Where a parameter is confined to an interval it is logistic, which is
    uniform on that interval.
    """

    transform: Transform
    standardisation: Array
    given: dict[int, Given]
    uniform: Array
    spread: Array

    @classmethod
    def of(cls, objective: Objective, given: dict[int, Given]) -> Self:
        """The user's priors, with defaults for the rest."""
        transform, structure = objective.transform, objective.structure
        uniform = np.array(
            [np.isfinite([p.domain.low, p.domain.high]).all() for p in structure.free]
        )
        for j, side in transform.support_ends.items():  # the data confine it on the other side
            uniform[j] = np.isfinite(structure.outer_ends(structure.laws[0].support)[side > 0])
        # With no scale parameter z cannot follow the data's unit, so the prior must reach that far.
        has_scale = equivariances(transform.family.structure).scale is not None
        unit = 0 if has_scale else objective.standardisation[0, 0]
        # A scale at covariates far from the data's must leave the coefficients room to get there.
        is_scale = np.array([rates[0] is not ZERO for rates in transform.rates])
        room = is_scale * min(DEFAULT_SPREAD * transform.extrapolation, _WIDEST)
        spread = np.hypot(np.hypot(DEFAULT_SPREAD, unit), room)
        return cls(transform, objective.standardisation, given, uniform, spread)

    def _rows(self, like: Array) -> Array:
        return np.broadcast_to(self.standardisation, (len(like), self.standardisation.shape[1]))

    def values(self, z: Array) -> Array:
        """The parameters at each row of z."""
        with np.errstate(all="ignore"):
            return self.transform.values(z, self._rows(z))

    def coordinates(self, values: Array) -> Array:
        """The inverse of `values`."""
        return self.transform.coordinates(values, self._rows(values))

    def log_density(self, z: Array, values: Array) -> Array:
        """The log of the density of z, up to a constant."""
        own = list(self.given)
        terms = np.where(self.uniform, _log_logistic(z), -((z / self.spread) ** 2) / 2)
        with np.errstate(all="ignore"):
            for j in own:
                terms[:, j] = self.given[j].logpdf(values[:, j])
            total: Array = terms.sum(axis=1)
            if own:
                # The other coordinates stay as they are, so this block is the whole determinant.
                jacobian = self.transform.jacobian(z, self._rows(z))
                total += np.linalg.slogdet(jacobian[:, own][:, :, own])[1]
        return total

    def log_tilt(self, z: Array, values: Array) -> Array:
        """`log_density` against that of a prior that says nothing.

        That is flat in z, or flat in a parameter that has a bound within reach of the data.
        """
        bounded = self.uniform | self.transform.places_end
        result: Array = self.log_density(z, values) - _log_logistic(z[:, bounded]).sum(axis=1)
        return result

    def quantiles(self, p: Array) -> tuple[Array, Array]:
        """z and the parameters, where each independent part is at its quantile p.

        Uniform p give draws, before any limits that the data or a joint condition set.
        """
        z = np.where(self.uniform, special.logit(p), self.spread * special.ndtri(p))
        own = list(self.given)
        chosen = np.reshape([self.given[j].ppf(p[:, j]) for j in own], (len(own), len(p))).T
        values = self.values(z)
        for _ in range(2 if own else 0):  # a default may move with a given parameter
            values[:, own] = chosen
            found = self.coordinates(values)[:, own]
            z[:, own] = np.where(np.isnan(found), z[:, own], found)
            values = self.values(z)
        values[:, own] = chosen
        return z, values

    def descriptions(self) -> dict[str, str]:
        """Each parameter's prior in words, in the data's units."""
        return {
            name: self.given[j].label if j in self.given else f"{self._default(j)} (default)"
            for j, name in enumerate(self.transform.structure.names)
        }

    def _default(self, j: int) -> str:
        p = np.full((4, len(self.uniform)), 0.5)
        p[:, j] = (0, 0.5, 1, 1) if self.uniform[j] else (0.025, 0.5, 0.975, special.ndtr(0.98))
        z = np.clip(self.quantiles(p)[0], -700, 700)
        *marks, halfway = self.values(z)[:, j]
        low, middle, high = sorted(marks)
        # Enough digits to tell the three apart, and no rounding error in place of a zero.
        digits = 3 + int(np.ceil(np.log10(np.fmax(1, abs(middle) / (high - low)))))
        if self.uniform[j]:
            ends = (0.0 if abs(end) < 1e-12 * (high - low) else end for end in (low, high))
            text = "uniform on ({:.{n}g}, {:.{n}g})".format(*ends, n=digits + 1)
        else:
            domain, kind = self.transform.structure.free[j].domain, "shifted lognormal"
            if np.isclose(high - middle, middle - low, rtol=1e-3, atol=0):
                is_linear = np.isclose(high - middle, 2 * abs(halfway - middle), rtol=1e-3, atol=0)
                kind = "normal" if is_linear else "sinh-normal"
            elif domain.low == 0 and j not in self.transform.support_ends:
                kind = "lognormal"
            text = (
                f"{kind} with median {middle:.{digits + 1}g} and 95% in "
                f"({low:.{digits}g}, {high:.{digits}g})"
            )
        anywhere = np.linspace(0.3, 0.7, len(self.uniform))[None]
        slopes = self.transform.jacobian(anywhere, self.standardisation)[0, j]
        names = self.transform.structure.names
        if others := [names[i] for i in np.flatnonzero(slopes) if i != j]:
            text += f", at the prior median of {listing(others)}, with which it moves"
        return text
