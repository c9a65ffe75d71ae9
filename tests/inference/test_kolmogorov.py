"""The law of the Kolmogorov-Smirnov distance."""

import numpy as np
import pytest
from scipy import stats

from genfam.inference.kolmogorov import ks_pvalue


@pytest.mark.parametrize("n", [1, 2, 7, 50, 140, 3000])
def test_the_law_of_the_distance(n):
    # SciPy is exact up to 140 values.
    distances = np.r_[np.linspace(0, 1, 12), np.linspace(0, 2.2, 12) / np.sqrt(n), 0.5 / n, 1 / n]
    distances = distances[distances <= 1]
    found = [ks_pvalue(distance, n) for distance in distances]
    assert found == pytest.approx(stats.kstwo.sf(distances, n), rel=1e-9, abs=0)
