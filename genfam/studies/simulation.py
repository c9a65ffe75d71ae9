"""How well each method recovers known parameters, by simulation."""

from __future__ import annotations

import math
import numbers
from collections.abc import Iterable, Iterator
from concurrent.futures import Executor
from typing import Any, Literal

import attrs
import numpy as np

from genfam.api.distribution import Distribution
from genfam.arguments import normal_quantile, positive_count
from genfam.data.schemes import Scheme
from genfam.errors import FitWarning, ParameterError, listing, warn
from genfam.execution import parallel
from genfam.inference.intervals import chunk_size
from genfam.io.writing import PathLike
from genfam.likelihood.estimators import METHODS, MethodName, method_named
from genfam.likelihood.redundancy import redundancy
from genfam.numerics.randomness import Seed, entropy_from
from genfam.status import STATUSES
from genfam.studies.replicates import Design, Experiment, Tally, size_of
from genfam.tables import Table, Tabular

STARTS = {"truth": "climbs from the true values", "search": "searches globally, without the truth"}
SIZES = (50, 200)
_SHOWN = "n method parameter true mean bias bias_se mse mse_se rmse coverage coverage_se used"


@attrs.frozen(eq=False, repr=False)
class Simulation(Tabular):
    """The results of `simulate`. It prints as a table, and `rows` holds every figure."""

    _experiment: Experiment
    replicates: int
    _tallies: dict[Design, list[Tally]]

    @property
    def distribution(self) -> Distribution:
        """The truth."""
        return self._experiment.distribution

    @property
    def start(self) -> str:
        """How each fit began: "truth" or "search"."""
        return self._experiment.start

    def _figures(self, tally: Tally) -> dict[str, Any]:
        truth, units = self._experiment.truth, self._experiment.units
        with np.errstate(all="ignore"):
            bias, bias_se = tally.error.average()
            mse, mse_se = tally.squared_error.average()
            coverage, coverage_se = tally.covered.average()
            return {
                "true": truth,
                "mean": truth + bias * units,
                "bias": bias * units,
                "bias_se": bias_se * units,
                "mse": mse * units * units,
                "mse_se": mse_se * units * units,
                "rmse": np.sqrt(mse) * units,
                "rmse_se": np.where(mse > 0, mse_se / (2 * np.sqrt(mse)), mse_se) * units,
                "coverage": coverage,
                "coverage_se": coverage_se,
                "used": tally.error.count,
                "intervals": tally.covered.count,
            }

    def _rows(self, design: Design, method: str, tally: Tally) -> Iterator[dict[str, Any]]:
        structure, figures = self._experiment.structure, self._figures(tally)
        n = size_of(design)
        for j, name in enumerate(structure.names):
            yield {
                **({"scheme": str(design)} if isinstance(design, Scheme) else {}),
                "n": n,
                "method": method,
                "parameter": name,
                # Always the one NaN object, so that the rows of equal studies compare equal.
                **{k: math.nan if np.isnan(v[j]) else v[j].item() for k, v in figures.items()},
                "identified": name not in redundancy(structure).names,
                "replicates": self.replicates,
                **dict(zip(STATUSES, tally.statuses.tolist(), strict=True)),
                "censored": tally.censored / (n * self.replicates),
                "start": self.start,
            }

    @property
    def rows(self) -> list[dict[str, Any]]:
        """A plain dict for each size or scheme, method and parameter. A missing figure is NaN."""
        return [
            row
            for design, tallies in self._tallies.items()
            for method, tally in zip(self._experiment.methods, tallies, strict=True)
            for row in self._rows(design, method, tally)
        ]

    @property
    def _has_schemes(self) -> bool:
        return any(isinstance(design, Scheme) for design in self._tallies)

    def _counts(self) -> dict[str, int]:
        """How many of all the fits have each status that occurs."""
        total = np.sum([t.statuses for part in self._tallies.values() for t in part], axis=0)
        return {s: count for s, count in zip(STATUSES, total.tolist(), strict=True) if count}

    @property
    def notes(self) -> tuple[str, ...]:
        """What the figures are, and which fits enter them."""
        experiment = self._experiment
        notes = [
            f"coverage is that of the {100 * experiment.level:g}% Wald intervals, among the fits "
            "that have one. A column that ends in _se is a Monte Carlo standard error.",
            "used counts the estimates that enter the averages: those of converged fits, and of "
            "other maxima those that are at a finite end or have a standard error. One that runs "
            "to "
            "infinity is left out, as are unbounded and failed fits.",
        ]
        found, rows = redundancy(experiment.structure), self.rows
        if any(row["identified"] and row["used"] < self.replicates for row in rows):
            notes.append(
                f"Where used is under {self.replicates} the worst fits are missing, so the "
                "figures flatter the method."
            )
        if self._has_schemes and "failed" in self._counts():
            notes.append("A test that has no failure, or that never ends, counts as a failed fit.")
        if found.names:
            notes.append(
                f"Not identified, whatever the data, and so not averaged: {listing(found.names)}. "
                f"Fix {listing(found.spare)} to study the rest."
            )
        if plain := [name for name in experiment.methods if not METHODS[name].has_errors]:
            notes.append(f"There are no standard errors, and so no coverage, for {listing(plain)}.")
        pairs = zip(experiment.structure.free, experiment.truth, strict=True)
        if edge := [p.name for p, true in pairs if not p.domain.interior.contains(true)]:
            notes.append(
                f"The truth is on a bound for {listing(edge)}, and no interval gets there."
            )
        return tuple(notes)

    def _heading(self) -> list[str]:
        lines = [
            f"{self.distribution}: {self.replicates} samples of each "
            f"{'scheme' if self._has_schemes else 'size'}.",
            f"Each fit {STARTS[self.start]}.",
        ]
        if (censoring := self._experiment.censoring) is not None:
            share = np.mean([row["censored"] for row in self.rows])
            how = (
                f"times from {censoring}"
                if isinstance(censoring, Distribution)
                else f"a proportional hazard, aimed at {100 * censoring:g}%"
            )
            lines.append(f"{share:.1%} of the times are right-censored, by {how}.")
        return lines

    def table(self) -> Table:
        """The main figures, and the count of each status that occurs."""
        columns = [*["scheme"] * self._has_schemes, *_SHOWN.split(), *self._counts()]
        formats = {c: ".2g" if c.endswith("_se") else ".4g" for c in columns}
        formats |= {"true": ".6g", "mean": ".5g", "coverage": ".3f", "coverage_se": ".3f"}
        rows = [[row[column] for column in columns] for row in self.rows]
        return Table(columns, rows, self._heading(), self.notes, formats)

    def to_csv(self, path: PathLike | None = None) -> str:
        """All of `rows`, as CSV."""
        rows = self.rows
        return Table(list(rows[0]), [list(row.values()) for row in rows]).to_csv(path)


