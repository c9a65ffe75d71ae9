"""Second derivatives, where several variables reach a formula through one node."""

import numpy as np
import oracle
import pytest
from hypothesis import assume, given, settings

import genfam as gf
from genfam.model.law import X
from genfam.symbolic.calculus import gradient_and_hessian
from genfam.symbolic.program import Program


def hessian(text, tail, point):
    """Of a log tail, in x and the parameters."""
    model = gf.family(text)._model
    variables = (X, *model.inputs)
    formula = model.law.at(getattr(model.law.p, tail), X)
    second = gradient_and_hessian(formula, variables)[len(variables) :]
    return Program(variables, second)(*map(np.float64, point))


def differences(function, point):
    unit = np.eye(len(point), dtype=int)
    pairs = zip(*np.triu_indices(len(point)), strict=True)
    return [float(oracle.mp.diff(function, point, (unit[i] + unit[j]).tolist())) for i, j in pairs]


@pytest.mark.slow
@settings(max_examples=15)
@given(oracle.compositions(depth=2))
def test_random_compositions(case):
    text, values = case
    point = [float(gf.family(text)(*values).ppf(0.4)), *values]
    assume(1e-3 < point[0] < 1e3)
    expected = differences(lambda x, *v: oracle.mp.log(oracle.cdf(text, v, x)), point)
    assert hessian(text, "log_cdf", point) == pytest.approx(expected, rel=1e-7, abs=1e-7)


@pytest.mark.parametrize("x", [-1.0, 0.2])
def test_a_branch_that_is_not_taken_does_no_harm(x):
    def log_sf(x, mu, sigma, scale, weight):
        other = oracle.mp.exp(-x / scale) if x > 0 else 1
        return oracle.mp.log(weight * oracle.mp.ncdf((mu - x) / sigma) + (1 - weight) * other)

    point = [x, 0.165, 0.759, 0.576, 0.359]
    found = hessian("mixture(normal, exponential)", "log_sf", point)
    assert found == pytest.approx(differences(log_sf, point), abs=1e-12)
