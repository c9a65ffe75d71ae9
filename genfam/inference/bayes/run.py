"""From a problem and priors to draws, and whether they can be trusted."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Any, Self

import attrs
import numpy as np

from genfam.arguments import positive_count
from genfam.errors import ParameterError, listing
from genfam.inference.bayes import convergence
from genfam.inference.bayes.density import Density, one_set
from genfam.inference.bayes.priors import Given, Prior, checked
from genfam.inference.bayes.sampler import Sampler
from genfam.inference.estimate import Estimate, estimate
from genfam.likelihood.redundancy import redundancy
from genfam.numerics.randomness import Seed, generator_from
from genfam.optimize.settings import SPIKE
from genfam.problems.base import Problem
from genfam.status import Status
from genfam.symbolic.expr import Array

RHAT_LIMIT, LEAST_SIZE = 1.01, 400
"""The usual bars for R-hat and the effective size, below which R-hat itself is unreliable."""
_SHORTEST_CHAIN = 8
"""The diagnostics need four draws in each half of a chain."""
_PRIOR_DRAWS = 400
"""For the prior's spread, which is then known to a few per cent."""
_PRIOR_STARTS = 24
"""Peaks are sought from so many of them too, since the priors may favour other places."""
_EDGE = 0.9
"""A draw beyond this share of a coordinate's limit shows that the limit cuts the posterior off."""
_LARGEST = 1e280
"""The same for a parameter or its reciprocal, and the range of doubles."""
_RARE = 0.002
"""So small a share of the draws moves no interval that is commonly reported."""
_CHECKED, _ON_SPIKES = 100, 0.05
"""How many draws are examined for spikes, and the share that may be on one or nearly so."""
_SPREAD_KEPT = 0.6
"""A posterior this wide, against its prior, owes over a third of its precision to the prior."""
_PULL = 0.5
"""In posterior standard deviations, how far the priors may move a parameter without a note."""


@attrs.frozen(eq=False)
class Run:
    """All that sampling found."""

    values: Array
    """By chain, draw and parameter."""
    priors: dict[str, str]
    status: Status
    notes: tuple[str, ...]

    def to_record(self) -> dict[str, Any]:
        """What a saved posterior holds beyond the results that `to_dict` gives."""
        return {"draws": dict(zip(self.priors, np.moveaxis(self.values, -1, 0), strict=True))}

    @classmethod
    def from_record(cls, content: Mapping[str, Any], problem: Problem) -> Self:
        """The run of a saved posterior."""
        free = problem.structure.free
        values = np.stack([p.domain.check(p.name, content["draws"][p.name]) for p in free], -1)
        if values.ndim != 3 or values.shape[1] < _SHORTEST_CHAIN:
            raise ValueError("its draws are not chains")
        priors = {p.name: str(content["priors"][p.name]) for p in free}
        return cls(values, priors, Status(content["status"]), tuple(map(str, content["notes"])))


def _mixing(values: Array) -> Array:
    """For each parameter, R-hat and the lesser effective size."""
    return np.array(
        [
            (convergence.rhat(own), min(convergence.bulk_size(own), convergence.tail_size(own)))
            for own in np.moveaxis(values, -1, 0)
        ]
    ).T


