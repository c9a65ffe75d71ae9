"""The usual way: the printed formulas typed into NumPy, and a general-purpose optimiser."""

import numpy as np
from scipy import optimize, special

SHAPE, POWER, SCALE = (0.03, 60), (1e-3, 1e3), (1e-9, 1e9)


def _from_hazard(cumulative, rate):
    return 1 - np.exp(-cumulative), rate * np.exp(-cumulative)


def _weibull(x, shape, scale):
    return _from_hazard((x / scale) ** shape, shape / scale * (x / scale) ** (shape - 1))


def _inverse_weibull(x, shape, scale):
    cdf = np.exp(-((scale / x) ** shape))
    return cdf, shape / x * (scale / x) ** shape * cdf


def _flexible(x, alpha, beta):
    cumulative = np.exp(alpha * x - beta / x)
    return _from_hazard(cumulative, (alpha + beta / x**2) * cumulative)


def _new_modified(x, alpha, theta, beta, gamma, lam):
    first, second = alpha * x**theta, beta * x**gamma * np.exp(lam * x)
    return _from_hazard(first + second, (theta * first + (gamma + lam * x) * second) / x)


def _beta(g, a, b):
    return special.betainc(a, b, g), g ** (a - 1) * (1 - g) ** (b - 1) / special.beta(a, b)


def _reflected_gb1(g, a, b, c):
    cdf, pdf = _beta((1 - g) ** c, a, b)
    return 1 - cdf, pdf * c * (1 - g) ** (c - 1)


def _gamma_zb(g, delta):
    hazard = -np.log(1 - g)
    return special.gammainc(delta, hazard), hazard ** (delta - 1) / special.gamma(delta)


def _negative_binomial(g, alpha, theta):
    base, factor = g + alpha * (1 - g), alpha**theta / (1 - alpha**theta)
    return 1 - factor * (base**-theta - 1), factor * theta * (1 - alpha) * base ** (-theta - 1)


BASELINES = {
    "weibull": (_weibull, [SHAPE, SCALE]),
    "inverse_weibull": (_inverse_weibull, [SHAPE, SCALE]),
    "flexible_weibull": (_flexible, [(1e-5, 1e3)] * 2),
    "new_modified_weibull": (_new_modified, [SCALE, SHAPE, SCALE, SHAPE, POWER]),
}
GENERATORS = {
    "exponentiated": (lambda g, a: (g**a, a * g ** (a - 1)), 1),
    "lehmann2": (lambda g, b: (1 - (1 - g) ** b, b * (1 - g) ** (b - 1)), 1),
    "kumaraswamy": (
        lambda g, a, b: (1 - (1 - g**a) ** b, a * b * g ** (a - 1) * (1 - g**a) ** (b - 1)),
        2,
    ),
    "marshall_olkin": (lambda g, a: (g / (g + a * (1 - g)), a / (g + a * (1 - g)) ** 2), 1),
    "truncated_negative_binomial": (_negative_binomial, 2),
    "beta": (_beta, 2),
    "reflected_gb1": (_reflected_gb1, 3),
    "gamma_zb": (_gamma_zb, 1),
}


def family(text):
    """The function (x, *values) -> (cdf, pdf) of a nesting, and a box for its values."""
    name, _, rest = text.rstrip(")").partition("(")
    if not rest:
        return BASELINES[name]
    inner, box = family(rest)

    def inverse(x, *values):
        cdf, pdf = inner(1 / x, *values)
        return 1 - cdf, pdf / x**2

    def generated(x, *values):
        cdf, pdf = inner(x, *values[: len(box)])
        cdf, factor = GENERATORS[name][0](cdf, *values[len(box) :])
        return cdf, pdf * factor

    return (inverse, box) if name == "inverse" else (generated, box + [POWER] * GENERATORS[name][1])


def minus_loglik(logs, function, x, event):
    with np.errstate(all="ignore"):
        cdf, pdf = function(x, *np.exp(logs))
        total = np.log(pdf if event is None else np.where(event, pdf, 1 - cdf)).sum()
    return -total if np.isfinite(total) else 1e10


def evolve(text, x, event, tol=0.01):
    """Differential evolution on the data over its median, by default with SciPy's settings."""
    (function, box), unit = family(text), np.median(x)
    args = function, x / unit, None if event.all() else event
    found = optimize.differential_evolution(minus_loglik, np.log(box), args, tol=tol, seed=0)
    return -found.fun - event.sum() * np.log(unit)


def _exponentiated_weibull(logs, x):
    shape, scale, a = np.exp(logs)
    z = (x / scale) ** shape
    terms = (
        np.log(a * shape / scale)
        + (shape - 1) * np.log(x / scale)
        - z
        + (a - 1) * np.log(1 - np.exp(-z))
    )
    return -terms.sum()


def descend(x, start):
    """L-BFGS-B on the exponentiated Weibull's log-likelihood."""
    with np.errstate(all="ignore"):
        return -optimize.minimize(_exponentiated_weibull, np.log(start), (x,), "L-BFGS-B").fun
