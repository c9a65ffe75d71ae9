"""The chance that a strength exceeds a stress, estimated from a sample of each."""

from __future__ import annotations

import functools
import math
from collections.abc import Iterable, Mapping
from concurrent.futures import Executor
from typing import Any, Literal

import attrs
import numpy as np
from scipy import special

from genfam.api.distribution import Distribution
from genfam.api.family import Family
from genfam.api.fit import Diagnosed, criterion
from genfam.api.pairs import stress_strength
from genfam.arguments import normal_quantile
from genfam.data.sample import as_sample
from genfam.errors import AccuracyWarning, DataError, FitWarning, ParameterError, listing, warn
from genfam.inference import intervals
from genfam.inference.estimate import Estimate, estimate
from genfam.likelihood.estimators import METHODS
from genfam.likelihood.objective import Objective
from genfam.likelihood.structure import Structure
from genfam.likelihood.transform import transform_of
from genfam.model.law import T
from genfam.model.model import Model
from genfam.model.parameters import Parameter, unused_names
from genfam.numerics.randomness import Seed, generator_from
from genfam.problems.base import OneSample, Problem
from genfam.properties.batch import flatten
from genfam.properties.integration import integrate
from genfam.registry import text
from genfam.status import NO_MAXIMUM, Status
from genfam.symbolic.calculus import gradient
from genfam.symbolic.expr import Array, Expr, substitute, symbol
from genfam.tables import Table

_ROLES = ("strength", "stress")
_WORST_FIRST = ("failed", "unbounded", "unidentified", "boundary", "converged")
_EVENT = "P(strength > stress)"
_AT_A_LIMIT = (
    f"The standard error of {_EVENT} takes that bound or limit as known, so it may be too small."
)


def _names(model: Model, shared: tuple[str, ...]) -> list[dict[str, str]]:
    """For each sample, what the family's parameters are called in the joint fit."""
    own, taken = [n for n in model.names if n not in shared], {p.name for p in model.parameters}
    return [
        {name: name for name in model.names}
        | dict(zip(own, unused_names((f"{name}_{role}" for name in own), taken), strict=True))
        for role in _ROLES
    ]


def _symbols(names: Mapping[str, str]) -> dict[Expr, Expr]:
    return {symbol(old): symbol(new) for old, new in names.items()}


@functools.lru_cache(maxsize=256)
def _structure(model: Model, shared: tuple[str, ...]) -> Structure:
    """The strength's parameters, the shared ones among them, and then the stress's own."""
    both = _names(model, shared)
    free = dict.fromkeys(
        Parameter(new[p.name], p.domain) for new in both for p in Structure.of(model).free
    )
    groups = tuple(
        (tuple(dict.fromkeys(new[name] for new in both for name in group)), sees_x)
        for group, sees_x in model.groups()
    )
    laws = tuple(model.law.replace(_symbols(new)) for new in both)
    return Structure(tuple(free), model.fixed, laws, groups)


@attrs.frozen
class _Pair(Problem):
    """Two samples from one family, with some parameters in common."""

    family: Family
    shared: tuple[str, ...]
    sides: tuple[OneSample, ...]

    @property
    def names(self) -> list[dict[str, str]]:
        return _names(self.family._model, self.shared)

    @property
    def structure(self) -> Structure:
        return _structure(self.family._model, self.shared)

    def _joined(self, parts: list[Objective]) -> Objective:
        terms = [
            attrs.evolve(
                term, formula=substitute(term.formula, _symbols(self.names[side])), law=side
            )
            for side, part in enumerate(parts)
            for term in part.terms
        ]
        standardisations = np.stack([part.standardisation for part in parts])
        middle, first, last = (
            standardisations[..., :2].mean(axis=0),
            standardisations[..., 2],
            standardisations[..., 3],
        )
        standardisation = np.column_stack([middle, first.min(axis=0), last.max(axis=0)])
        return Objective(
            transform_of(self.structure), terms, standardisation, parts[0].total + parts[1].total
        )

    def objective(self) -> Objective:
        return self._joined([side.objective() for side in self.sides])

    def resampled(self, rng: np.random.Generator, count: int) -> Objective:
        """Each sample is resampled by itself, so both keep their sizes."""
        return self._joined([side.resampled(rng, count) for side in self.sides])

    def distributions(self, values: Array) -> list[Distribution]:
        """The strength and the stress. The last axis of `values` runs over the parameters."""
        joint = dict(zip(self.structure.names, values.T, strict=True))
        return [self.family(**{old: joint[n] for old, n in new.items()}) for new in self.names]


def _guesses(pair: _Pair, alone: tuple[Estimate, ...]) -> list[dict[str, float]]:
    """Starts from the separate fits: both, with the shared values of either; and each for both."""
    points = [
        [dict(zip(new.values(), found.values.tolist(), strict=True)) for new in pair.names]
        for found in alone
    ]
    strength, stress = points[0][0], points[1][1]
    guesses = [strength | stress, stress | strength, *(first | second for first, second in points)]
    return [guess for guess in guesses if np.isfinite(list(guess.values())).all()]


