"""The series of the reflected generalised beta inverse Weibull, rGB1-IWei."""

from __future__ import annotations

from typing import Any

from mpmath import beta, euler, exp, factorial, gamma, harmonic, log, mpf

from genfam_papers.series.claim import (
    Claim,
    Values,
    binomial_weight,
    density_power_of,
    mgf_of,
    reliability_of,
    value_of,
)

MODEL = "elbatal.rGB1-IWei"


def _weight(a: Any, b: Any, c: Any, j1: int, j2: int) -> Any:
    """The weight of the inverse Weibull law whose rate is gamma (j2 + 1)."""
    outer = binomial_weight(b - 1, j1)
    product = outer and outer * binomial_weight(c * (a + j1) - 1, j2)
    return product and c * product / (beta(a, b) * (j2 + 1))


def density(v: Values, j1: int, j2: int) -> Any:
    z = v.gamma * (j2 + 1) * v.x**-v.theta
    return _weight(v.a, v.b, v.c, j1, j2) * v.theta * z * exp(-z) / v.x


def moment(v: Values, j1: int, j2: int) -> Any:
    s = v.r / v.theta
    return _weight(v.a, v.b, v.c, j1, j2) * ((j2 + 1) * v.gamma) ** s * gamma(1 - s)


def mgf(v: Values, r: int, j1: int, j2: int) -> Any:
    return v.t**r / factorial(r) * moment(Values(**vars(v), r=r), j1, j2)


def renyi(v: Values, j1: int, j2: int) -> Any:
    """exp((1 - rho) I), for the entropy I of (26)."""
    if not (outer := binomial_weight(v.rho * (v.b - 1), j1)):
        return 0
    p = v.rho + (v.rho - 1) / v.theta
    inner = binomial_weight(v.rho * (v.a * v.c - 1) + j1 * v.c, j2)
    front = (v.c / beta(v.a, v.b)) ** v.rho * gamma(p) * (v.gamma * v.theta) ** (v.rho - 1)
    return front * outer * inner / ((j2 + v.rho) * v.gamma) ** p


def corrected_renyi(v: Values, j1: int, j2: int) -> Any:
    """The integral is divided by theta, not by gamma theta."""
    return v.gamma * renyi(v, j1, j2)


def shannon(v: Values, j1: int, j2: int, i: int) -> Any:
    """What stands outside the sum over i is counted at i = 0."""
    if not (weight := _weight(v.a, v.b, v.c, j1, j2)):
        return 0
    total = (v.b - 1) * (j2 + 1) * binomial_weight(j2, i) / (i + 1) * harmonic((i + 1) / v.c)
    if i == 0:
        total += (v.theta + 1) / v.theta * (log((j2 + 1) * v.gamma) + euler)
        total += (v.a * v.c - 1) * harmonic(j2 + 1) + 1 / mpf(j2 + 1)
    front = -log(v.c * v.theta * v.gamma / beta(v.a, v.b)) if j1 == j2 == i == 0 else 0
    return front + weight * total


def reliability(v: Values, j1: int, j2: int, j3: int, j4: int) -> Any:
    stress = _weight(v.a2, v.b2, v.c2, j1, j2)
    weight = stress and stress * _weight(v.a1, v.b1, v.c1, j3, j4)
    return weight and weight * v.gamma1 * (j4 + 1) / (v.gamma1 * (j4 + 1) + v.gamma2 * (j2 + 1))


_AT = {"a": 1.5, "b": 2, "c": 1.3, "gamma": 1.5, "theta": 3}
_PAIR = {"a1": 1.5, "b1": 2, "c1": 2, "gamma1": 1.5, "a2": 2, "b2": 2, "c2": 1, "gamma2": 0.8}
_MOMENT, _POWER = value_of(MODEL, "moment", "r"), density_power_of(MODEL, "rho")
CLAIMS = [
    Claim(
        "(20)", "density", density, value_of(MODEL, "pdf", "x"), _AT | {"b": 2.5, "x": 1.5}, dims=2
    ),
    *(Claim("(23)", "moment", moment, _MOMENT, _AT | {"r": r}, dims=2) for r in (1, 3, 4, 7)),
    Claim("(24)", "mgf", mgf, mgf_of(MODEL), _AT | {"t": 0.01}, dims=3),
    Claim("(26)", "Renyi integral", renyi, _POWER, _AT | {"rho": 2}, dims=2),
    Claim("(26)", "Renyi integral", renyi, _POWER, _AT | {"gamma": 1, "rho": 2}, dims=2),
    Claim(
        "(26)", "Renyi integral", corrected_renyi, _POWER, _AT | {"rho": 2}, corrected=True, dims=2
    ),
    Claim("(27)", "Shannon entropy", shannon, value_of(MODEL, "entropy"), _AT | {"c": 2}, dims=3),
    Claim(
        "3.5", "stress-strength", reliability, reliability_of(MODEL), _PAIR | {"theta": 3}, dims=4
    ),
]
