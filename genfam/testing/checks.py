"""The checks of a plugin's functions. Each returns what it saw, or raises an `Outcome`."""

from __future__ import annotations

import functools
import itertools
import math
from collections.abc import Iterator

import numpy as np
from numpy.polynomial.legendre import leggauss

from genfam.api.family import Family
from genfam.api.generator import Generator
from genfam.errors import listing
from genfam.model.combination import Combination
from genfam.model.law import T, X
from genfam.model.steps import Density, Step
from genfam.registry import text
from genfam.registry.chains import plugin_from
from genfam.symbolic.calculus import gradient_and_hessian
from genfam.symbolic.expr import Array, symbol
from genfam.symbolic.program import compiled
from genfam.testing.reference import NoReferenceError, Reference
from genfam.testing.report import Status
from genfam.testing.subject import Case, Subject, cases_of, rounding

TOLERANCE = 1e-10
"""The error allowed in a log, relative to that log where it is larger than 1."""
_TAILS = np.array([0.4, 0.05, 1e-4, 1e-12, 1e-30, 1e-100])
_ENDS = {-1: "lower", 1: "upper"}
_NODES, _WEIGHTS = leggauss(10)


class Outcome(Exception):
    """A check ended other than by passing."""

    def __init__(self, detail: str, status: Status = "failed") -> None:
        super().__init__(detail)
        self.status = status


def _digits(error: float) -> int:
    return min(15, max(0, math.floor(-math.log10(max(error, 1e-16))))) if error < 1 else 0


def _error(got: Array, expected: Array, slack: Array | float = 0.0) -> Array:
    """The error of logs beyond `slack`; inf where one is missing."""
    gap = np.maximum(np.abs(got - expected) - slack, 0) / np.maximum(1, np.abs(expected))
    return np.where(got == expected, 0.0, np.where(np.isnan(gap), np.inf, gap))


def _with_cdf(subject: Subject) -> list[Case]:
    try:
        return [case for case in subject.draws(2) + subject.invalid if case.reference.has_cdf]
    except NoReferenceError:
        return []


def _written_limit(case: Case, side: int) -> None:
    values = [math.nan]
    for t in (2, 3, 4, 6, 10, 30, 100, 300, 1000):
        reference = case.reference
        value = float(reference.cdf(reference.point(side * t), 30 + t))
        if abs(value - (side > 0)) < 1e-12:
            return
        values += [] if math.isnan(value) else [value]
        if t >= 30 and len(values) > 2 and abs(values[-1] - values[-2]) < 1e-12:
            break
    if side > 0 and reference.is_defective and 0 < values[-1] < 1:
        if abs(values[-1] - values[-2]) < 1e-12 < abs(values[-1] - case.failing):
            raise Outcome(
                f"the cdf of {case} tends to {values[-1]:.12g}, but cdf(inf) is {case.failing:.12g}"
            )
        return
    *_, before, last = [math.nan, *(abs(value - (side > 0)) for value in values)]
    if not last < 0.9 * before:
        raise Outcome(
            f"the cdf of {case} tends to {values[-1]:.6g} at the {_ENDS[side]} end of the support, "
            f"and not to {int(side > 0)}"
        )


def limits(subject: Subject) -> str:
    """The cdf runs from 0 to 1, or to less if it is declared defective."""
    written = _with_cdf(subject)
    for case, side in itertools.product(written, _ENDS):
        _written_limit(case, side)
    for case in [] if written else subject.cases:
        law, t = case.distribution._model.law, np.sinh(np.linspace(-230, 230, 461))
        t = t[np.isfinite(case.run(law.x_at(T), t))]
        gaps = [np.nanmin(case.run(tail, t)) for tail in (law.p.log_cdf, law.p.log_sf)]
        if not max(gaps[:1] if law.limit else gaps) < math.log(0.01):
            low, high = math.exp(gaps[0]), -math.expm1(gaps[1])
            raise Outcome(f"the cdf of {case} runs only from {low:.6g} to {high:.6g}")
    return "the cdf runs from 0 to 1" + ", less any mass at infinity" * _is_defective(subject)


def _is_defective(subject: Subject) -> bool:
    return subject.cases[0].family._model.law.limit is not None