def _side_by_side(parts: tuple[Estimate, ...]) -> Estimate:
    """Separate fits, as one."""
    first, second = parts
    zeros = np.zeros(first.root.shape)
    notes = (
        f"For the {role}: {note}" for role, p in zip(_ROLES, parts, strict=True) for note in p.notes
    )
    return Estimate(
        np.concatenate([first.values, second.values]),
        np.concatenate([first.se, second.se]),
        np.block([[first.root, zeros], [zeros, second.root]]),
        first.loglik + second.loglik,
        first.n_params + second.n_params,
        min(first.status, second.status, key=_WORST_FIRST.index),
        tuple(notes),
        (),
    )


def _slopes(pair: _Pair, values: Array, upper: int, wanted: Array) -> tuple[Array, Array]:
    """The wanted derivatives of the chance that side `upper` is the larger, and their errors.

    The integral runs over the other side's coordinate, whose range no parameter moves, and its
    integrand is continuous. So the derivative passes under the integral sign.
    """
    structure, sides = pair.structure, pair.distributions(values)
    top, base, other = structure.laws[upper], structure.laws[1 - upper], sides[1 - upper]
    batch = flatten(other._model, other._values)[0]
    batch = batch.bind(dict(zip(structure.symbols, values, strict=True)))
    low, high = (batch.coordinate(np.array([end])) for end in sides[upper].support())
    log_sf = top.p.log_sf if top.support == base.support else top.at(top.p.log_sf, base.x_at(T))
    slopes, errors = np.zeros((2, len(values)))
    for logs, start, stop in (
        (base.p.log_density, -np.inf, low),
        (base.p.log_density + log_sf, low, high),
    ):
        scores = gradient(logs, structure.symbols)
        for j in np.flatnonzero(wanted):
            part = integrate(batch, logs, scores[j], low=start, high=stop)
            slopes[j] += part.value[0]
            errors[j] += (part.error * np.exp(part.log_size))[0]
    return slopes, errors


def _standard_error(pair: _Pair, found: Estimate, upper: int) -> float:
    """The delta method. `upper` is the side less likely to be larger, so that nothing cancels."""
    with np.errstate(all="ignore"):
        slopes, errors = _slopes(pair, found.values, upper, np.abs(found.root).sum(axis=1) > 0)
        se, doubt = math.hypot(*slopes @ found.root), math.hypot(*errors @ np.abs(found.root))
    if not doubt <= 1e-3 * se:
        warn(
            f"The standard error of {_EVENT} could not be computed accurately. Use "
            "confint(method='bootstrap').",
            AccuracyWarning,
        )
    return se if se > 0 else math.nan


