"""A diagnosis in sentences: what happened, why it matters, and what to try."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from genfam.errors import listing
from genfam.likelihood.redundancy import redundancy
from genfam.optimize.diagnosis import Diagnosis
from genfam.optimize.settings import FAR
from genfam.optimize.trust_region import Runs, State
from genfam.status import NO_MAXIMUM, Status
from genfam.symbolic.printing import number


def _limits(runs: Runs, among: list[int]) -> list[str]:
    """Where those of these parameters that are far out are heading."""
    transform, z = runs.objective.transform, runs.z[0]
    texts = []
    for j in among:
        if abs(z[j]) > FAR / 2:
            p = transform.structure.free[j]
            end = number(p.domain.high if z[j] > 0 else p.domain.low)
            if side := transform.support_ends.get(j):
                nearest = (
                    f"the limit set by the {'smallest' if side < 0 else 'largest'} observation"
                )
                end = nearest if z[j] > 0 else "its far limit"
            texts.append(f"{p.name} -> {end}")
    return texts


def _spike(runs: Runs) -> str:
    z = np.nan_to_num(runs.z[0], posinf=0, neginf=0)
    limits = _limits(runs, [j for j in range(len(z)) if abs(z[j]) >= min(FAR, np.abs(z).max())])
    return (
        "The likelihood grows without limit as the density piles on an observation"
        f"{f' ({listing(limits)})' if limits else ''}, and there is no real maximum to report. "
        "The values shown are a point on that spike, not estimates. Fix a shape parameter, fit a "
        "simpler family, or give the data as intervals of their recording precision."
    )


def explain(runs: Runs, diagnosis: Diagnosis, values: list[float]) -> Iterator[str]:
    """The notes for one run."""
    structure, status = runs.objective.structure, diagnosis.status[0]
    names, found = structure.names, redundancy(structure)
    if status == Status.UNBOUNDED:
        yield _spike(runs)
    elif runs.state[0] == State.INVALID:
        yield (
            "The objective is not finite at any starting point. Check the data against the "
            "family's support and fixed values, or give other start values."
        )
    elif status == Status.FAILED:
        yield (
            "The climb stopped while it was still rising, so these values are no maximum. "
            + ("Leave out a term" if structure.coefficients else "Give start values")
            + ", fix a parameter, or fit a simpler family."
        )
    # Aliased coefficients are explained by the problem, which knows their columns.
    if found.names and set(found.names) <= set(names[: len(names) - structure.coefficients]):
        effect = (
            f"{listing(found.names)} act only together"
            if len(found.names) > len(found.spare)
            else f"{listing(found.names)} has no effect"
        )
        yield (
            f"{effect}, whatever the data: the family has {found.rank} parameters, not "
            f"{len(names)}, and the criteria count {found.rank}. Other values of them fit equally "
            f"well. Fix {listing(found.spare)}."
        )
    if status in NO_MAXIMUM:
        return
    for j in np.flatnonzero(runs.on_kink[0]):
        yield (
            f"{names[j]} puts an end of the support exactly on one of the data's times. The "
            "maximum is a corner there, so it has no standard error; use a profile interval."
        )
    for j in np.flatnonzero(diagnosis.on_bound[0] & ~runs.on_kink[0]):
        yield (
            f"{names[j]} is on its bound, {number(values[j])}, so it has no standard error. The "
            f"sub-model with fix({names[j]}={number(values[j])}) fits as well."
        )
    if edge := [names[j] for j in np.flatnonzero(diagnosis.on_edge[0] & ~diagnosis.on_bound[0])]:
        holds = (
            "the support holds every row"
            if structure.has_moving_end
            else "the formula is a valid cdf"
        )
        yield (
            f"The estimates of {listing(edge)} are on the edge of the values at which {holds}, and "
            "the likelihood would rise beyond it. They have no standard error; use a profile "
            "interval."
        )
    for p, z, no_error in zip(structure.free, runs.z[0], diagnosis.no_error[0], strict=True):
        heading = np.sign(z) * (no_error and abs(z) > FAR)
        end = p.domain.low if heading < 0 else p.domain.high
        cuts = (c for c in structure.constraints if c.value is p.symbol and c.failure)
        if heading and np.isfinite(end) and any(end in (c.domain.low, c.domain.high) for c in cuts):
            yield (
                f"{p.name} is at {number(end)}, the edge of the values at which the formula is "
                "valid."
            )
    if rough := [names[j] for j in np.flatnonzero(diagnosis.rough[0])]:
        yield (
            f"The derivatives are too rough here to give {listing(rough)} a standard error. Use a "
            "profile interval."
        )
    held = diagnosis.on_bound[0] | diagnosis.on_edge[0] | diagnosis.rough[0]
    no_error = [int(j) for j in np.flatnonzero(diagnosis.no_error[0] & ~held)]
    named = listing(names[j] for j in no_error)
    if diagnosis.diverging[0]:
        limits = _limits(runs, no_error)
        yield (
            "The best value is only approached as parameters run to a "
            f"limit{f' ({listing(limits)})' if limits else ''}. "
            f"The values shown for {named} are a point far along that ridge, with no standard "
            "error. "
            "The fitted distribution is still usable; for estimates, fix one of them or fit a "
            "simpler family."
        )
        if diagnosis.blurred[0]:
            yield (
                "Further on the formula loses its digits to rounding, so the search ended here, "
                "and the family may fit better than this."
            )
        elif diagnosis.cut_short[0]:
            yield (
                "The climb was still gaining where it had to end, so the family can fit better "
                "than this."
            )
    elif weak := [names[j] for j in no_error if names[j] not in found.names]:
        yield (
            f"The data do not determine {listing(weak)} here: other values fit equally well, so "
            "there is no standard error. Fix one of them or fit a simpler family."
        )