def _rise_with_each(case: Case, step: Combination) -> None:
    """One path through several cdfs may miss a fall that other families would meet."""
    own = {old: case.params[new] for old, new in _own_names(step, case.family).items()}
    levels = np.linspace(0.01, 0.99, 15 if len(step.cdfs) < 5 else 3)
    grid = np.meshgrid(*[levels] * len(step.cdfs), indexing="ij")
    program = compiled((*step.cdfs, *map(symbol, own)), (step.formula,))
    values = program.full(*grid, *map(np.float64, own.values()))[0]
    for axis, cdf in enumerate(step.cdfs):
        change = np.nan_to_num(np.diff(values, axis=axis))
        if change.min() < -1e-9:
            place = np.unravel_index(change.argmin(), change.shape)
            point = {c.op.name: levels[i] for c, i in zip(step.cdfs, place, strict=True)} | own
            raise Outcome(
                f"the cdf of {step.name} falls as {cdf.op.name} rises, at "
                + ", ".join(f"{name} = {value:.6g}" for name, value in point.items())
            )


def _written_rise(case: Case, count: int = 41, reach: float = 2.2) -> None:
    reference = case.reference
    places = np.sinh(np.linspace(-reach, reach, count))
    if reference.quantile:
        levels = [1 / (1 + reference.ctx.exp(-t)) for t in places]
        for u, v in itertools.pairwise(levels):
            if reference.quantile(v) < reference.quantile(u):
                raise Outcome(f"the quantile function of {case} falls at u = {float(u):.6g}")
        return
    points = [reference.point(t) for t in places]
    if reference.hazard:
        if negative := [x for x in points if reference.hazard(x) < 0]:
            raise Outcome(f"the hazard of {case} is negative at x = {float(negative[0]):.6g}")
        return
    if not reference.has_cdf:
        for x in points:
            if reference.density(x) < 0 and math.isnan(reference.log_density(x, 0)):
                raise Outcome(f"the density of {case} is negative at x = {float(x):.6g}")
        return
    values = [float(reference.cdf(x, 60)) for x in points]
    for (x, before), (y, after) in itertools.pairwise(zip(points, values, strict=True)):
        if after < before - 1e-14 * abs(before):
            raise Outcome(
                f"the cdf of {case} falls from {before:.6g} at x = {float(x):.6g} to {after:.6g} "
                f"at x = {float(y):.6g}"
            )


def monotone(subject: Subject) -> str:
    """The cdf never falls, at many values of the parameters."""
    cases = subject.draws(8)
    if isinstance(step := subject.step, Combination) and len(step.cdfs) > 1:
        for case in cases + subject.invalid:
            _rise_with_each(case, step)
    try:
        for case in cases[::3]:
            _written_rise(case)
        for case in subject.invalid:
            _written_rise(case, 601, 3.7)
    except NoReferenceError:
        pass
    for case in subject.invalid:
        case.family(**case.params)  # the refusal says what is wrong there
    cases += subject.extremes
    for case in cases:
        d = case.distribution
        x = d.ppf(np.linspace(0.001, 0.999, 60) * case.failing)
        first, last = np.clip(x[[0, -1]], -1e300, 1e300)
        x = np.sort([*x, *np.linspace(first, last, 60)])
        x = x[np.isnan(x) | (rounding(d, x) < 1e-6)]
        wrong = np.isnan(d.logpdf(x)) | ~(np.diff(d.cdf(x), prepend=0) >= -1e-9)
        if wrong.any():
            raise Outcome(f"the cdf of {case} does not rise at x = {x[wrong][0]:.6g}")
    return f"the cdf rises, for each of {len(cases)} sets of values"


def _edges(case: Case, depth: float, step: float) -> Array:
    """Coordinates that cut the law into smooth pieces, out to tails of about e^-depth."""
    d = case.distribution
    law, outer = d._model.law, np.arange(6 + step, depth + step, step)
    log_odds = np.concatenate([-outer[::-1], np.arange(-6, 6.1, step / 4), outer])
    edges = case.run(law.finite_coordinate_at(T), log_odds)
    if np.isnan(edges).any():
        raise Outcome(f"a quantile of {case} is NaN")
    # The map from x to the coordinate bends near 0, wherever the mass is.
    bends = np.sinh(np.arange(-700, 700, step / 8))
    marks = [case.run(law.support.coordinate(x), np.zeros(1))[0] for x in law.landmarks]
    edges, bends = edges[np.isfinite(edges)], np.append(bends, marks)
    return np.union1d(edges, bends[(bends > edges[0]) & (bends < edges[-1])])