def _check_single(role: str, d: Any) -> None:
    if not isinstance(d, Distribution):
        raise ParameterError(
            f"{role} must be a distribution, which is a family called with its values; got "
            f"{d!r:.80}."
        )
    if d.shape:
        raise ParameterError(f"{role} must be one distribution, not an array of shape {d.shape}.")


def _censoring(censoring: Any, methods: Iterable[str]) -> float | Distribution | None:
    if isinstance(censoring, Distribution):
        _check_single("censoring", censoring)
    elif censoring is None or (isinstance(censoring, numbers.Real) and censoring == 0):
        return None
    elif not isinstance(censoring, numbers.Real) or not 0 < float(censoring) < 1:
        raise ParameterError(
            "censoring must be a fraction from 0 and under 1, a distribution of censoring times, "
            f"or one or more schemes of gf.censoring; got {censoring!r:.80}."
        )
    if others := [name for name in methods if name != "mle"]:
        raise ParameterError(f"Only the method mle serves censored data, not {listing(others)}.")
    return censoring if isinstance(censoring, Distribution) else float(censoring)


def _listed(name: str, values: Any) -> list[Any]:
    items = list(values) if np.iterable(values) and not isinstance(values, str) else [values]
    if not items:
        raise ParameterError(f"{name} is empty. Give at least one.")
    return items


