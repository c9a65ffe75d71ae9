"""The series of the exponentiated inverse flexible Weibull, EIFW."""

from __future__ import annotations

from typing import Any

from mpmath import factorial, gamma

from genfam_papers.series.claim import Claim, Values, mgf_of, value_of

MODEL = "elmorshedy.EIFW"


def moment(v: Values, j: int, k: int, shift: int = 1) -> Any:
    s = v.r - k
    top = (-1) ** j * v.lam ** (j + 1) * v.alpha**k * gamma(s - 1)
    bottom = factorial(j) * factorial(k) * v.beta ** (s - 1) * (j + 1) ** (s - k + 1)
    return top / bottom * (s * (s + shift) / v.beta + v.alpha * (j + 1) ** 2)


def corrected_moment(v: Values, j: int, k: int) -> Any:
    """With the slip in the bracket mended. That is no repair: the termwise integrals diverge."""
    return moment(v, j, k, shift=-1)


def mgf(v: Values, r: int, j: int, k: int) -> Any:
    return v.t**r / factorial(r) * moment(Values(**vars(v), r=r), j, k)


_AT = {"alpha": 0.5, "beta": 0.8, "lam": 1.5}
_MOMENT = value_of(MODEL, "moment", "r")
CLAIMS = [
    *(Claim("(11)", "moment", moment, _MOMENT, _AT | {"r": r}, dims=2) for r in (1, 2, 1.5)),
    Claim("(11)", "moment", corrected_moment, _MOMENT, _AT | {"r": 1.5}, corrected=True, dims=2),
    Claim("(16)", "mgf", mgf, mgf_of(MODEL), _AT | {"t": 0.2}, dims=3),
]