def _rule(edges: Array) -> tuple[Array, Array]:
    half = np.diff(edges)[:, None] / 2
    return edges[:-1, None] + half * (1 + _NODES), half * _WEIGHTS


@functools.lru_cache(maxsize=8)
def _written_masses(case: Case) -> tuple[Array, Array]:
    """Edges, and the integral between each two of a density that has no written cdf."""
    edges = _edges(case, 60, 4)
    nodes, weights = _rule(edges)
    masses = np.full(len(nodes), np.nan)
    middle = len(masses) // 2
    for panels in (range(middle, len(masses)), range(middle)[::-1]):
        for i in panels:
            logs = list(map(case.reference.log_density_in_coordinate, nodes[i]))
            masses[i] = weights[i] @ np.exp(logs)
            if np.isnan(masses[i]):
                break
    known = np.flatnonzero(~np.isnan(masses))
    if not known.size or not masses[known[[0, -1]]].max() < 1e-12 * masses[known].sum():
        raise NoReferenceError(f"the density of {case} is out of mpmath's reach as it is written")
    return edges[known[0] : known[-1] + 2], masses[known]


def density(subject: Subject) -> str:
    """The density integrates to 1, and on the way to the cdf."""
    worst = 0.0
    for case in subject.cases:
        if isinstance(subject.step, Density):
            written = _written_masses(case)[1].sum()
            if not abs(written - 1) < 1e-8:
                raise Outcome(f"the density of {case} integrates to {written:.9g}")
        law, edges = case.family._model.law, _edges(case, 26, 0.5)
        nodes, weights = _rule(edges)
        sums = (weights * np.exp(case.run(law.p.log_density, nodes))).sum(axis=1).cumsum()
        gap = np.abs(sums - np.exp(case.run(law.p.log_cdf, edges[1:]))).max()
        if not abs(sums[-1] - case.failing) < 1e-8:
            raise Outcome(f"the density of {case} integrates to {sums[-1]:.9g}")
        if not gap < 1e-8:
            raise Outcome(f"the integral of the density of {case} misses its cdf by {gap:.2g}")
        worst = max(worst, gap)
    total = "its limit" if _is_defective(subject) else "1"
    return f"it integrates to the cdf and to {total}, to {_digits(worst)} digits"


def quantiles(subject: Subject) -> str:
    """The quantiles invert the cdf and the survival function."""
    worst = 0.0
    for case in subject.cases:
        d = case.distribution
        tails = case.failing * (_TAILS if _has_reference(case) else _TAILS[:3])
        for inverse, tail, p in ((d.ppf, d.logcdf, tails), (d.isf, d.logsf, d.sf(np.inf) + tails)):
            x = inverse(p)
            slack = rounding(d, x)
            error = np.where(slack > 0.01, 0, _error(tail(x), np.log(p), slack))
            if error[i := error.argmax()] > TOLERANCE:
                raise Outcome(
                    f"for {case}, {inverse.__name__}({p[i]:g}) is {x[i]:.15g}, where the tail is "
                    f"{np.exp(tail(x[i])):.12g}"
                )
            worst = max(worst, error[i])
    return f"they invert both tails, to {_digits(worst)} digits"


def _has_reference(case: Case) -> bool:
    try:
        return case.reference is not None
    except NoReferenceError:
        return False


def _written_logs(reference: Reference, x: Array, side: int, about: Array) -> Array:
    pairs = [
        (reference.log_tail(v, side, size), reference.log_density(v, size))
        for v, size in zip(x, about, strict=True)
    ]
    return np.reshape(pairs, (-1, 2)).T


