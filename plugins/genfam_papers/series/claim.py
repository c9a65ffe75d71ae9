"""A series that a paper says is equal to some quantity of a model."""

from __future__ import annotations

import functools
import math
from collections.abc import Callable, Mapping
from types import SimpleNamespace
from typing import Any

import attrs
import mpmath

import genfam as gf
from genfam import series

Values = SimpleNamespace
"""The parameters, and such arguments as the order r or the point x, as attributes."""
Truth = Callable[[Mapping[str, float]], Any]

_DIGITS = 12
_mp = mpmath.MPContext()
_mp.dps = _DIGITS + 3


@attrs.frozen
class Claim:
    source: str
    quantity: str
    term: Callable[..., Any]
    """Takes the values, and then one argument for each index."""
    truth: Truth
    at: Mapping[str, float]
    corrected: bool = False
    dims: int = 1

    def row(self) -> dict[str, Any]:
        """The claim and its verdict."""
        values = Values(**{name: mpmath.mpmathify(float(v)) for name, v in self.at.items()})
        truth = self.truth(self.at)
        found = series.check(functools.partial(self.term, values), truth, self.dims, _DIGITS)
        return {
            "source": self.source,
            "quantity": self.quantity,
            "form": "corrected" if self.corrected else "printed",
            "at": ", ".join(f"{name}={value:g}" for name, value in self.at.items()),
            "verdict": found.verdict,
            "digits": found.digits,
            "terms": found.terms,
            "value": float(found.value),
            "truth": float(truth),
        }


def binomial_weight(power: Any, j: int) -> Any:
    """The coefficient of z^j in (1 - z)^power, which is zero past a whole power."""
    return _binomial_weight(power, j, mpmath.mp.prec)


@functools.lru_cache(maxsize=4096)
def _binomial_weight(power: Any, j: int, precision: int) -> Any:
    return (-1) ** j * mpmath.binomial(power, j)


def _distribution(model: str, at: Mapping[str, float], suffix: str = "") -> gf.Distribution:
    family = gf.family(model)
    return family(**{n: at[n + suffix] if n + suffix in at else at[n] for n in family.parameters})


def value_of(model: str, method: str, *arguments: str) -> Truth:
    """A method of the model in high precision, at the values that have these names."""

    def truth(at: Mapping[str, float]) -> Any:
        precise = _distribution(model, at).precise(_DIGITS)
        return getattr(precise, method)(*(at[name] for name in arguments))

    return truth


def mgf_of(model: str) -> Truth:
    """The moment generating function at t, in doubles."""
    return lambda at: _distribution(model, at).mgf(at["t"])


def density_power_of(model: str, order: str) -> Truth:
    """The integral of a power of the density, from which the papers take their entropies."""
    renyi = value_of(model, "renyi_entropy", order)
    return lambda at: _mp.exp((1 - _mp.mpf(at[order])) * _mp.mpf(renyi(at)))


def weighted_moment_of(model: str) -> Truth:
    """E[X^k F^l S^m], which is a moment under the beta generator times a beta function."""

    def truth(at: Mapping[str, float]) -> Any:
        a, b = at["l"] + 1, at["m"] + 1
        weighted = gf.generators.beta(_distribution(model, at), a=a, b=b)
        assert isinstance(weighted, gf.Distribution)
        return _mp.beta(a, b) * _mp.mpf(weighted.precise(_DIGITS).moment(at["k"]))

    return truth


def reliability_of(model: str) -> Truth:
    """P(strength > stress). A parameter's name ends in 1 or 2 where the two differ."""

    def truth(at: Mapping[str, float]) -> Any:
        strength, stress = (_distribution(model, at, suffix) for suffix in "12")
        pdf, cdf = strength.precise(_DIGITS).pdf, stress.precise(_DIGITS).cdf
        ends = strength.ppf(1e-16), strength.median(), strength.isf(0.01), strength.isf(1e-16)
        return _mp.quad(
            lambda t: _mp.exp(t) * _mp.mpf(pdf(_mp.exp(t))) * _mp.mpf(cdf(_mp.exp(t))),
            [math.log(end) for end in ends],
            method="gauss-legendre",
        )

    return truth
