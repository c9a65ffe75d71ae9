"""Work in mpmath is counted, and bounded."""

import mpmath
import pytest

from genfam.numerics.special_functions import i0
from genfam.symbolic import multiprecision
from genfam.symbolic.elementary import exp, precise_exp
from genfam.symbolic.expr import symbol

Z = symbol("z")


def evaluations_allowed(formula, operations):
    with multiprecision.working(100) as ctx, multiprecision.limited(operations):
        for count in range(10 * operations):
            try:
                multiprecision.evaluate(ctx, [formula], {Z: ctx.one})
            except TimeoutError:
                return count
    return None


def test_a_limit_stops_a_calculation_and_a_costly_one_sooner():
    assert 0 < 10 * evaluations_allowed(i0(Z), 500) < evaluations_allowed(exp(Z), 500) <= 500
    with multiprecision.working(100) as ctx:
        assert multiprecision.evaluate(ctx, [exp(Z)], {Z: ctx.zero}) == [1]


@pytest.mark.parametrize("z", ["3.7e40", "-1.9e300"])
def test_the_exponential_of_a_vast_number(z):
    with multiprecision.working(100) as ctx:
        z = ctx.mpf(z)
        found = precise_exp(ctx, z)
    with mpmath.workprec(200):
        assert abs(mpmath.mpf(found) / mpmath.exp(mpmath.mpf(z)) - 1) < 1e-28