def _integrated_logs(case: Case, side: int) -> tuple[Array, Array]:
    edges, masses = _written_masses(case)
    shares = masses[::-side] / masses.sum()
    tails, x = (
        np.cumsum(shares)[:-1],
        case.run(case.family._model.law.x_at(T), edges[::-side])[1:-1],
    )
    kept = (tails > 1e12 * shares[0]) & (tails < 0.5)
    x, log_tail = x[kept], np.log(tails[kept])
    log_pdf = np.array(list(map(case.reference.log_density, x, log_tail))) - np.log(masses.sum())
    return x, np.array([log_tail, log_pdf])


def _tail_references(case: Case, side: int) -> tuple[Array, Array, Array]:
    """Points in one tail; the logs of the tail and the density there; and how sure those are."""
    d, reference, doubt = case.distribution, case.reference, 0.0
    if reference.has_cdf:
        x = case.tail_points(_TAILS, side)
        if np.isnan(x).any() and not np.isnan(float(reference.cdf(reference.point(0), 30))):
            raise Outcome(f"a quantile of {case} is NaN")
        inside = rounding(d, x) < 0.01
        x, about = x[inside], np.log(_TAILS[inside])
        logs = _written_logs(reference, x, side, about)
        if reference.has_rounded_constants:
            nudged = Reference(d._model, case.params, nudged=True)
            doubt = 2 * np.abs(_written_logs(nudged, x, side, about) - logs).max(axis=0)
    else:
        x, logs = _integrated_logs(case, side)
    slack = rounding(d, x) + doubt
    # As it is written, a formula may need more digits than can be afforded.
    kept = (slack < 0.01) & ~np.isnan(logs).any(axis=0)
    return x[kept], logs[:, kept], slack[kept]


def _tail(subject: Subject, side: int) -> str:
    worst, deepest, obstacle = 0.0, 0.0, "no point of this tail is within mpmath's reach"
    # Only a written cdf can be followed to extreme values, and there 9 digits are promised.
    extremes = [c for c in subject.extremes if _has_reference(c) and c.reference.is_explicit]
    for case in subject.cases + extremes:
        d, tolerance = case.distribution, 10 * TOLERANCE if case in extremes else TOLERANCE
        try:
            x, (log_tail, log_pdf), slack = _tail_references(case, side)
        except NoReferenceError as reason:
            obstacle = str(reason)
            continue
        if not x.size:
            continue
        for function, expected in (
            (d.logcdf if side < 0 else d.logsf, log_tail),
            (d.logpdf, log_pdf),
        ):
            got = function(x)
            error = _error(got, expected, slack)
            if error[i := error.argmax()] > tolerance:
                raise Outcome(
                    f"for {case}, {function.__name__}({x[i]:.15g}) is {got[i]:.15g} but the "
                    f"formula gives {expected[i]:.15g}: {_digits(error[i])} digits are kept"
                )
            worst = worst if case in extremes else max(worst, error[i])
        deepest = min(deepest, log_tail.min())
    if not deepest:
        raise Outcome(obstacle, "skipped")
    return f"{_digits(worst)} digits agree with mpmath, out to a tail of {math.exp(deepest):.0e}"


def lower_tail(subject: Subject) -> str:
    """logcdf and logpdf keep their digits far to the left."""
    return _tail(subject, -1)


def upper_tail(subject: Subject) -> str:
    """logsf and logpdf keep their digits far to the right."""
    return _tail(subject, 1)


def _derivative_errors(case: Case) -> Iterator[tuple[str, float]]:
    d = case.distribution
    model, law = d._model, d._model.law
    inputs, variables = (T, *model.inputs), (T, *(p.symbol for p in model.free))
    x = d.ppf(np.array([0.02, 0.3, 0.6, 0.97]) * case.failing)
    t = compiled((X, *model.inputs), (law.support.coordinate(X),)).full(x, *d._values)[0]
    at = dict(zip(inputs, [t[np.isfinite(t), None], *d._values], strict=True))
    rooms = [0.3] + [
        min(v - p.domain.low, p.domain.high - v, 1 + abs(v))
        for p in model.free
        for v in [case.params[p.name]]
    ]
    for label, formula in (("log-density", law.p.log_density), ("log survival", law.p.log_sf)):
        both = gradient_and_hessian(formula, variables)
        first = both[: len(variables)]
        pairs = itertools.combinations_with_replacement(range(len(variables)), 2)
        second = dict(zip(pairs, both[len(variables) :], strict=True))
        lower = compiled(inputs, (formula, *first))
        higher = compiled(inputs, tuple(both)).full(*at.values())
        exact = dict(zip([*((i,) for i in range(len(first))), *second], higher, strict=True))
        for i, (variable, room) in enumerate(zip(variables, rooms, strict=True)):
            # Five-point differences with two steps, of which the better one counts.
            steps = room * np.array([1e-3, 3e-5])
            moved = at | {variable: at[variable] + np.outer(steps, [-2, -1, 1, 2]).ravel()}
            for j, values in enumerate(lower.full(*moved.values()), -1):
                slope = values.reshape(-1, 2, 4) @ np.array([1, -8, 8, -1]) / (12 * steps)
                index = (i,) if j < 0 else (min(i, j), max(i, j))
                error = _error(exact[index] * room, slope * room).min(axis=1).max(initial=0)
                names = listing("x" if k == 0 else variables[k].op.name for k in index)
                yield f"the derivative of the {label} in {names}", error


