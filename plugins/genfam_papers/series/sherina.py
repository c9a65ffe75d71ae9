"""The series of the GGIW, PIW, GNMW and INMW distributions."""

from __future__ import annotations

import functools
import itertools
from typing import Any

from mpmath import binomial, exp, factorial, gamma, ldexp

from genfam_papers.series.claim import (
    Claim,
    Values,
    binomial_weight,
    density_power_of,
    value_of,
    weighted_moment_of,
)

_LONGEST_TABLE = 400
_FIXED_POINT = 400  # bits; integers run the long recurrence far faster than mpmath does


@functools.cache
def _power_table(m: int, corrected: bool) -> dict[int, int]:
    return {0: 2 ** (_FIXED_POINT - m)}


def _power_coefficient(s: int, m: int, corrected: bool) -> Any:
    """b(s, m): the coefficient of y^s in the m-th power of the sum of y^l/(l + 2)."""
    if s > _LONGEST_TABLE:
        raise OverflowError("The recurrence takes too long.")
    b = _power_table(m, corrected)
    for n in range(len(b), s + 1):
        factors = ((l * (m + 1) if corrected else m * (l + 1)) - n for l in range(1, n + 1))
        b[n] = 2 * sum(f * b[n - l] // (l + 2) for l, f in enumerate(factors, 1)) // n
    return ldexp(b[s], -_FIXED_POINT)


def _ggiw_weight(log_power: Any, tail_power: Any, m: int, s: int, k: int, corrected: bool) -> Any:
    weight = (-1) ** m * binomial_weight(log_power, m) * binomial_weight(tail_power, k)
    return weight and weight * _power_coefficient(s, m, corrected)


def _ggiw_mixture(v: Values, m: int, s: int, k: int, corrected: bool) -> tuple[Any, Any]:
    """The weight and the rate of one inverse Weibull law."""
    power = v.delta + m + s + k
    weight = _ggiw_weight(v.delta - 1, 1 / v.lam - 1, m, s, k, corrected)
    return weight and weight / (v.lam**v.delta * gamma(v.delta) * power), v.eta * power


def ggiw_density(v: Values, m: int, s: int, k: int, corrected: bool) -> Any:
    weight, rate = _ggiw_mixture(v, m, s, k, corrected)
    return weight and weight * v.beta * rate * v.x ** (-v.beta - 1) * exp(-rate * v.x**-v.beta)


def ggiw_moment(v: Values, m: int, s: int, k: int, corrected: bool) -> Any:
    weight, rate = _ggiw_mixture(v, m, s, k, corrected)
    return weight and weight * rate ** (v.r / v.beta) * gamma(1 - v.r / v.beta)


def ggiw_renyi(v: Values, m: int, s: int, k: int, corrected: bool) -> Any:
    tail_power = v.v / v.lam - (v.v if corrected else 1)
    if not (weight := _ggiw_weight(v.v * (v.delta - 1), tail_power, m, s, k, corrected)):
        return 0
    p = v.v + (v.v - 1) / v.beta
    front = (v.eta * v.beta / (v.lam**v.delta * gamma(v.delta))) ** v.v * gamma(p) / v.beta
    return front * weight / (v.eta * (v.v * v.delta + m + s + k)) ** p


def piw_weighted_moment(v: Values, j: int) -> Any:
    s = v.k / v.beta
    return binomial_weight(v.m, j) * v.theta**s * (v.l + j + 1) ** (s - 1) * gamma(1 - s)


def gnmw_cdf(v: Values, j: int) -> Any:
    hazard = v.alpha * v.x**v.theta + v.beta * v.x**v.gamma * exp(v.lam * v.x)
    return binomial_weight(v.delta, j) * exp(-j * hazard)


def gnmw_density(v: Values, j: int) -> Any:
    late = v.beta * (v.gamma + v.lam * v.x) * v.x**v.gamma * exp(v.lam * v.x)
    return -j * (v.alpha * v.theta * v.x**v.theta + late) / v.x * gnmw_cdf(v, j)


def _exponential_weight(size: Any, lam: Any, n: int, m: int) -> Any:
    """From exp(-size u e^(lam x)), the coefficient of u^n x^m."""
    inner = (n * lam) ** m
    return inner and (-size) ** n * inner / (factorial(n) * factorial(m))


def gnmw_moment(v: Values, j: int, n: int, m: int, corrected: bool) -> Any:
    """Corrected, it integrates 1 - F from j = 1, and divides the exponent by theta."""
    j += corrected
    outer = binomial_weight(v.delta, j)
    if not (weight := outer and outer * _exponential_weight(v.beta * j, v.lam, n, m)):
        return 0
    s = v.r + n * v.gamma + m
    scale = -((j * v.alpha) ** (-s / v.theta)) if corrected else 1 / (j * v.alpha) ** s
    return v.r / v.theta * weight * scale * gamma(s / v.theta)


def inmw_moment(v: Values, n: int, m: int, corrected: bool) -> Any:
    """Corrected, the gamma function and its argument both change sign."""
    s = (v.k - v.gamma * n - m) / v.theta
    weight = _exponential_weight(v.beta, v.lam, n, m)
    return weight and weight * v.k / v.theta * v.alpha**s * (-gamma(-s) if corrected else gamma(s))


def inmw_entropy(v: Values, k: int, s: int, m: int, corrected: bool) -> Any:
    """The two finite sums of (6.2), over j and n, are taken here."""
    outer, total = _exponential_weight(v.nu * v.beta, v.lam, k, s), 0
    for n, j in itertools.combinations_with_replacement(range(int(v.nu) + 1), 2):
        if weight := outer and v.lam**n * (j * v.lam) ** m:
            last = k * v.gamma + s - 1 if corrected else k * j + s + 1
            tau = v.nu - j + (v.nu + n + v.gamma * j + m + last) / v.theta
            weight *= binomial(v.nu, j) * binomial(j, n) * v.beta**j * v.gamma ** (j - n)
            total += (
                weight * (v.alpha * v.theta) ** (v.nu - j) * gamma(tau) / (v.alpha * v.nu) ** tau
            )
    return total and outer * total / (factorial(m) * v.theta)


def _forms(
    source: str, quantity: str, term: Any, truth: Any, dims: int, *values: dict[str, float]
) -> list[Claim]:
    """The printed series at the first values, and the corrected one at all of them."""
    return [
        Claim(source, quantity, functools.partial(term, corrected=form), truth, at, form, dims)
        for form, at in [(False, values[0]), *((True, at) for at in values)]
    ]


GGIW, PIW, GNMW, INMW = (f"sherina.{name}" for name in ("GGIW", "PIW", "GNMW", "INMW"))
_GGIW = {"eta": 1.2, "beta": 3, "lam": 0.5, "delta": 2}
_PIW = {"theta": 1.2, "beta": 3, "k": 1, "l": 1, "m": 1.5}
_NMW = {"alpha": 1, "beta": 0.1, "gamma": 1.25, "theta": 2.5, "lam": 0}
_GNMW = _NMW | {"lam": 0.2, "delta": 2.5, "x": 1}
_RATES = ({"lam": 0}, {"lam": 0.2})
CLAIMS = [
    *_forms("2.1", "GGIW density", ggiw_density, value_of(GGIW, "pdf", "x"), 3, _GGIW | {"x": 1}),
    *_forms("2.2", "GGIW moment", ggiw_moment, value_of(GGIW, "moment", "r"), 3, _GGIW | {"r": 1}),
    *_forms(
        "2.3.2", "GGIW Renyi integral", ggiw_renyi, density_power_of(GGIW, "v"), 3, _GGIW | {"v": 2}
    ),
    Claim("3.2.1", "PIW weighted moment", piw_weighted_moment, weighted_moment_of(PIW), _PIW),
    Claim("5.2", "GNMW cdf", gnmw_cdf, value_of(GNMW, "cdf", "x"), _GNMW),
    Claim("5.2", "GNMW density", gnmw_density, value_of(GNMW, "pdf", "x"), _GNMW),
    *_forms(
        "5.3",
        "GNMW moment",
        gnmw_moment,
        value_of(GNMW, "moment", "r"),
        3,
        *(_NMW | rate | {"delta": 2, "r": 1} for rate in _RATES),
    ),
    *_forms(
        "6.2.2",
        "INMW moment",
        inmw_moment,
        value_of(INMW, "moment", "k"),
        2,
        *(_NMW | rate | {"k": 1} for rate in _RATES),
    ),
    *_forms(
        "(6.2)",
        "INMW entropy integral",
        inmw_entropy,
        density_power_of(INMW, "nu"),
        3,
        *(_NMW | rate | {"nu": 2} for rate in _RATES),
    ),
]
