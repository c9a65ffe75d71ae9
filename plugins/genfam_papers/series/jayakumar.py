"""The series of the generalised inverse Weibull, GIW."""

from __future__ import annotations

from typing import Any

from mpmath import exp, factorial, gamma

from genfam_papers.series.claim import (
    Claim,
    Values,
    binomial_weight,
    density_power_of,
    mgf_of,
    reliability_of,
    value_of,
)

MODEL = "jayakumar.GIW"


def _weight(alpha: Any, theta: Any, j: int) -> Any:
    """The weight of the power j of the inverse Weibull cdf, before 1 is taken off at j = 0."""
    return binomial_weight(-theta, j) * (1 - alpha) ** j / (alpha**-theta - 1)


def cdf(v: Values, j: int) -> Any:
    return _weight(v.alpha, v.theta, j) * exp(-j * (v.lam / v.y) ** v.beta) if j else 0


def density(v: Values, j: int) -> Any:
    z = (j + 1) * (v.lam / v.y) ** v.beta
    return _weight(v.alpha, v.theta, j + 1) * v.beta * z * exp(-z) / v.y


def moment(v: Values, j: int) -> Any:
    s = v.r / v.beta
    return _weight(v.alpha, v.theta, j + 1) * v.lam**v.r * (j + 1) ** s * gamma(1 - s)


def mgf(v: Values, r: int, j: int) -> Any:
    return v.t**r / factorial(r) * moment(Values(**vars(v), r=r), j)


def _renyi_front(v: Values) -> Any:
    constant = _weight(v.alpha, v.theta, 1) * v.beta * v.lam**v.beta
    return constant**v.c * gamma(v.c + (v.c - 1) / v.beta)


def renyi(v: Values, j: int) -> Any:
    """It is printed with a free index j and no sum, so the sum over j is supplied."""
    return _renyi_front(v) / (v.lam**v.beta * j * (v.c + 1)) ** ((v.beta + 1) * (v.c - 1) / v.beta)


def corrected_renyi(v: Values, j: int) -> Any:
    weight = binomial_weight(-v.c * (v.theta + 1), j) * (1 - v.alpha) ** j
    rate = v.lam**v.beta * (v.c + j)
    return _renyi_front(v) / v.beta * weight / rate ** (v.c + (v.c - 1) / v.beta)


def reliability(v: Values, j: int, k: int) -> Any:
    """The constant that follows the sums is counted at j = k = 0. (33) has one alpha."""
    first, second = (getattr(v, name, None) or v.alpha for name in ("alpha1", "alpha2"))
    product = _weight(first, v.theta1, j + 1) * _weight(second, v.theta2, k)
    return product * (j + 1) / (j + k + 1) - (_weight(second, v.theta2, 0) if j == k == 0 else 0)


_AT = {"alpha": 0.5, "theta": 1.5, "lam": 1.2, "beta": 3}
_PAIR = {"theta1": 1.5, "theta2": 2.5, "lam": 1.2, "beta": 3}
_MOMENT, _POWER = value_of(MODEL, "moment", "r"), density_power_of(MODEL, "c")
_RELIABILITY = reliability_of(MODEL)
CLAIMS = [
    *(
        Claim(source, quantity, term, value_of(MODEL, method, "y"), _AT | {"alpha": alpha, "y": 4})
        for source, quantity, term, method in [
            ("(25)", "cdf", cdf, "cdf"),
            ("(26)", "density", density, "pdf"),
        ]
        for alpha in (0.5, 2.5)
    ),
    *(
        Claim("(27)", "moment", moment, _MOMENT, _AT | {"alpha": alpha, "r": 1})
        for alpha in (0.01, 0.5, 2, 2.5)
    ),
    Claim("(28)", "mgf", mgf, mgf_of(MODEL), _AT | {"t": 0.01}, dims=2),
    Claim("4.5", "Renyi integral", renyi, _POWER, _AT | {"c": 2}),
    Claim("4.5", "Renyi integral", corrected_renyi, _POWER, _AT | {"c": 2}, corrected=True),
    Claim("(33)", "stress-strength", reliability, _RELIABILITY, {"alpha": 0.5} | _PAIR, dims=2),
    *(
        Claim(
            "(34)",
            "stress-strength",
            reliability,
            _RELIABILITY,
            {"alpha1": alpha, "alpha2": 0.7} | _PAIR,
            dims=2,
        )
        for alpha in (1.4, 2.5)
    ),
]
