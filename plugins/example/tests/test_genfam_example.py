import math

import pytest

import genfam as gf
from genfam.testing import parametrize_with_checks
from genfam_example import power_lindley, tangent


@parametrize_with_checks(power_lindley, tangent)
def test_conformance(check):
    check()


def test_both_are_found_by_name():
    d = gf.family("tangent(power_lindley)")(alpha=2, beta=1, a=1)
    assert d.cdf(2) == pytest.approx(math.tan(math.pi / 4 * (1 - 3 * math.exp(-4))))
