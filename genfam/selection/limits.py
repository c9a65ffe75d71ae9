"""The simpler family that a boundary fit tends to.

No pair of a family and its limit is known beforehand. Families near the fitted one are screened
against the fitted cdf, the smallest first. One that passes is fitted to the data, and is the limit
if it is as high as the ridge and lies where the ridge is heading.
"""

from __future__ import annotations

import contextlib
import functools
import itertools
from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from genfam.api.family import Family
from genfam.api.fit import Fit
from genfam.api.fitting import fit_quietly
from genfam.api.generator import Generator
from genfam.api.regressing import regress_quietly
from genfam.api.regression import RegressionFit
from genfam.api.result import Result
from genfam.data.sample import Sample
from genfam.errors import AccuracyWarning, GenfamError
from genfam.inference.ridge import SAME_CDF, Approach, cdf_at, times_of
from genfam.likelihood.transform import transform_of
from genfam.model.derived import Named
from genfam.model.model import Model, checked_on_use
from genfam.model.steps import Reshaping, Weighting, Wrapper
from genfam.optimize.settings import SAME_VALUE
from genfam.registry import text
from genfam.selection.candidates import chosen_baselines, chosen_generators
from genfam.selection.imitation import best_imitators
from genfam.silence import silenced
from genfam.status import NO_MAXIMUM, Status
from genfam.symbolic.expr import ONE, Array

_MOST_FITS = 3
"""From each group. More than that pass the screen only where it cannot tell families apart."""
_MOST_PARTS = 16
"""Sub-compositions to build on, which are all of those with up to four generators."""
_NEAR_END = 0.25
"""With fewer observations than this expected beyond the last one, the limit may end there."""

Chain = tuple[Generator, ...]
Recipe = tuple[Family, Chain]
"""A baseline, and the generators to apply to it in turn."""


def split(model: Model) -> tuple[Family, Chain]:
    """The baseline and the generators, innermost first, each with its fixed values."""
    held = model.held_in
    first, *outer = model.layers
    chain = tuple(Generator(((a.step, held(a)),)) for a in outer if isinstance(a.step, Wrapper))
    if not isinstance(first.step, Named) or len(first.step.inner.layers) == 1:
        return Family(Model((first,), held(first))), chain
    baseline, inner = split(first.step.inner.fix(dict(held(first))))
    return baseline, inner + chain


def _cut_sides(generator: Generator) -> set[int]:
    """The ends of the support, -1 and 1, at which it merely truncates."""
    step = generator._steps[-1][0]
    if not isinstance(step, Weighting) or step.formula is not ONE:
        return set()
    return {side for side, end in ((-1, step.window.low), (1, step.window.high)) if end is not None}


def parts_of(chain: Chain) -> list[Chain]:
    """The chain with any of its generators left out, the shortest first."""
    subsets = (itertools.combinations(chain, n) for n in range(len(chain) + 1))
    return list(itertools.islice(itertools.chain.from_iterable(subsets), _MOST_PARTS))


def _special_cases(chain: Chain) -> Iterator[Chain]:
    """The chain with one generator replaced by another that it declares as a special case."""
    for i, generator in enumerate(chain):
        for _, same in generator._steps[0][0].special_cases:
            with contextlib.suppress(GenfamError):
                simpler = text.named(same, "generator") if isinstance(same, str) else same
                if isinstance(simpler, Generator):
                    yield (*chain[:i], simpler, *chain[i + 1 :])


