"""The published fits: the likelihood at the printed estimates, and our own maximum."""

import functools
import itertools
import math
from collections.abc import Iterator, Sequence
from concurrent.futures import Executor

import attrs
import numpy as np
import numpy.typing as npt

import genfam as gf
from genfam.tables import Table
from genfam_papers.reproduce.common import Record, Summarised, printed, view, without_fit_warnings

TOLERANCE = 0.05
"""Log-likelihoods this close agree: the papers round both them and the estimates."""
_STATISTICS = ("ks", "ss", "w_star", "a_star")
_KS_TOLERANCE = 0.005
_NO_MAXIMUM = ("failed", "unbounded")
_TITLES = {
    "model": "model",
    "printed_loglik": "printed",
    "loglik_at_estimates": "at estimates",
    "maximum": "maximum",
    "status": "status",
    "verdict": "verdict",
}
_LEGEND = (
    f"A printed log-likelihood agrees if it is within {TOLERANCE} of the value at the printed "
    "estimates. The maximum and its status are those of the default fit, which is given no start "
    "values."
)


def _times(data: str, scale: float) -> npt.NDArray[np.float64]:
    return np.asarray(gf.datasets.load(data).time * scale, dtype=np.float64)


@functools.cache
def _default_fit(family: gf.Family, data: str, scale: float) -> gf.Fit:
    with without_fit_warnings():
        return family.fit(_times(data, scale))


@attrs.frozen
class PublishedFit:
    """One row of a paper's table of fits, as printed."""

    paper: str
    table: str
    data: str
    model: str
    family: str
    fixed: dict[str, float]
    estimates: dict[str, float]
    loglik: float
    statistics: dict[str, float]
    data_scale: float = 1.0
    note: str = ""

    @property
    def has_data(self) -> bool:
        """Whether its data set is installed."""
        return self.data in gf.datasets.names()

    def _family(self) -> gf.Family:
        return gf.family(self.family).fix(**self.fixed)

    def at_estimates(self) -> gf.Fit | None:
        """The fit with every parameter held at its printed value, if those are printed."""
        if not (self.has_data and self.estimates):
            return None
        return self._family().fix(**self.estimates).fit(_times(self.data, self.data_scale))

    def refit(self) -> gf.Fit | None:
        """The default fit, which knows nothing of the printed estimates."""
        return _default_fit(self._family(), self.data, self.data_scale) if self.has_data else None


def published(paper: str) -> list[PublishedFit]:
    """A paper's rows, in its order."""
    return [PublishedFit(**row) for row in printed("fits", paper)]


def refits(rows: Sequence[PublishedFit], executor: Executor | None) -> list[gf.Fit | None]:
    """The default fit of each row, or None for one without data."""
    return list((executor.map if executor else map)(PublishedFit.refit, rows))


def verdict(claimed: float, at_estimates: float | None, maximum: float | None) -> str:
    """Whether a printed log-likelihood is that of its estimates, and how it stands to the maximum.

    >>> verdict(-10.0, -10.01, -8.0)
    'agrees; not the maximum'
    """
    reached = claimed if at_estimates is None else at_estimates
    agreement = "agrees" if abs(claimed - reached) <= TOLERANCE else "differs"
    first = "no estimates" if at_estimates is None else agreement
    if maximum is None:
        return f"{first}; no maximum found"
    if at_estimates is not None and maximum < at_estimates - 1e-6:
        return f"{first}; the refit is lower"
    if claimed > maximum + TOLERANCE:
        return f"{first}; above the maximum"
    return f"{first}; not the maximum" if maximum > reached + TOLERANCE else first


def _record(row: PublishedFit, fit: gf.Fit | None) -> Record:
    held = row.at_estimates()
    at_estimates, gof = (held.loglik, held.gof()) if held else (None, None)
    maximum = fit.loglik if fit and fit.status not in _NO_MAXIMUM else None
    record = {
        "table": row.table,
        "data": row.data,
        "data_scale": row.data_scale,
        "model": row.model,
        "family": row.family,
        "fixed": row.fixed,
        "printed_estimates": row.estimates,
        "printed_loglik": row.loglik,
        "loglik_at_estimates": at_estimates,
        "maximum": maximum,
        "status": fit and fit.status,
        "verdict": verdict(row.loglik, at_estimates, maximum) if fit else "no data",
        "params": fit and fit.params,
        "notes": list(fit.notes) if fit else [],
        "printed_aic": row.statistics["aic"],
    }
    for name in _STATISTICS:
        record[f"printed_{name}"] = row.statistics.get(name)
        record[f"{name}_at_estimates"] = getattr(gof, name, None)
    return record


def _notes(rows: Sequence[PublishedFit], records: Sequence[Record]) -> Iterator[str]:
    if not rows[0].has_data:
        yield f"The data set {rows[0].data} is not available."
    yield from (f"{row.model}: {row.note}" for row in rows if row.note)
    distances = [
        (r["model"], r["printed_ks"] or math.nan, r["ks_at_estimates"] or math.nan) for r in records
    ]
    if differing := [
        f"{model} {claimed:g} / {actual:.4f}"
        for model, claimed, actual in distances
        if abs(claimed - actual) > _KS_TOLERANCE
    ]:
        yield f"KS differs (printed / at estimates): {', '.join(differing)}."


def tables(paper: str, executor: Executor | None) -> list[Table]:
    """One table for each of the paper's."""
    everything = published(paper)
    result: list[Table] = []
    for (table, data, scale), pairs in itertools.groupby(
        zip(everything, refits(everything, executor), strict=True),
        key=lambda pair: (pair[0].table, pair[0].data, pair[0].data_scale),
    ):
        rows, fits = zip(*pairs, strict=True)
        records = list(map(_record, rows, fits))
        units = "" if scale == 1 else f" times {scale:g}"
        digest = view(
            records,
            _TITLES,
            f"{paper}, {table}: log-likelihoods on {data}{units}",
            [*_notes(rows, records), *([_LEGEND] if rows[-1] is everything[-1] else [])],
            dict.fromkeys(["printed_loglik", "loglik_at_estimates", "maximum"], ".3f"),
        )
        result.append(Summarised.of(records, digest))
    return result
