"""What a plot shows: some distributions, perhaps a sample, and the range of time to cover."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any

import attrs
import numpy as np

from genfam.arguments import positive_count
from genfam.data.nonparametric import Empirical, empirical
from genfam.data.sample import Sample
from genfam.data.truncated_curve import truncated_curve
from genfam.errors import DataError, ParameterError
from genfam.plots.conditional import FailingBy
from genfam.plots.protocols import DistributionLike, FitLike, RegressionLike
from genfam.status import Status
from genfam.symbolic.expr import Array

TOP = 5
_MOST_CURVES = 40
_REMARKS = {"unbounded": "unbounded: not an estimate", "failed": "failed: not an estimate"}


@attrs.frozen(eq=False)
class Member:
    """One distribution, and its name in the legend."""

    label: str
    distribution: DistributionLike
    fit: FitLike | None = None

    @property
    def sound(self) -> bool:
        """False for a fit that is no maximum, which must not decide the limits of the axes."""
        return self.fit is None or self.fit.status not in _REMARKS


@attrs.frozen(eq=False)
class Subject:
    """The members, and the curve of their sample if they have one."""

    members: list[Member]
    data: Empirical | None
    notes: tuple[str, ...] = ()
    stop: float = np.inf
    """Failure by this time is taken as given, in the members too."""

    @property
    def start(self) -> float:
        """Survival to this time is taken as given."""
        return -np.inf if self.data is None else self.data.start

    @property
    def is_series(self) -> bool:
        """Whether the data are the dependent values of a process, not lifetimes."""
        return any(m.fit is not None and hasattr(m.fit, "process") for m in self.members)

    def observed(self, plot: str) -> Empirical:
        """The sample's curve, for a plot that needs one."""
        if self.data is None:
            raise ParameterError(f"A {plot} plot needs data. Give a fit or a comparison.")
        return self.data


def singles(d: DistributionLike) -> list[DistributionLike]:
    """Each distribution of an array of them."""
    if not d.shape:
        return [d]
    columns = {name: np.broadcast_to(value, d.shape) for name, value in d.params.items()}
    return [d.family(**{n: c[i] for n, c in columns.items()}) for i in np.ndindex(d.shape)]


def settings(params: Mapping[str, Any]) -> str:
    """Values as a legend gives them."""
    return ", ".join(f"{name} = {float(value):.4g}" for name, value in params.items())


def items_of(subject: Any) -> list[Any]:
    """The distributions or fits of whatever was given."""
    single = any(hasattr(subject, name) for name in ("ppf", "distribution"))
    items = [subject] if single or not isinstance(subject, Iterable) else list(subject)
    if hasattr(subject, "best") and not items:
        items = [subject.best]  # which says why there is none
    for item in items or [subject]:
        if getattr(item, "effects", None):
            raise ParameterError(
                "A regression has a law for each row. Use its own plot method, or plot "
                "fit.at(covariates)."
            )
        if not hasattr(item, "family") or not hasattr(item, "params"):
            raise ParameterError(
                f"Cannot plot {item!r:.80}. Give a distribution (a family with values), a fit, a "
                "list of either, a comparison or a Sample."
            )
    return items


def label_of(fit: FitLike | RegressionLike, *given: str) -> str:
    """A fit's family, with some remarks and any status but converged."""
    remarks = list(given)
    remarks += [_REMARKS.get(fit.status, fit.status)] * (fit.status != Status.CONVERGED)
    return f"{fit.family} [{', '.join(remarks)}]" if remarks else str(fit.family)


def _of_fit(fit: FitLike, with_method: bool) -> Member:
    return Member(label_of(fit, *[fit.method] * with_method), fit.distribution, fit)


def _members(items: list[Any]) -> tuple[list[Member], list[str]]:
    fits = [item for item in items if hasattr(item, "sample")]
    members = [_of_fit(fit, len({f.method for f in fits}) > 1) for fit in fits]
    plain = [item for item in items if not hasattr(item, "sample")]
    if (count := sum(int(np.prod(d.shape)) for d in plain)) > _MOST_CURVES:
        raise ParameterError(f"{count} curves are too many to read. Give at most {_MOST_CURVES}.")
    plain = [single for d in plain for single in singles(d)]
    if fits or len({d.family for d in plain}) != 1 or len(plain) == 1:
        return members + [Member(f"{d.family}: {settings(d.params)}", d) for d in plain], []
    common = {n: v for n, v in plain[0].params.items() if all(d.params[n] == v for d in plain)}
    varied = [{n: v for n, v in d.params.items() if n not in common} for d in plain]
    members = [Member(settings(own), d) for own, d in zip(varied, plain, strict=True)]
    return members, [f"{plain[0].family}: {settings(common)}".removesuffix(": ")]


