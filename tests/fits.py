"""What the tests of fitting share."""

import warnings

import numpy as np
import pytest

import genfam as gf

X = np.array([0.31, 0.52, 0.74, 0.9, 1.13, 1.37, 1.62, 2.05, 2.48, 3.3])
load = gf.datasets.load


def quiet(family, data, **options):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", gf.FitWarning)
        return gf.family(family).fit(data, **options)


def regress(family, data, covariates, **effects):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", gf.FitWarning)
        return gf.family(family).regress(data, covariates, **effects)


def doubtful(family, data, status):
    with pytest.warns(gf.FitWarning, match=status) as caught:
        fit = gf.family(family).fit(data)
    assert (fit.status, len(caught), caught[0].filename) == (status, 1, __file__)
    return fit
