"""Recompute the values in tails.json at its points, in mpmath and without genfam.

    PYTHONPATH=tests python tests/reference/make_tails.py [--write]

The values come from the textbook cdfs in oracle.py, with enough digits for the deepest tail of any
layer. Some tails are near exp(-1e12), where no precision lets 1 - cdf survive. For those, each
formula is written here for the pair (cdf, sf), neither being found from the other by subtraction.
"""

import argparse
import json
import math
from pathlib import Path

import oracle
from oracle import mp

NAMES = ("logpdf", "logcdf", "logsf")
DIGITS = 120
DEEPEST = 400
"""The textbook is used while no tail is below 10 to the minus this."""


def _log(g, s):
    return mp.log(g) if g < s else mp.log1p(-s)


def _hazard(cumulative):
    return -mp.expm1(-cumulative), mp.exp(-cumulative)


def _power(g, s, a):
    return _hazard(-a * _log(g, s))[::-1]


def _lehmann(g, s, b):
    return _power(s, g, b)[::-1]


def _shares(p, q):
    return p / (p + q), q / (p + q)


def _beta(g, s, a, b):
    if s < g:
        return _beta(s, g, b, a)[::-1]
    cdf = mp.betainc(a, b, 0, g, regularized=True)
    return cdf, 1 - cdf if cdf < 0.99 or g < 1e-40 else mp.betainc(b, a, 0, s, regularized=True)


def _gamma(g, s, delta):
    t = -_log(s, g)
    if t < delta + 1:
        cdf = mp.gammainc(delta, 0, t, regularized=True)
        return cdf, 1 - cdf
    sf = mp.gammainc(delta, t, mp.inf, regularized=True)
    return 1 - sf, sf


def _linnik(g, s, c, theta):
    return _shares(
        -mp.expm1(-theta * mp.log1p(c * g)),
        (1 + c) ** -theta * mp.expm1(-theta * mp.log1p(-c * s / (1 + c))),
    )


BASELINES = {
    "weibull": lambda x, shape, scale: _hazard((x / scale) ** shape),
    "inverse_weibull": lambda x, shape, scale: _hazard((scale / x) ** shape)[::-1],
    "flexible_weibull": lambda x, alpha, beta: _hazard(mp.exp(alpha * x - beta / x)),
    "new_modified_weibull": lambda x, alpha, theta, beta, gamma, lam: _hazard(
        alpha * x**theta + beta * x**gamma * mp.exp(lam * x)
    ),
    "exponential": lambda x, scale: _hazard(x / scale),
    "lognormal": lambda x, mu, sigma: (
        mp.ncdf((mp.log(x) - mu) / sigma),
        mp.ncdf((mu - mp.log(x)) / sigma),
    ),
    "loglogistic": lambda x, shape, scale: _shares((x / scale) ** shape, 1),
}
GENERATORS = {
    "exponentiated": _power,
    "lehmann2": _lehmann,
    "kumaraswamy": lambda g, s, a, b: _lehmann(*_power(g, s, a), b),
    "exponentiated_generalized": lambda g, s, a, b: _power(*_lehmann(g, s, a), b),
    "beta": _beta,
    "gb1": lambda g, s, a, b, c: _beta(*_power(g, s, c), a, b),
    "reflected_gb1": lambda g, s, a, b, c: _beta(*_power(s, g, c), a, b)[::-1],
    "gamma_zb": _gamma,
    "gamma_rb": lambda g, s, delta: _gamma(s, g, delta)[::-1],
    "marshall_olkin": lambda g, s, alpha: _shares(g, alpha * s),
    "truncated_negative_binomial": lambda g, s, alpha, theta: _linnik(g, s, 1 / alpha - 1, theta),
    "truncated_mittag_leffler": lambda g, s, beta, c: _shares(
        (1 + c) * _power(g, s, beta)[0], _power(g, s, beta)[1]
    ),
    "truncated_linnik": lambda g, s, beta, c, theta: _linnik(*_power(g, s, beta), c, theta),
    "poisson": lambda g, s, lam: (
        mp.expm1(lam * g) / mp.expm1(lam),
        mp.expm1(-lam * s) / mp.expm1(-lam),
    ),
    "logarithmic": lambda g, s, alpha: _shares(
        mp.log1p(-alpha * g), -mp.log1p(alpha * s / (1 - alpha))
    ),
    "transmuted": lambda g, s, lam: (g * (1 + lam * s), s * (1 - lam * g)),
    "odd_loglogistic": lambda g, s, a: _shares(g**a, s**a),
    "odd_weibull": lambda g, s, a, b: _hazard(a * (g / s) ** b),
}


def layers(text, values, x):
    """The cdf and sf of each layer of a nesting, the outermost last."""
    name, _, inner = text.rstrip(")").partition("(")
    if not inner:
        return [BASELINES[name](x, *values)]
    if name == "inverse":
        return [pair[::-1] for pair in layers(inner, values, 1 / x)]
    own = GENERATORS[name].__code__.co_argcount - 2
    below = layers(inner, values[:-own], x)
    return [*below, GENERATORS[name](*below[-1], *values[-own:])]


def from_pairs(text, values, x):
    """The three logs, however deep the tail."""
    with mp.workdps(DIGITS):
        values, x = [mp.mpf(v) for v in values], mp.mpf(x)
        cdf, sf = layers(text, values, x)[-1]
        step, smaller = x * mp.mpf(10) ** (-DIGITS // 3), int(sf < cdf)
        left, right = (layers(text, values, x + h)[-1][smaller] for h in (-step, step))
        pdf = min(cdf, sf) * abs(mp.log(right / left)) / (2 * step)
        return float(mp.log(pdf)), float(_log(cdf, sf)), float(_log(sf, cdf))


def from_textbook(text, values, x):
    """The three logs, or None if a tail is too deep."""
    with mp.workdps(DIGITS):
        pairs = layers(text, [mp.mpf(v) for v in values], mp.mpf(x))
        depth = -mp.log10(min(map(min, pairs)))
    if depth > DEEPEST:
        return None
    with mp.workdps(DIGITS + 2 * int(depth)):
        cdf = oracle.cdf(text, values, x)
        return tuple(float(mp.log(p)) for p in (oracle.pdf(text, values, x), cdf, 1 - cdf))


def recomputed(row):
    at = row["family"], row["values"], row["x"]
    return row | dict(zip(NAMES, from_textbook(*at) or from_pairs(*at), strict=True))


def agree(old, new):
    return all(math.isclose(old[name], new[name], rel_tol=1e-15, abs_tol=1e-15) for name in NAMES)


def main():
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--write", action="store_true", help="replace the file's values")
    write, old = parser.parse_args().write, oracle.reference("tails")
    new = [recomputed(row) for row in old]
    differing = [(a, b) for a, b in zip(old, new, strict=True) if not agree(a, b)]
    for before, after in differing:
        print(f"- {before}\n+ {after}")
    print(f"{len(old) - len(differing)} of {len(old)} rows agree.")
    if write:
        lines = ",\n".join(map(json.dumps, new))
        Path(__file__).with_name("tails.json").write_text(f"[\n{lines}\n]\n")
    return int(bool(differing) and not write)


if __name__ == "__main__":
    raise SystemExit(main())