def _designs(sizes: Any, censoring: Any, methods: Iterable[str]) -> list[Design]:
    """The schemes, if that is what `censoring` holds, and otherwise the sizes."""
    lengths = [positive_count("Each size", n) for n in _listed("sizes", sizes)]
    schemes = _listed("censoring", censoring)
    if not all(isinstance(scheme, Scheme) for scheme in schemes):
        return list(dict.fromkeys(lengths))
    if sizes is not SIZES and set(lengths) != {scheme.n for scheme in schemes}:
        raise ParameterError(
            "A censoring scheme has its own size, so leave sizes out. For several sizes, give a "
            "scheme for each."
        )
    for scheme in schemes:
        if others := [name for name in methods if not METHODS[name].serves(scheme)]:
            fitting = [name for name, method in METHODS.items() if method.serves(scheme)]
            raise ParameterError(
                f"Samples from {scheme} can be fitted by {listing(fitting)}, but not by "
                f"{listing(others)}."
            )
    return list(dict.fromkeys(schemes))


def simulate(
    d: Distribution,
    sizes: Iterable[int] | int = SIZES,
    replicates: int = 1000,
    methods: Iterable[MethodName] | MethodName = ("mle",),
    rng: Seed = 0,
    executor: Executor | None = None,
    *,
    censoring: float | Distribution | Scheme | Iterable[Scheme] | None = None,
    start: Literal["truth", "search"] = "truth",
    level: float = 0.95,
) -> Simulation:
    """Draw samples from `d`, fit its family to each, and measure bias, error and coverage.

    Parameters
    ----------
    d
        The true distribution.
    sizes
        The sample sizes to study.
    replicates
        How many samples to draw of each size.
    methods
        The estimators to apply to each sample; see `Family.fit`.
    rng
        A seed or a NumPy generator.
    executor
        Where to run the fits, such as a `ProcessPoolExecutor`. The result is the same.
    censoring
        The expected fraction of right-censored times; a distribution of censoring times; or one
        or more schemes of `genfam.censoring`, which then give the sizes.
    start
        Whether each fit starts from the true values, or searches as `Family.fit` does.
    level
        The level of the intervals whose coverage is measured.

    Returns
    -------
    Simulation
        It prints as a table, and `rows` holds the figures.

    Warns
    -----
    FitWarning
        One, which counts the fits that are not regular maxima.

    Examples
    --------
    >>> import genfam as gf
    >>> study = gf.simulate(gf.family("exponential")(scale=2), sizes=[100])
    >>> round(study.rows[0]["rmse"], 1)  # scale / sqrt(n)
    0.2
    """
    _check_single("d", d)
    if not d.params:
        raise ParameterError(f"{d.family} has no free parameter, so there is nothing to estimate.")
    names = tuple(dict.fromkeys(method_named(name).name for name in _listed("methods", methods)))
    replicates = positive_count("replicates", replicates)
    normal_quantile(level)
    if start not in list(STARTS):
        raise ParameterError(f"start must be 'truth' or 'search'; got {start!r:.80}.")
    designs = _designs(sizes, censoring, names)
    at_random = None if isinstance(designs[0], Scheme) else _censoring(censoring, names)
    experiment = Experiment(d, names, at_random, start, level)
    watched = isinstance(censoring, Distribution) and censoring.sf(np.inf) == 0
    if d.sf(np.inf) > 0 and not (watched or isinstance(designs[0], Scheme)):
        raise ParameterError(
            f"Some units of {d.family} never fail, so the study must end. Give censoring a "
            "distribution of finite times, such as uniform(low=0, high=10)."
        )
    entropy = entropy_from(rng)
    firsts = {n: range(0, replicates, chunk_size(size_of(n))) for n in designs}
    tasks = (
        (
            experiment,
            n,
            np.random.SeedSequence(entropy, spawn_key=(size_of(n), first)),
            min(chunks.step, replicates - first),
        )
        for n, chunks in firsts.items()
        for first in chunks
    )
    total = sum(map(len, firsts.values()))
    tallies: dict[Design, list[Tally]] = {}
    for n, new in parallel.run(Experiment.run, tasks, executor, "Simulating", total):
        tallies[n] = [a + b for a, b in zip(tallies[n], new, strict=True)] if n in tallies else new
    study = Simulation(experiment, replicates, tallies)
    if list(counts := study._counts()) != ["converged"]:
        warn(
            f"Not every fit of {d.family} is a regular maximum: "
            f"{listing(f'{count} {status}' for status, count in counts.items())}. The table's "
            "notes say which enter the averages.",
            FitWarning,
        )
    return study
