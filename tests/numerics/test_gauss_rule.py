"""Condensed data has the same sums as the whole."""

import numpy as np
import pytest
from numpy.polynomial import legendre

from genfam.numerics.gauss_rule import condensed, gauss_rule


def test_a_rule_for_a_fine_grid_is_gauss_legendre():
    x, weights = legendre.leggauss(40)
    nodes, shares = gauss_rule(x[None], weights[None], 5)
    np.testing.assert_allclose([nodes[0], shares[0]], legendre.leggauss(5), atol=1e-13)


def test_few_distinct_points_are_their_own_rule():
    nodes, weights = gauss_rule(np.repeat([[2.0, 3.0]], [30, 10], axis=1), None, 7)
    used = weights > 0
    assert nodes[used] == pytest.approx([2, 3])
    assert weights[used] == pytest.approx([30, 10])


@pytest.mark.parametrize("weighted", [False, True])
@pytest.mark.parametrize("law", ["standard_normal", "standard_exponential", "standard_cauchy"])
def test_smooth_sums_are_kept(law, weighted):
    rng = np.random.default_rng(0)
    x = np.sort(getattr(rng, law)((2, 50_000)), axis=1)
    weights = rng.uniform(0, 3, x.shape) if weighted else np.ones(x.shape)
    nodes, shares, _ = condensed(x, weights if weighted else None)
    assert nodes.shape[1] < 600
    for function in (np.arctan, lambda x: np.log1p(x * x), np.ones_like):
        assert np.vecdot(shares, function(nodes)) == pytest.approx(
            np.vecdot(weights, function(x)), abs=1e-7, rel=0
        )