def derivatives(subject: Subject) -> str:
    """First and second derivatives agree with differences, at the claimed special cases too."""
    first = subject.cases[0]
    special = (
        Case(first.family, first.params | held) for held, _ in _claims(subject, first.family)
    )
    interior = [
        case
        for case in special
        if case.is_admitted()
        and all(v.interior.contains(case.params[n]) for n, v in case.family.domains.items())
        and not case.family._model.law.constraints
    ]
    worst = 0.0
    for case in [first, *interior]:
        for what, error in _derivative_errors(case):
            if error > 1e-5:
                raise Outcome(f"for {case}, {what} is out by {error:.2g}")
            worst = max(worst, error)
    return f"the first and second agree with differences, to {_digits(worst)} digits"


def _own_names(step: Step, family: Family) -> dict[str, str]:
    """What the plugin's parameters are called in the family. Those of further cdfs come first."""
    own, names = [p.name for p in step.parameters], family._model.layers[-1].names
    return dict(zip(own, names[len(names) - len(own) :], strict=True))


def _claims(subject: Subject, family: Family) -> list[tuple[dict[str, float], object]]:
    """The claimed special cases, in the names that the parameters have in this family."""
    if (step := subject.step) is None:
        return []
    names = _own_names(step, family)
    return [({names.get(n, n): v for n, v in held}, same) for held, same in step.special_cases]


def _claimed(subject: Subject, same: object, inner: Family) -> Family:
    if isinstance(subject.plugin, Family):
        return text.family(same)  # type: ignore[arg-type]
    if same is None:
        return inner
    generator = plugin_from(same) if isinstance(same, str) else same
    if not isinstance(generator, Generator):
        raise Outcome(f"a generator's special case is a generator, its text or None; got {same!r}")
    return generator(inner, *subject.arguments(generator, inner)[1:])


def special_cases(subject: Subject) -> str:
    """Each claimed special case is the law that it is said to be."""
    inner = subject.inners[0]
    whole = subject.applied(inner)
    if not (claims := _claims(subject, whole)):
        raise Outcome("none is claimed", "skipped")
    for held, same in claims:
        family, other = whole.fix(**held), _claimed(subject, same, inner)
        claim = f"{family} is claimed to be {other}"
        if len(family.parameters) != len(other.parameters):
            raise Outcome(
                f"{claim}, but its free parameters are {listing(family.parameters)}, against "
                f"{listing(other.parameters)}"
            )
        if not (cases := list(itertools.islice(cases_of(family, 1.2, 0), 3))):
            raise Outcome(f"{claim}, but no admissible values were found for it")
        for case in cases:
            d, expected = case.distribution, other(*case.params.values())
            x = np.concatenate([expected.ppf(_TAILS[:4]), expected.isf(_TAILS[:4])])
            for name in ("logcdf", "logsf"):
                got, wanted = getattr(d, name)(x), getattr(expected, name)(x)
                error = _error(got, wanted, np.minimum(rounding(expected, x), 1))
                if error[i := error.argmax()] > TOLERANCE:
                    raise Outcome(
                        f"{claim}, but for {case}, {name}({x[i]:.6g}) is {got[i]:.9g}, against "
                        f"{wanted[i]:.9g}"
                    )
    return f"{len(claims)} of {len(claims)} hold"
