"""Questions about two distributions."""

from __future__ import annotations

import numpy as np

from genfam.api.described import Values
from genfam.api.distribution import Distribution
from genfam.errors import FamilyError, ParameterError
from genfam.properties import two_laws
from genfam.properties.batch import Batch, flatten
from genfam.properties.two_laws import StochasticOrders


def _batches(**pair: Distribution) -> tuple[list[Batch], tuple[int, ...]]:
    for role, d in pair.items():
        if not isinstance(d, Distribution):
            remedy = (
                "Convert one of SciPy's with gf.from_scipy."
                if any(kind.__module__.startswith("scipy.") for kind in type(d).__mro__)
                else "Call a family with its values, or take a fit's .distribution."
            )
            raise FamilyError(f"{role} must be a distribution; got {d!r:.80}. {remedy}")
    shapes = [d.shape for d in pair.values()]
    try:
        shape = np.broadcast_shapes(*shapes)
    except ValueError:
        raise ParameterError(
            f"Parameters of shapes {shapes[0]} and {shapes[1]} do not broadcast."
        ) from None
    return [flatten(d._model, d._values, np.zeros(shape))[0] for d in pair.values()], shape


def stress_strength(strength: Distribution, stress: Distribution) -> Values:
    """P(strength > stress) for independent variables. Their parameters broadcast.

    >>> from genfam.baselines import exponential
    >>> print(round(stress_strength(exponential(scale=3), exponential(scale=1)), 9))
    0.75
    """
    batches, shape = _batches(strength=strength, stress=stress)
    with np.errstate(all="ignore"):
        return two_laws.stress_strength(*batches).reshape(shape)[()]


def stochastic_orders(x: Distribution, y: Distribution) -> StochasticOrders:
    """Check numerically the likelihood-ratio, hazard, reversed-hazard and usual orders.

    >>> from genfam.baselines import exponential
    >>> stochastic_orders(exponential(scale=1), exponential(scale=3)).likelihood_ratio
    'x <= y'
    """
    batches, shape = _batches(x=x, y=y)
    if shape:
        raise ParameterError(
            f"stochastic_orders compares two single distributions, but the parameters have shape "
            f"{shape}. Call it for each pair."
        )
    with np.errstate(all="ignore"):
        return two_laws.stochastic_orders(*batches)
