"""An example plugin for genfam: one baseline and one generator."""

import numpy as np

import genfam as gf


@gf.baseline(
    gives="sf", alpha=gf.positive, beta=gf.positive, special_cases=[({"alpha": 1}, "lindley")]
)
def power_lindley(x, alpha, beta):
    """F = 1 - (1 + beta x^alpha/(1 + beta)) exp(-beta x^alpha).

    X^alpha has the Lindley law.
    """
    return (1 + beta * x**alpha / (1 + beta)) * np.exp(-beta * x**alpha)


@gf.generator(a=gf.positive)
def tangent(G, a):
    """F = tan(pi G^a/4)."""
    return np.tan(np.pi / 4 * G**a)


@gf.hookimpl
def genfam_baselines():
    return [power_lindley]


@gf.hookimpl
def genfam_generators():
    return [tangent]
