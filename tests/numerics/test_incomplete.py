"""The tails of the beta and gamma laws, and their derivatives in the shapes."""

import mpmath
import numpy as np
import pytest

from genfam.numerics import incomplete
from genfam.symbolic.calculus import gradient_and_hessian
from genfam.symbolic.elementary import exp
from genfam.symbolic.expr import symbol
from genfam.symbolic.program import Program

VARIABLES = LOG_A, LOG_B, T = tuple(map(symbol, ("log_a", "log_b", "t")))
ORDERS = [(0, 0, 0), *np.eye(3, dtype=int)]
ORDERS += [ORDERS[1 + i] + ORDERS[1 + j] for i, j in zip(*np.triu_indices(3), strict=True)]


def beta(log_a, log_b, t):
    a, b, x = mpmath.exp(log_a), mpmath.exp(log_b), 1 / (1 + mpmath.exp(-t))
    return mpmath.log(mpmath.betainc(a, b, 0, x) / mpmath.betainc(b, a, 0, 1 - x))


def gamma(log_a, _, s):
    a, q = mpmath.exp(log_a), mpmath.exp(s)
    return mpmath.log(mpmath.gammainc(a, 0, q) / mpmath.gammainc(a, q))


@pytest.mark.parametrize("point", [(0.3, 1.1, -0.4), (-2.2, 0.4, -9.0), (2.5, -1.3, 3.9)])
@pytest.mark.parametrize(
    ("tail", "textbook"),
    [(incomplete.beta(exp(LOG_A), exp(LOG_B), T), beta), (incomplete.gamma(exp(LOG_A), T), gamma)],
    ids=["beta", "gamma"],
)
def test_log_odds_and_their_derivatives(tail, textbook, point):
    log_odds = tail.log_odds()[0]
    program = Program(VARIABLES, [log_odds, *gradient_and_hessian(log_odds, VARIABLES)])
    with mpmath.workdps(25):
        expected = [float(mpmath.diff(textbook, point, tuple(map(int, n)))) for n in ORDERS]
    at = list(map(np.float64, point))
    assert program(*at) == pytest.approx(expected, rel=1e-8, abs=1e-8)
    assert program.rough(*at) == pytest.approx(expected, rel=3e-2, abs=3e-2)
