"""Whether, and where, a distribution lies inside a family."""

from __future__ import annotations

from typing import Literal

import attrs
import numpy as np

from genfam.likelihood.estimators import LEVEL, METHODS
from genfam.likelihood.objective import Objective
from genfam.likelihood.observations import Observations
from genfam.likelihood.redundancy import redundancy
from genfam.likelihood.structure import Structure
from genfam.likelihood.terms import Term
from genfam.model.law import X
from genfam.model.probability import Scale
from genfam.optimize import multistart
from genfam.optimize.diagnosis import diagnose
from genfam.optimize.pruning import winners
from genfam.symbolic.expr import Array

_LOG_ODDS = np.linspace(-9, 9, 41)
_WEIGHT, _MISFIT = 100, 0.02
"""Of a squared error in log odds, and the largest sum of them at which two laws are one. That is an
error of 0.002 at each quantile, which a limit at the end of floating point still meets."""


def embedding(
    small: Structure, values: Array, large: Structure
) -> Literal["interior", "boundary", "outside"]:
    """Fit the large family to the small one's exact quantiles, and see what kind of point that is.

    "boundary" covers all that voids the chi-squared law: a bound, a limit, or parameters that
    lose their effect there.
    """
    x = small.quantiles(values[None], _LOG_ODDS)
    low, high = large.outer_ends(large.laws[0].support)
    if not np.all((x > low) & (x < high)):
        return "outside"
    law, own = large.laws[0], small.laws[0]
    log_odds = small.run([own.at(own.p.to(Scale.ODDS).u, X)], values[None], x)[0]
    fitted = law.at(law.p.to(Scale.ODDS).u, X)
    term = Term(-_WEIGHT * (fitted - LEVEL) ** 2, {X: x, LEVEL: log_odds})
    runs = multistart.search(
        attrs.evolve(Objective.of(large, Observations.exact(x), METHODS["mle"]), terms=[term])
    )
    best = runs[winners(runs, np.isfinite(runs.local.value))]
    if not len(best.z) or best.local.value[0] < -_MISFIT:
        return "outside"
    found = diagnose(best)
    irregular = (
        found.diverging[0] or found.on_bound.any() or found.n_params[0] < redundancy(large).rank
    )
    return "boundary" if irregular else "interior"