def _recipes(model: Model, near_ends: set[int]) -> list[list[Recipe]]:
    """The candidates in three groups, by how likely they are. Of two alike, the first is named."""
    own, chain = split(model)
    baselines, (plain, weightings) = chosen_baselines(None), chosen_generators(None)
    # Any other weighting takes an integral for each value of its cdf, which is too slow.
    cuts = [g for g in weightings if (sides := _cut_sides(g)) and sides <= near_ends]
    changes_of_x = [g for g in plain if not isinstance(g._steps[-1][0], Reshaping)]
    parts, special = parts_of(chain), list(_special_cases(chain))
    cut_parts = [(*part, cut) for part in parts for cut in cuts]
    return [
        [(baseline, ()) for baseline in (*baselines, own)]
        + [(own, part) for part in (*parts, *special, *cut_parts)],
        [
            (own, (*part[:i], g, *part[i:]))
            for part in parts
            for i in range(len(part), -1, -1)
            for g in plain
        ],
        [
            (baseline, part)
            for part in (*parts, *special, *((g,) for g in cuts + changes_of_x))
            for baseline in baselines
        ],
    ]


@functools.lru_cache(maxsize=512)
def _size(plugin: Family | Generator) -> int:
    return len(plugin.parameters)


def built(recipes: Iterable[Recipe]) -> Iterator[Family]:
    """The families that these recipes give, less the impossible ones."""
    for family, chain in recipes:
        try:
            with checked_on_use():
                whole = functools.reduce(lambda inner, generator: generator(inner), chain, family)
        except Exception:  # A plugin may raise anything.
            continue
        yield whole


def _on_bounds(fit: Fit) -> Family:
    """The family with the parameters held that the fit has on a closed bound."""
    domains = fit.family.domains
    held = {n: v for n, v in fit.params.items() if v in (domains[n].low, domains[n].high)}
    return fit.family.fix(**held)


def _holds_law(family: Family, fit: Fit, approach: Approach) -> bool:
    """Whether the fit's own values give its law in this family too. The screen cannot reach
    values that are far out.
    """
    if not fit.params.keys() >= set(family.parameters):
        return False
    with contextlib.suppress(GenfamError), silenced(AccuracyWarning):
        cdf = family(*(fit.params[name] for name in family.parameters)).cdf(approach.x)
        return bool(np.abs(cdf - approach.cdf).max() < SAME_CDF)
    return False


def _screened(fit: Fit, approach: Approach, families: Sequence[Family]) -> list[Family]:
    """The few of these families, all of one size, that follow the fitted cdf best."""
    if not families:
        return []
    return best_imitators(families, approach, fit.family._model, fit.params, _MOST_FITS)


def _with_one_at_unity(size: int) -> list[Family]:
    """The baselines that have that many parameters once another is held at 1."""
    with checked_on_use():
        return [
            baseline.fix(**{name: 1})
            for baseline in chosen_baselines(None)
            for name, domain in baseline.domains.items()
            if _size(baseline) == size + 1 and domain.low == 0 and domain.contains(1)
        ]


def _candidates(fit: Fit, approach: Approach) -> Iterator[Family]:
    """The families that are worth fitting, those of fewest parameters first."""
    model, seen = fit.family._model, {fit.family}
    own, chain = split(model)
    nested = [_on_bounds(fit), *built((own, c) for c in (*parts_of(chain), *_special_cases(chain)))]
    spare = _size(fit.family) - fit.n_params  # A sub-model may inherit a redundancy.
    first, last = fitted_cdf(fit, approach.span)
    tails = {-1: first, 1: 1 - last}
    near_ends = {side for side, p in tails.items() if p < max(_NEAR_END / fit.n, SAME_CDF)}
    groups = _recipes(model, near_ends)
    sizes = [[sum(map(_size, (recipe[0], *recipe[1]))) for recipe in group] for group in groups]
    for size, place in itertools.product(range(fit.n_params), range(len(groups))):
        recipes = itertools.compress(groups[place], np.equal(sizes[place], size))
        families = [f for f in dict.fromkeys(built(recipes)) if f not in seen]
        seen.update(families)
        yield from (passed := _screened(fit, approach, families))
        if not place:
            unseen = (f for f in nested if _size(f) == size + spare and f not in passed)
            yield from (family for family in unseen if _holds_law(family, fit, approach))
    for size in range(fit.n_params):
        yield from _screened(fit, approach, _with_one_at_unity(size))


