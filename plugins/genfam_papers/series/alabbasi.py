"""The series of the Kumaraswamy inverse flexible Weibull, KIFW."""

from __future__ import annotations

from typing import Any

from mpmath import exp, factorial, gamma

from genfam_papers.series.claim import Claim, Values, binomial_weight, mgf_of, value_of

MODEL = "alabbasi.KIFW"


def density(v: Values, i: int) -> Any:
    z = v.alpha * exp(v.mu / v.x - v.sigma * v.x)
    return (
        v.beta * binomial_weight(v.beta - 1, i) * (v.mu / v.x**2 + v.sigma) * z * exp(-(i + 1) * z)
    )


def _weight(v: Values, i: int, j: int, k: int) -> Any:
    if not (outer := binomial_weight(v.beta - 1, i)):
        return 0
    powers = (-(i + 1) * v.alpha) ** j * ((j + 1) * v.mu) ** k
    return v.alpha * v.beta * outer * powers / (factorial(j) * factorial(k))


def triple_density(v: Values, i: int, j: int, k: int) -> Any:
    weight = _weight(v, i, j, k)
    return weight and weight * (v.mu / v.x**2 + v.sigma) * exp(-(j + 1) * v.sigma * v.x) / v.x**k


def moment(v: Values, i: int, j: int, k: int) -> Any:
    weight, rate, s = _weight(v, i, j, k), (j + 1) * v.sigma, v.r - k - 1
    return weight and weight * (v.mu * gamma(s) + v.sigma * gamma(s + 2) / rate**2) / rate**s


def mgf(v: Values, i: int, j: int, k: int, r: int) -> Any:
    return v.t**r / factorial(r) * moment(Values(**vars(v), r=r), i, j, k)


_AT = {"alpha": 0.8, "beta": 2, "mu": 0.5, "sigma": 0.7}
_PDF, _MOMENT = value_of(MODEL, "pdf", "x"), value_of(MODEL, "moment", "r")
CLAIMS = [
    Claim("(10)", "density", density, _PDF, _AT | {"beta": 2.5, "x": 1.5}),
    Claim("(14)", "density", triple_density, _PDF, _AT | {"x": 1.5}, dims=3),
    *(Claim("(20)", "moment", moment, _MOMENT, _AT | {"r": r}, dims=3) for r in (1, 1.5)),
    Claim("(23)", "mgf", mgf, mgf_of(MODEL), _AT | {"t": 0.2}, dims=4),
]
