"""The checks of a plugin as something to fit."""

from __future__ import annotations

import numpy as np

from genfam.api.family import Family
from genfam.data.sample import Sample
from genfam.errors import listing
from genfam.likelihood.redundancy import redundancy as find_redundancy
from genfam.model.steps import Baseline, Wrapper
from genfam.status import Status
from genfam.testing.checks import Outcome
from genfam.testing.subject import PROBES, Subject

_SIZE = 400
_FARTHEST_CDF = 0.01


def fit(subject: Subject) -> str:
    """A fit to evenly spaced quantiles, with no start, recovers the parameters that made them."""
    case = subject.cases[0]
    if not case.params:
        raise Outcome("there is no parameter to fit", "skipped")
    d, p = case.distribution, (np.arange(_SIZE) + 0.5) / _SIZE
    # The units that never fail are watched until all but a few in a million of the rest have.
    fails, end = p < case.failing, case.tail_points(np.array([1e-6]), 1)[0]
    x, p = d.ppf(p[fails]), p[fails]
    result = case.family.fit(Sample(np.append(x, np.full(_SIZE - len(x), end)), fails))
    truth = float(d.logpdf(x).sum() + (0 if fails.all() else np.sum(~fails) * d.logsf(end)))
    found = ", ".join(f"{name}={value:.4g}" for name, value in result.params.items())
    story = f"a fit to {_SIZE} quantiles of {case} ends at {found} ({result.status})"
    if result.status == Status.FAILED or not result.loglik >= truth - 1e-6 * (1 + abs(truth)):
        raise Outcome(f"{story}, with log-likelihood {result.loglik:.8g} against {truth:.8g}")
    if result.status == Status.UNBOUNDED and np.isinf(d.pdf(np.array(d.support()))).any():
        raise Outcome(f"{story}: its density is infinite at an end of the support", "noted")
    gap = np.abs(result.distribution.cdf(x) - p).max()
    if not gap < _FARTHEST_CDF:
        raise Outcome(f"{story}, where the cdf is out by {gap:.2g}")
    if result.status != Status.CONVERGED:
        return f"the cdf is recovered to {gap:.0e}; the status is {result.status}"
    errors = {n: abs(result.params[n] - v) / result.se[n] for n, v in case.params.items()}
    if far := [name for name, error in errors.items() if not error < 2]:
        # The same law at other values, as when two components of a mixture change places.
        raise Outcome(f"{story}: the cdf is recovered, but not {listing(far)}", "noted")
    return f"each parameter is recovered to {max(errors.values()):.2f} standard errors"


def _redundant(family: Family) -> str | None:
    found = find_redundancy(family._model)
    if found.rank == len(family.parameters):
        return None
    how = "act only together" if len(found.names) > 1 else "has no effect"
    return f"{listing(found.names)} {how} ({found.rank} of {len(family.parameters)} are identified)"


def redundancy(subject: Subject) -> str:
    """The plugin's parameters are identified; and, as a note, whether they are on a baseline."""
    held = PROBES[0].fix(power=1.5, unit=1.25)
    if subject.baseline is None and (fault := _redundant(subject.applied(held))):
        written = isinstance(subject.step, Baseline | Wrapper)
        raise Outcome(fault, "failed" if written else "noted")
    if isinstance(subject.plugin, Family):
        return "every parameter is identified"
    notes = [
        f"on {inner if inner is subject.baseline else inner.formula()}, {fault}"
        for inner in (PROBES if subject.baseline is None else [subject.baseline])
        if (fault := _redundant(subject.applied(inner)))
    ]
    if notes:
        raise Outcome("; ".join(notes), "noted")
    return f"every parameter is identified on {subject.baseline or 'the three probes'}"