@attrs.frozen(eq=False, repr=False)
class StressStrengthFit(Diagnosed):
    """An estimate of P(strength > stress), and the fit behind it. It prints as a table."""

    probability: float
    failure_probability: float
    """One minus `probability`, with all its digits however small it is."""
    se: float
    """The standard error of either, by the delta method."""
    _pair: _Pair
    _estimate: Estimate
    _alone: tuple[Estimate, ...]

    def _by_name(self, values: Array) -> dict[str, float]:
        return dict(zip(self._pair.structure.names, values.tolist(), strict=True))

    @property
    def params(self) -> dict[str, float]:
        """The estimates. The name of one that is not shared ends in _strength or _stress."""
        return self._by_name(self._estimate.values)

    @property
    def params_se(self) -> dict[str, float]:
        """Their standard errors; NaN where there is no valid one."""
        return self._by_name(self._estimate.se)

    @property
    def strength(self) -> Distribution:
        """The fitted distribution of the strength."""
        return self._pair.distributions(self._estimate.values)[0]

    @property
    def stress(self) -> Distribution:
        """The fitted distribution of the stress."""
        return self._pair.distributions(self._estimate.values)[1]

    @property
    def aic(self) -> float:
        """Akaike's criterion, by which to choose what is shared. NaN without a maximum."""
        n = sum(side.sample.n for side in self._pair.sides)
        valid = self.status not in NO_MAXIMUM
        return float(criterion("aic", self.loglik, self.n_params, n)) if valid else math.nan

    def _wald(self, level: float, side: int = 1) -> Array:
        chances = np.array([self.probability, self.failure_probability])[::side]
        with np.errstate(all="ignore"):
            reach = normal_quantile(level) * self.se / chances.prod()
            log_odds = np.subtract(*np.log(chances))
            result: Array = special.expit([log_odds - reach, log_odds + reach])
        return result

    def _refits(self, replicates: int, rng: Seed, executor: Executor | None) -> Array:
        pair, source = self._pair, generator_from(rng)
        if pair.shared:
            return intervals.bootstrap(pair, self._estimate, replicates, source, executor)
        parts = [
            intervals.bootstrap(side, found, replicates, source, executor)
            for side, found in zip(pair.sides, self._alone, strict=True)
        ]
        return np.hstack([part[: min(map(len, parts))] for part in parts])

    def confint(
        self,
        level: float = 0.95,
        method: Literal["wald", "bootstrap"] = "wald",
        *,
        failure: bool = False,
        replicates: int = 999,
        rng: Seed = 0,
        executor: Executor | None = None,
    ) -> tuple[float, float]:
        """Limits for `probability`, or with `failure` for `failure_probability`.

        Wald's are symmetric on the logit scale. The bootstrap resamples and takes percentiles.
        """
        side = -1 if failure else 1
        limits = self._wald(level, side)
        if method not in ("wald", "bootstrap"):
            raise ParameterError(f"method must be one of wald, bootstrap; got {method!r}.")
        if self.status in NO_MAXIMUM:
            warn(f"There is no interval, since the fit's status is {self.status}.", FitWarning)
        elif method == "bootstrap":
            laws = self._pair.distributions(self._refits(replicates, rng, executor))
            limits = intervals.percentiles(stress_strength(*laws[::side]), level)
        return float(limits[0]), float(limits[1])

    def summary(self) -> Table:
        """The estimates and the diagnosis, as the fit prints."""
        return self.table()

    def table(self) -> Table:
        """The probability and then the parameters, with 95% Wald intervals."""
        pair, found = self._pair, self._estimate
        rows = [(_EVENT, self.probability, self.se, *self._wald(0.95))] + [
            (p.name, value, se, *intervals.wald(p.domain, value, se, 0.95))
            for p, value, se in zip(pair.structure.free, found.values, found.se, strict=True)
        ]
        heading = [
            f"{pair.family}, by maximum likelihood; shared: {listing(pair.shared)}",
            *pair.family.formula().splitlines(),
            *(f"{role}: n = {side.sample}" for role, side in zip(_ROLES, pair.sides, strict=True)),
            f"status: {self.status}",
        ]
        figures = (
            f"log-likelihood {self.loglik:.4f}, AIC {self.aic:.3f}, "
            f"P(strength < stress) {self.failure_probability:.4g}"
        )
        columns = ("quantity", "estimate", "std. error", "95% Wald low", "95% Wald high")
        formats = dict.fromkeys(columns[2:], ".4g")
        return Table(columns, rows, heading, (figures, *self.notes), formats)


def _shared(model: Model, shared: Iterable[str] | str) -> tuple[str, ...]:
    """The names in the family's order, or an error if the fit cannot share just those."""
    if not isinstance(shared, Iterable):
        raise ParameterError(f"shared must be names of parameters; got {shared!r:.60}.")
    names = [shared] if isinstance(shared, str) else [str(name) for name in shared]
    model.check_names(names)
    own, support = [name for name in model.names if name not in names], model.law.support
    if not own:
        raise ParameterError(
            f"With no parameter that differs, {_EVENT} is 1/2 whatever the data. Leave one of "
            f"{model} free and not shared."
        )
    if names and (ends := [name for name in own if symbol(name) in (support.low, support.high)]):
        raise ParameterError(
            f"A joint fit needs one support, but {listing(ends)} would give each sample its own. "
            "Share it, fix it, or share nothing."
        )
    return tuple(name for name in model.names if name in names)


def _side(model: Model, role: str, data: Any) -> OneSample:
    try:
        return OneSample.of(model, as_sample(data), METHODS["mle"])
    except DataError as error:
        raise DataError(f"In the {role} sample: {error}") from None


def fit_stress_strength(
    family: Family | str, strength: Any, stress: Any, shared: Iterable[str] | str = ()
) -> StressStrengthFit:
    """Estimate P(strength > stress) from two independent samples, which may be censored.

    Both follow `family`, with the same values of the `shared` parameters. As with `Family.fit`,
    any status but "converged" also gives a `FitWarning`.

    >>> fit = fit_stress_strength("exponential", strength=[1, 2, 6], stress=[0.5, 1.5])
    >>> round(fit.probability, 6)  # the means are 3 and 1
    0.75
    """
    family = text.family(family)
    model = family._model
    sides = _side(model, "strength", strength), _side(model, "stress", stress)
    pair = _Pair(family, _shared(model, shared), sides)
    alone = tuple(map(estimate, sides))
    found = estimate(pair, also=_guesses(pair, alone)) if pair.shared else _side_by_side(alone)
    if found.status == Status.BOUNDARY:
        found = attrs.evolve(found, notes=(*found.notes, _AT_A_LIMIT))
    if found.status != Status.CONVERGED:
        warn(f"The fit of {family} has status {found.status}. {' '.join(found.notes)}", FitWarning)
    if found.status in NO_MAXIMUM:
        return StressStrengthFit(math.nan, math.nan, math.nan, pair, found, alone)
    first, second = pair.distributions(found.values)
    holds, fails = float(stress_strength(first, second)), float(stress_strength(second, first))
    se = _standard_error(pair, found, upper=int(fails < holds))
    return StressStrengthFit(holds, fails, se, pair, found, alone)