def gather(subject: Any, top: int = TOP, given: float | None = None) -> Subject:
    """Sort out what was given. Of a comparison, take the best `top` fits that have a maximum."""
    items = [] if isinstance(subject, Sample) else items_of(subject)
    total = len(items)
    if hasattr(subject, "best"):
        items = [fit for fit in items if fit.status not in _REMARKS] or items
        items = items[: positive_count("top", top, 1)]
    members, notes = _members(items)
    if len(items) < total:
        notes.append(f"the best {f'{len(items)} ' if len(items) > 1 else ''}of {total} fits")
    samples = [m.fit.sample for m in members if m.fit is not None] if items else [subject]
    if any(sample is not samples[0] and sample != samples[0] for sample in samples):
        raise DataError("The fits are not to the same data. Plot each on its own.")
    if not samples:
        if given is not None:
            raise ParameterError("given is an option for plots of data.")
        return Subject(members, None, tuple(notes))
    sample = samples[0]
    ends = [m.distribution.support()[0] for m in members]
    signed = np.any(sample.time <= 0) or np.any(np.isfinite(sample.lower) & (sample.lower < 0))
    low = -np.inf if signed or min(ends, default=0) < 0 else 0.0
    given, stop = -np.inf if given is None else given, np.inf
    if sample._is_cut_off:
        data, stop = truncated_curve(sample, low, given)
    else:
        data = empirical(sample, low, given)
    if stop < np.inf:
        members = [attrs.evolve(m, distribution=FailingBy(m.distribution, stop)) for m in members]
        notes.append(f"given failure by {stop:.4g}")
    if data.start > -np.inf:
        notes.append(f"given survival to {data.start:.4g}")
    if data.left_out:
        notes.append(f"{data.left_out:g} left out, beyond a gap in the units at risk")
    return Subject(members, data, tuple(notes), stop)


def survival_after(d: DistributionLike, start: float, x: Any) -> Array:
    """P(X > x | X > start)."""
    with np.errstate(all="ignore"):
        return np.asarray(np.exp(np.minimum(d.logsf(x) - d.logsf(start), 0)))


def quantile_after(d: DistributionLike, start: float, p: Any) -> Array:
    """The quantiles of X, given X > start."""
    return np.asarray(d.ppf(p) if start == -np.inf else d.isf((1 - p) * d.sf(start)))


@attrs.frozen
class View:
    """The range of time that is shown."""

    low: float
    high: float
    log: bool
    label: str
    note: str = ""

    def spaced(self, count: int) -> Array:
        """Times that are evenly spaced on the page."""
        return (np.geomspace if self.log else np.linspace)(self.low, self.high, count)

    def share(self, d: DistributionLike, start: float) -> float:
        """The probability of failure by the end of the range: small under heavy censoring."""
        return float(np.nan_to_num(1 - survival_after(d, start, self.high), nan=1))

    def grid(self, d: DistributionLike, start: float) -> Array:
        """Times for a smooth curve. They include its own quantiles, so that no peak is missed."""
        own = quantile_after(d, start, self.share(d, start) * np.linspace(0, 1, 201)[1:-1])
        near = self.low + (self.spaced(400)[1] - self.low) * np.geomspace(1e-3, 1, 8)
        x = np.r_[self.spaced(400), near, own, np.nextafter(d.support(), [np.inf, -np.inf])]
        return np.unique(x[(x >= self.low) & (x <= self.high)])


def _marks(subject: Subject) -> tuple[float, float, float, float, bool]:
    """The first time of interest, the outer quartiles, the last, and whether they span decades."""
    data = subject.data
    if data is None:
        shares = np.array([0.005, 0.25, 0.75, 0.99])  # of the units that do fail
        laws = (m.distribution for m in subject.members)
        table = np.array([d.ppf(shares * -np.expm1(d.logsf(np.inf))) for d in laws])
        first, lower, upper, last = np.clip(table, -1e300, 1e300).T
        wide = upper.max() > 100 * upper.min() or bool(np.all(upper > 300 * lower))
        if not wide:
            first = np.maximum(first, lower - 3 * (upper - lower))
            last = np.minimum(last, upper + 3 * (upper - lower))
            # One long tail must not squeeze the other curves.
            last = np.maximum(upper, np.minimum(last, 2 * np.median(last) - first.min()))
        return first.min(), lower.min(), upper.max(), last.max(), wide
    start = data.left[0] if data.left[0] not in (0, -np.inf) else data.right[0]
    q1, median, q3, far = data.quantiles([0.25, 0.5, 0.75, 0.98])
    wide = data.end > 60 * median or far > 20 * median or q3 > 30 * q1
    return min(start, data.censored.min(initial=np.inf)), q1, q3, data.end, wide


def _floor(subject: Subject, first: float) -> float:
    """The time before which nothing can happen."""
    lows = [m.distribution.support()[0] for m in subject.members] or [0 if first > 0 else -np.inf]
    if subject.data is not None:
        lows.append(subject.data.left[0] if subject.data.left[0] > -np.inf else first)
    return float(max(min(lows), subject.start))


def view(subject: Subject, span: Any = None, log: bool | None = None) -> View:
    """Show all that matters: on a log scale if a tail is heavy, or else without the far tails."""
    first, lower, upper, last, wide = _marks(subject)
    floor = _floor(subject, first)
    label = "time" if subject.data is not None and first > 0 and not subject.is_series else "x"
    if span is not None:
        if np.shape(span) != (2,) or not -np.inf < span[0] < span[1] < np.inf:
            raise ParameterError(f"span must be two rising times, such as (0, 10); got {span!r}.")
        first, last = span
    if log is None:
        log = span is None and first > 0 and wide
    if log and first <= 0:
        raise ParameterError(f"A log scale needs positive times, and these start at {first:g}.")
    if span is not None:
        return View(first, last, log, label)
    if log:
        return View(max(first / 1.3, floor, 1e-300), last * 1.3, True, label)
    reach, note = 10 * (upper - lower), ""
    if reach and first <= 0 and (first < lower - reach or last > upper + reach):
        first, last = max(first, lower - reach), min(last, upper + reach)
        note = "the far tails lie outside the axes"
    width = last - first if last - first > 1e-14 * abs(last) else abs(last) or 1.0
    low = floor if first - floor < 0.5 * width or width == last else first - 0.06 * width
    if subject.data is not None and subject.data.left[0] == 0:
        low = 0.0
    return View(low, last + 0.04 * width, False, label, note)
