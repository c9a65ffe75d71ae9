"""An example plugin for genfam: one baseline and one generator."""

import genfam as gf
from genfam.formula import Expr, exp, pi, tan


@gf.baseline(
    gives="sf", alpha=gf.positive, beta=gf.positive, special_cases=[({"alpha": 1}, "lindley")]
)
def power_lindley(x: Expr, alpha: Expr, beta: Expr) -> Expr:
    """F = 1 - (1 + beta x^alpha/(1 + beta)) exp(-beta x^alpha).

    X^alpha has the Lindley law.
    """
    return (1 + beta * x**alpha / (1 + beta)) * exp(-beta * x**alpha)


@gf.generator(a=gf.positive)
def tangent(G: Expr, a: Expr) -> Expr:
    """F = tan(pi G^a/4)."""
    return tan(pi / 4 * G**a)


@gf.hookimpl
def genfam_baselines() -> list[gf.Family]:
    return [power_lindley]


@gf.hookimpl
def genfam_generators() -> list[gf.Generator]:
    return [tangent]