def is_ordinary(fit: Fit) -> bool:
    """Whether it has a regular maximum, apart from an end of its support at an observation."""
    if fit.status != Status.BOUNDARY:
        return fit.status == Status.CONVERGED
    placed = transform_of(fit._problem.structure).places_end
    return bool(placed.any() and np.isfinite(fit._estimate.se[~placed]).all())


def _height(fit: Fit) -> float:
    """What its method maximised."""
    if fit.method == "mle":
        return fit.loglik
    values = fit._estimate.values[None]
    return float(fit._problem.objective().at_values(values, np.zeros(1, dtype=int))[0])


def fitted_cdf(fit: Fit, x: Array) -> Array:
    """The fit's cdf."""
    return cdf_at(fit.family._model, fit._estimate.values, x)


def _is_limit(own: Fit, fit: Fit, approach: Approach) -> bool:
    """Whether it is simpler, as high, where the ridge is heading, and the same law on the data."""
    times = times_of(fit.sample, fit._problem.structure)
    return bool(
        own.status not in NO_MAXIMUM
        and own.n_params < fit.n_params
        and _height(own) > _height(fit) - SAME_VALUE
        and approach.miss(fitted_cdf(own, approach.x)) < 1
        and np.abs(fitted_cdf(own, times) - fitted_cdf(fit, times)).max() < SAME_CDF
    )


def _limit_with_covariates(fit: RegressionFit) -> RegressionFit | None:
    """Each row is moved to the time at which the family's own law is as far advanced as the row's
    law is. The limit for those times is then tried under the same effects.
    """
    problem, sample = fit._problem, fit.sample

    def cdfs(one: RegressionFit) -> Array:
        return np.asarray(one._at_rows().cdf(np.array([sample.lower, sample.upper])))

    centre = {label: m.mean(axis=1, keepdims=True) for label, m in problem.matrices().items()}
    own = problem.row_values(fit._estimate.values, centre)
    law, rows = fit._distribution([v[0] for v in own]), fit._at_rows()
    lower, upper = (law.isf(rows.sf(x)) for x in (sample.lower, sample.upper))
    entry = None if sample.entry is None else law.isf(rows.sf(sample.entry))
    moved = Sample.intervals(
        lower, np.where(sample.event, upper, np.inf), entry=entry, weights=sample.weights
    )
    if (alone := fit_quietly(fit.family, moved, "mle").limit) is None:
        return None
    found = regress_quietly(alone.family, sample, problem.covariates)
    is_simpler = found.status not in NO_MAXIMUM and found.n_params < fit.n_params
    is_same = np.abs(cdfs(found) - cdfs(fit)).max() < SAME_CDF
    return found if is_simpler and is_same and found.loglik > fit.loglik - SAME_VALUE else None


def limit_of(fit: Result) -> Result | None:
    """See `Result.limit`."""
    if (
        isinstance(fit, RegressionFit)
        and np.isnan(fit._estimate.se[: len(fit.family.parameters)]).any()
    ):
        # The limit may lack a parameter that has an effect.
        with contextlib.suppress(GenfamError), silenced(AccuracyWarning):
            return _limit_with_covariates(fit)
    if not isinstance(fit, Fit) or fit.status != Status.BOUNDARY or is_ordinary(fit):
        return None
    if len(times_of(fit.sample, fit._problem.structure)) <= fit.n_params:
        return None  # So few times do not tell one law from another.
    approach = Approach.of(fit._problem, fit._estimate)
    for family in _candidates(fit, approach):
        try:
            own = fit_quietly(family, fit.sample, fit.method)
        except Exception:  # A plugin may raise anything, and a support may not hold the data.
            continue
        if _is_limit(own, fit, approach):
            return own.limit if own.limit and _is_limit(own.limit, fit, approach) else own
    return None