def _faults(density: Density, z: Array, values: Array, mixing: Array) -> Iterator[str]:
    """Why the draws cannot be trusted, and what to try."""
    transform, (rhat, size) = density.likelihood.transform, mixing
    names = np.array(transform.structure.names)
    extreme = (np.abs(values) > _LARGEST) | (np.abs(values) < 1 / _LARGEST)
    at_edge = extreme | (z < _EDGE * transform.low) | (z > _EDGE * transform.high)
    if (diverged := at_edge.mean(axis=0) > _RARE).any():
        yield (
            f"The chains diverge: draws of {listing(names[diverged])} reach the limits of floating "
            "point, which cut the posterior off. Give priors with less weight at the extremes. If "
            "the data's values are very large or small, divide them by their median."
        )
    some = z[:: max(1, len(z) // _CHECKED)]
    if np.mean(density.likelihood.local(some, one_set(some)).peak > SPIKE - 1) > _ON_SPIKES:
        yield (
            "The chains diverge into a spike, where the density piles on one observation. If the "
            "data are rounded, give them as intervals. Otherwise give priors that keep the "
            "distribution from becoming so narrow."
        )
    if (unmixed := ~((rhat <= RHAT_LIMIT) & (size >= LEAST_SIZE))).any():
        advice = "Take more draws"
        if size.min() < len(z) / 10:
            advice += ", give tighter priors, or fix a parameter that the data say little about"
        yield (
            f"The chains have not mixed in {listing(names[unmixed])}: R-hat is up to "
            f"{rhat.max():.3f} and the effective size down to {size.min():.0f}, where at most "
            f"{RHAT_LIMIT} and at least {LEAST_SIZE} are needed. {advice}."
        )


def _influence(prior: Prior, z: Array, values: Array, prior_values: Array) -> Iterator[str]:
    """Where the priors matter: the data hardly narrow them, or they pull against the data."""
    structure = prior.transform.structure
    log_prior = prior.log_tilt(z, values)
    tied, decided, pulled = redundancy(structure).names, [], []
    for p, after, before in zip(structure.free, values.T, prior_values.T, strict=True):
        is_half_line = np.isinf(p.domain.low) != np.isinf(p.domain.high)  # then in logs
        line = p.domain.to_line if is_half_line else np.asarray
        with np.errstate(all="ignore"):
            widths = [np.ptp(line(np.nanquantile(v, [0.1, 0.9]))) for v in (after, before)]
        # The slope of the mean, as the prior is raised to a power, is this covariance.
        pull = np.mean(convergence.normal_scores(after) * (log_prior - log_prior.mean()))
        if p.name in tied or widths[0] > _SPREAD_KEPT * widths[1]:
            decided.append(p.name)
        elif abs(pull) > _PULL:
            pulled.append(p.name)
    if decided:
        yield (
            f"The prior, more than the data, decides {listing(decided)}. Another prior would give "
            "another answer."
        )
    if pulled:
        yield (
            f"The priors pull {listing(pulled)} away from what the data alone would give, by more "
            f"than {_PULL} posterior standard deviations. Check them against what is known."
        )


def _maxima(found: Estimate, prior: Prior) -> tuple[Array, float]:
    """The maxima that the search met, in z, and the highest log-likelihood at any."""
    values = [found.values, *(list(o.params.values()) for o in found.optima)]
    heights = np.array([found.loglik, *(o.loglik for o in found.optima)])
    return prior.coordinates(np.array(values)), heights[np.isfinite(heights)].max(initial=-np.inf)


def _relabelled(problem: Problem, prior: Prior, z: Array) -> tuple[Array, Array, bool]:
    """z and the values with a mixture's components in one order, unless the priors tell the
    components apart, which the flag says.
    """
    values = prior.values(z)
    ordered = problem.canonical(values)
    if not (moved := (ordered != values).any(axis=1)).any():
        return z, values, False
    new = np.where(moved[:, None], prior.coordinates(ordered), z)
    if prior.given and not np.allclose(
        prior.log_density(new, ordered), prior.log_density(z, values), atol=1e-6
    ):
        return z, values, True
    return new, ordered, False


def _side_by_side(
    problem: Problem, given: dict[int, Given], chains: int, length: int, source: np.random.Generator
) -> Run:
    """Parts that have no parameter in common have independent posteriors."""
    names = problem.structure.names
    values, priors = np.empty((chains, length, len(names))), dict.fromkeys(names, "")
    status, notes = Status.CONVERGED, list[str]()
    for label, part, places in problem.parts():
        if len(places):
            own = {i: given[j] for i, j in enumerate(places) if j in given}
            run = _sampled(part, None, own, chains, length, source)
            values[..., places] = run.values
            priors.update(zip((names[j] for j in places), run.priors.values(), strict=True))
            notes += [f"For {label}: {note}" for note in run.notes]
            status = run.status if run.status == Status.FAILED else status
    return Run(values, priors, status, tuple(notes))


def _sampled(
    problem: Problem,
    found: Estimate | None,
    given: dict[int, Given],
    chains: int,
    length: int,
    source: np.random.Generator,
) -> Run:
    if problem.parts():
        return _side_by_side(problem, given, chains, length, source)
    likelihood, k = problem.likelihood(), len(problem.structure.free)
    prior = Prior.of(likelihood, given)
    maxima, highest = _maxima(found or estimate(problem), prior)
    evenly = np.tile((np.arange(_PRIOR_DRAWS) + 0.5) / _PRIOR_DRAWS, (k, 1)).T
    prior_z, prior_values = prior.quantiles(source.permuted(evenly, axis=0))
    density = Density.of(likelihood, prior, highest, prior_z)
    sampler = Sampler(density, density.peaks(np.vstack([maxima, prior_z[:_PRIOR_STARTS]])), source)
    for raw in sampler.runs(chains, length):
        z, values, labelled = _relabelled(problem, prior, raw.reshape(-1, k))
        rhat, size = mixing = _mixing(values.reshape(raw.shape))
        # Short chains have a noisy R-hat, which another attempt would not mend.
        if size.min() > len(z) / 3 and (rhat.max() <= RHAT_LIMIT or len(z) < 4 * LEAST_SIZE):
            break
    faults = list(_faults(density, z, values, mixing))
    notes = faults or list(_influence(prior, z, values, prior_values))
    if labelled:
        notes.append("The priors tell the components apart, so they were not put in order.")
    status = Status.FAILED if faults else Status.CONVERGED
    return Run(values.reshape(raw.shape), prior.descriptions(), status, (*notes, *problem.cautions))


def sample(
    problem: Problem,
    found: Estimate | None,
    priors: Mapping[str, Any] | None,
    draws: int,
    chains: int,
    rng: Seed,
) -> Run:
    """Sample a posterior. `found` is the problem's fit, if it has been made."""
    chains = positive_count("chains", chains)
    length = -(-positive_count("draws", draws, _SHORTEST_CHAIN * chains) // chains)
    given = checked(problem.structure, priors)
    if not problem.structure.free:
        raise ParameterError(f"{problem.model} has no free parameter, so it has no posterior.")
    return _sampled(problem, found, given, chains, length, generator_from(rng))
