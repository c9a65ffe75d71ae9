"""The integrands of the properties, as formulas in `T` that stay finite where x overflows.

A name that starts with `log_` is the log of an absolute value. Integrals are over the whole line.
"""

from __future__ import annotations

from genfam.model.law import Law, Support, T
from genfam.numerics.logscale import logaddexp, softplus
from genfam.numerics.remainders import log_exprel
from genfam.symbolic.elementary import expm1, less, log, sign, where
from genfam.symbolic.expr import ONE, ZERO, Expr, as_expr

_TINY = as_expr(1e-307)


def absolute(z: Expr) -> Expr:
    """|z|."""
    return sign(z) * z


def times(factor: Expr, logarithm: Expr) -> Expr:
    """The log of a power, which is 0 at the exponent 0 even where the base is 0."""
    return where(less(ZERO, absolute(factor)), factor * logarithm, ZERO)


def _sum(offset: Expr, log_size: Expr) -> tuple[Expr, Expr]:
    """The log of |offset + exp(log_size)|, and the sign of that sum."""
    if offset is ZERO:
        return log_size, ONE
    log_offset = log(absolute(offset))
    excess, opposed = log_size - log_offset, less(offset, ZERO)
    difference = where(less(excess, ZERO), log_offset, log_size) + log(-expm1(-absolute(excess)))
    return (
        where(opposed, difference, logaddexp(log_offset, log_size)),
        where(opposed, sign(excess), ONE),
    )


def displacement(support: Support, point: Expr = ZERO) -> tuple[Expr, Expr]:
    """The log of |x - point|, and the sign of x - point."""
    low, high = support.low, support.high
    if high is None:
        return (log(absolute(T - point)), sign(T - point)) if low is None else _sum(low - point, T)
    if low is None:
        size, direction = _sum(point - high, -T)
        return size, -direction
    width, near_low = log(high - low), less(T, ZERO)
    up, down = _sum(low - point, width - softplus(-T)), _sum(point - high, width - softplus(T))
    return where(near_low, up[0], down[0]), where(near_low, up[1], -down[1])


def log_gap(support: Support, origin: Expr, offset: Expr) -> Expr:
    """log |x(origin + offset) - x(origin)|, which keeps its digits however small the offset."""
    size = absolute(offset) + _TINY
    if support.low is None and support.high is None:
        return log(size)
    if support.high is None:
        return origin + (log(size) + log_exprel(offset))
    if support.low is None:
        return (log(size) + log_exprel(-offset)) - origin
    side = sign(offset)
    ends = softplus(-side * (origin + offset)) + softplus(side * origin)
    return log(support.high - support.low) - ends + log(-expm1(-size))


def log_moment(law: Law, r: Expr) -> Expr:
    """For E |X|^r. The sign of x is `displacement(law.support)[1]`."""
    return times(r, displacement(law.support)[0]) + law.p.log_density


def log_weighted_moment(law: Law, k: Expr, l: Expr, m: Expr) -> Expr:
    """For E |X|^k F^l S^m."""
    log_cdf, log_sf = law.p.log_cdf, law.p.log_sf
    # The density is a rate times its smaller tail, and a negative power would cancel that tail.
    lower = law.log_reversed_hazard + (l + 1) * log_cdf + times(m, log_sf)
    upper = law.log_hazard + times(l, log_cdf) + (m + 1) * log_sf
    weight = where(less(log_cdf, log_sf), lower, upper) + law.support.log_stretch
    return times(k, displacement(law.support)[0]) + weight


def log_mgf(law: Law, t: Expr) -> Expr:
    """For E exp(t X)."""
    return times(t, law.x_at(T)) + law.p.log_density


def log_density_power(law: Law, order: Expr) -> Expr:
    """For the integral of pdf^order dx, from which the Renyi and Tsallis entropies follow."""
    return order * law.p.log_density + (1 - order) * law.support.log_stretch


def entropy(law: Law, order: Expr = ONE) -> tuple[Expr, Expr]:
    """(w, g) such that the Tsallis entropy is the integral of exp(w) g. Order 1 is Shannon's.

    This form does not cancel as the order approaches 1.
    """
    tilt = ZERO if order is ONE else log_exprel((order - 1) * law.log_pdf)
    return law.p.log_density + tilt, -law.log_pdf
