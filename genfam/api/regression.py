"""The result of a regression, and what `Family.regress` does with its arguments."""

from __future__ import annotations

import contextlib
import re
from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Any, ClassVar, Literal, NamedTuple, Self

import attrs
import numpy as np
import numpy.typing as npt
from scipy import special

from genfam.api import bands
from genfam.api.distribution import Distribution
from genfam.api.result import Result
from genfam.data.columns import row_name
from genfam.data.covariates import Covariates
from genfam.data.sample import Sample, as_sample
from genfam.errors import DataError, FamilyError, ParameterError
from genfam.inference import components, intervals
from genfam.inference.estimate import Estimate, estimate
from genfam.inference.function_profile import Profiled
from genfam.io import record
from genfam.likelihood.regression import RegressionObjective
from genfam.likelihood.structure import Structure
from genfam.model.effects import AFT, PH, PO, WHOLE_LAW
from genfam.numerics.randomness import Seed, generator_from
from genfam.optimize.settings import SAME_VALUE
from genfam.plots.kinds import RegressionPlot, draw
from genfam.problems.base import Problem
from genfam.problems.one_sample import OneSample
from genfam.problems.regression import Regression
from genfam.status import NO_MAXIMUM, Status
from genfam.symbolic.calculus import gradient
from genfam.symbolic.expr import Array
from genfam.symbolic.program import compiled
from genfam.tables import Table, Tabular, limits_title

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from genfam.api.family import Family


class Ratio(NamedTuple):
    """The exponential of a coefficient, its confidence limits, and what kind of ratio it is."""

    estimate: float
    low: float
    high: float
    kind: str


class Ratios(dict[str, Ratio], Tabular):
    """Coefficient's name -> `Ratio`. It prints as a table."""

    def __init__(self, pairs: Any = (), title: str = "", notes: tuple[str, ...] = ()) -> None:
        super().__init__(pairs)
        self._title, self._notes = title, notes

    def table(self) -> Table:
        columns = ("coefficient", "kind", "estimate", f"{self._title} low", f"{self._title} high")
        rows = [(name, r.kind, r.estimate, r.low, r.high) for name, r in self.items()]
        return Table(columns, rows, notes=self._notes, formats=dict.fromkeys(columns[2:], ".4g"))

    __repr__ = Tabular.__repr__


@attrs.frozen(eq=False, repr=False, slots=False)
class RegressionFit(Result):
    """A fit with covariates. See `Family.regress`.

    In `params`, the family's own parameters are those at covariates of zero, and a coefficient is
    named by its effect and its term, as in "aft:age".
    """

    family: Family
    _problem: Regression
    _estimate: Estimate

    _problem_type: ClassVar[type[Problem]] = Regression

    @property
    def sample(self) -> Sample:
        """The data, less any rows that were dropped."""
        return self._problem.sample

    @property
    def effects(self) -> dict[str, str]:
        """The formula of each effect: "aft", "ph", "po" or the name of a parameter."""
        return dict(self._problem.covariates.formulas)

    @property
    def n_dropped(self) -> int:
        """How many rows were dropped for a missing value."""
        return self._problem.covariates.n_dropped

    @property
    def _covariates(self) -> Covariates:
        return self._problem.covariates

    @property
    def _coefficients(self) -> list[str]:
        return list(self.params)[len(self.family.parameters) :]

    def _kind_of_ratio(self, label: str) -> str | None:
        if label in WHOLE_LAW:
            is_shift = label == AFT and self.family._model.law.support.low is None
            return None if is_shift else {AFT: "time", PH: "hazard", PO: "odds"}[label] + " ratio"
        domain = self.family.domains[label]
        if np.isfinite([domain.low, domain.high]).all():
            return "odds ratio"
        return f"{label} ratio" if 0 in (domain.low, domain.high) else None

    def ratios(
        self,
        level: float = 0.95,
        method: Literal["wald", "profile", "bootstrap"] = "wald",
        **options: Any,
    ) -> Ratios:
        """The exponential of each coefficient, with its interval.

        Parameters
        ----------
        level, method, **options
            As for `confint`.

        Returns
        -------
        Ratios
            By name: (estimate, low, high, kind), where the kind is a time, hazard or odds ratio or
            a parameter's. A coefficient that is a difference, and no log of a ratio, is left out.
        """
        return self._ratios(self.confint(level, method, **options))

    def _ratio_dicts(self, limits: intervals.Intervals | None = None) -> dict[str, Any]:
        """The ratios for strict JSON, by default with Wald's limits. Without a maximum, none."""
        ratios = {} if self.status in NO_MAXIMUM else self._ratios(limits or self.confint())
        return {name: record.finite(ratio._asdict()) for name, ratio in ratios.items()}

    def _ratios(self, limits: intervals.Intervals) -> Ratios:
        params, level, method = self.params, limits.level, limits.method
        kinds = {
            name: self._kind_of_ratio(name.partition(":")[0]) for name in params if ":" in name
        }
        with np.errstate(over="ignore"):
            pairs = [
                (n, Ratio._make([*np.exp([params[n], *limits[n]]).tolist(), kind]))
                for n, kind in kinds.items()
                if kind
            ]
        note = "A coefficient added to a time or a real parameter is a difference: see params."
        notes = [note] * (None in kinds.values())
        if any(ratio.estimate in (0, np.inf) for _, ratio in pairs):
            notes.append("A ratio is for one unit of its term. If it is 0 or inf, rescale that.")
        return Ratios(pairs, limits_title(level, method), tuple(notes))

    def _distribution(self, row_values: list[Array]) -> Distribution:
        return attrs.evolve(self.family, model=self._problem.effects.model)(*row_values)

    def _at_coded(self, matrices: Mapping[str, Array], is_one: bool = False) -> Distribution:
        values = self._problem.row_values(self._estimate.values, matrices)
        return self._distribution([v[0] for v in values] if is_one else values)

    def _at_rows(self, rows: Array | None = None) -> Distribution:
        """The laws of some of the sample's rows, by default all."""
        some = None if rows is None else self._covariates.take(rows)
        return self._at_coded(self._problem.matrices(some))

    def at(self, covariates: Any) -> Distribution:
        """The fitted distribution at some values of the covariates.

        Parameters
        ----------
        covariates
            A dict of values; or a frame or a dict of columns, for one distribution a row.

        Returns
        -------
        Distribution
            Its parameters are arrays if there are several rows.
        """
        coded, is_one = self._covariates.coded(covariates)
        return self._at_coded(self._problem.matrices(coded), is_one)

    def _estimate_at(self, row: Mapping[str, Array]) -> Estimate:
        """The estimates of the law at one row, with their covariance by the delta method."""
        problem, found, k = self._problem, self._estimate, len(self.family.parameters)
        effects, carried = problem.effects, np.eye(k, len(found.values))
        for label in effects.labels:
            places = [name.partition(":")[0] == label and ":" in name for name in self.params]
            carried = np.vstack([carried, np.zeros(len(places))])
            carried[-1, places] = row[label][:, 0]
        variables = (*problem.structure.symbols[:k], *effects.predictors)
        slopes = tuple(s for formula in effects.formulas for s in gradient(formula, variables))
        jacobian = np.reshape(
            compiled(variables, slopes)(*carried @ found.values), (-1, len(variables))
        )
        carried = np.nan_to_num(jacobian) @ carried
        values = np.ravel(problem.row_values(found.values, row))
        unknown = (carried[:, np.isnan(found.se)] != 0).any(axis=1)
        return attrs.evolve(
            found, values=values, se=np.where(unknown, np.nan, 0), root=carried @ found.root
        )

    def _profiled(self, row: Mapping[str, Array], found: Estimate) -> Profiled:
        objective, effects = self._problem.objective(), self._problem.effects
        assert isinstance(objective, RegressionObjective)
        law = Structure.of(effects.model)
        in_model = dict(zip(law.symbols, effects.formulas, strict=True))
        return Profiled(attrs.evolve(objective, target=row), self._estimate, law, found, in_model)

    def _band(
        self,
        function: str,
        x: npt.ArrayLike,
        at: Any,
        level: float,
        method: str,
        side: bands.Side,
        options: dict[str, Any],
    ) -> bands.Band:
        problem, structure = self._problem, Structure.of(self._problem.effects.model)
        matrices, is_one = problem.coded(at)
        valid, draws = self._band_draws(level, method, side, options)
        rows = np.arange(next(iter(matrices.values())).shape[1]).reshape(() if is_one else -1)
        points, rows = np.broadcast_arrays(self._at_coded(matrices, is_one)._argument(x), rows)
        result = np.empty((3, *points.shape))
        for i in np.unique(rows):
            row = {label: matrix[:, [i]] for label, matrix in matrices.items()}
            found = self._estimate_at(row)
            own = None if draws is None else np.hstack(problem.row_values(draws, row))
            result[:, rows == i] = bands.band(
                self._distribution(list(found.values)),
                structure,
                found if valid else None,
                function,
                points[rows == i],
                level,
                own,
                side,
                self._profiled(row, found) if valid and method == "profile" else None,
                in_time=True,
            )
        return bands.Band(*(part[()] for part in result))

    def quantile_interval(
        self,
        p: npt.ArrayLike,
        level: float = 0.95,
        method: bands.IntervalMethod = "wald",
        side: bands.Side = "both",
        *,
        at: Any = None,
        **bootstrap: Any,
    ) -> bands.Band:
        """Quantiles with pointwise limits, at the covariates `at`, whose rows broadcast with p.

        The other arguments are those of `Fit.quantile_interval`.
        """
        return self._band("ppf", p, at, level, method, side, bootstrap)

    def survival_interval(
        self,
        t: npt.ArrayLike,
        level: float = 0.95,
        method: bands.IntervalMethod = "wald",
        side: bands.Side = "both",
        *,
        at: Any = None,
        **bootstrap: Any,
    ) -> bands.Band:
        """The survival function with pointwise limits; see `quantile_interval`."""
        return self._band("sf", t, at, level, method, side, bootstrap)

    def hazard_interval(
        self,
        t: npt.ArrayLike,
        level: float = 0.95,
        method: bands.IntervalMethod = "wald",
        side: bands.Side = "both",
        *,
        at: Any = None,
        **bootstrap: Any,
    ) -> bands.Band:
        """The hazard with pointwise limits; see `quantile_interval`."""
        return self._band("hazard", t, at, level, method, side, bootstrap)

    def membership(self) -> Array:
        """For each row, the probability that its unit is of the first component, or is not
        cured.
        """
        if whole := {PH, PO} & self.effects.keys():
            raise FamilyError(
                f"Under {min(whole)} the law is no weighted sum of components. Use aft or on."
            )
        params, model = self._at_rows().params, self.family._model
        lower, upper, entry, _, cutoff = self.sample._columns()
        u, is_shift = params.pop(AFT, 0.0), model.law.support.low is None
        lower, upper, entry, cutoff = (
            x - u if is_shift else x * np.exp(-u) for x in (lower, upper, entry, cutoff)
        )
        entries = None if self.sample.entry is None else entry
        cutoffs = None if self.sample.cutoff is None else cutoff
        unmoved = Sample.intervals(lower, upper, entry=entries, cutoff=cutoffs)
        return components.membership(model, params, unmoved)

    def residuals(
        self, kind: Literal["quantile", "cox_snell", "martingale"] = "quantile", rng: Seed = 0
    ) -> Array:
        """One residual for each row.

        Parameters
        ----------
        kind
            "quantile": standard normal if the model holds; a censored row's is drawn from its
            range. "cox_snell": the cumulative hazard since entry, which is censored where the row
            is; for an interval, its expected value. "martingale": failures less that.
        rng
            The seed of those draws.

        Returns
        -------
        ndarray
        """
        if kind not in ("quantile", "cox_snell", "martingale"):
            raise ParameterError(f"kind must be quantile, cox_snell or martingale; got {kind!r}.")
        d, sample = self._at_rows(), self.sample
        lower, upper, entry, _, cutoff = sample._columns()
        last = np.where(cutoff < np.inf, d.cumulative_hazard(cutoff), np.inf)

        def hazard_to(x: Array) -> Array:
            """Up to a constant, the cumulative hazard given that a life ends by its cutoff."""
            plain = d.cumulative_hazard(np.minimum(x, cutoff))
            with np.errstate(all="ignore"):
                return np.where(x < cutoff, plain - np.log(-np.expm1(plain - last)), np.inf)

        before = hazard_to(entry)
        low = np.maximum(hazard_to(lower) - before, 0)
        with np.errstate(invalid="ignore"):
            width = np.where(lower == upper, 0, hazard_to(upper) - before - low)
        with np.errstate(all="ignore"):
            if kind == "quantile":
                # A stream of its own: data that were simulated from the same seed would echo in it.
                source = np.random.default_rng(generator_from(rng).integers(2**32, size=4))
                share = np.maximum(source.random(len(sample)), 2.0**-54)
                return np.asarray(-special.ndtri_exp(np.log1p(share * np.expm1(-width)) - low))
            inside = np.where(
                sample.event & (width > 0), 1 - np.nan_to_num(width / np.expm1(width)), 0
            )
        return np.asarray(low + inside if kind == "cox_snell" else sample.event - (low + inside))

    def plot(
        self, kind: RegressionPlot = "survival", ax: Axes | None = None, **options: Any
    ) -> Axes:
        """Draw the fit against its data, or its coefficients.

        Parameters
        ----------
        kind
            "survival": each group's mean fitted curve against its Kaplan-Meier curve.
            "residuals", or "qq": quantile residuals against the normal's quantiles.
            "cox_snell": those residuals against their Nelson-Aalen cumulative hazard.
            "coefficients": each with its interval. "profile": as for any fit.
        ax
            Where to draw; by default, in a new figure.
        **options
            "survival" takes `given`, `span`, `log` and `by`: a column that the fit uses, or a value
            for each row. By default that is the first factor; numbers with over six values are cut
            in thirds. Residuals take `rng`, and "coefficients" what `confint` does.

        Returns
        -------
        Axes
            The matplotlib axes.
        """
        return draw(self, kind, ax, options)

    def to_dict(self) -> dict[str, Any]:
        """What any fit gives, with `effects` and `n_dropped`."""
        return super().to_dict() | {"effects": self.effects, "n_dropped": self.n_dropped}

    def _sharing(self, sample: Sample, covariates: Covariates) -> Self:
        """The fit with these equal rows in place of the copies that came back from a worker."""
        alone = self._problem.alone.sharing(sample)
        problem = attrs.evolve(self._problem, alone=alone, covariates=covariates)
        return attrs.evolve(self, problem=problem)


def formulas_of(
    aft: str | None, ph: str | None, po: str | None, on: Mapping[str, str] | None
) -> dict[str, str]:
    """The formula of each effect that was given, by its label."""
    if on is not None and (not isinstance(on, Mapping) or not on.keys().isdisjoint(WHOLE_LAW)):
        raise ParameterError(
            f"on must map parameters to formulas, as in {{'shape': 'sex'}}; got {on!r:.80}."
        )
    given = {
        label: text
        for label, text in zip(WHOLE_LAW, (aft, ph, po), strict=True)
        if text is not None
    }
    if not (formulas := given | dict(on or {})):
        raise ParameterError("Give a formula as aft, ph, po or on. Without covariates, use fit.")
    return formulas


def rows_of(
    data: Any, table: Any, formulas: Mapping[str, str], drop_missing: bool
) -> tuple[Sample, Covariates]:
    """The sample and its covariates, less any rows that are to be dropped."""
    sample = as_sample(data)
    covariates = Covariates.of(
        table, formulas, len(sample), drop_missing=drop_missing, labels=sample
    )
    return sample if covariates.kept is None else sample[covariates.kept], covariates


@contextlib.contextmanager
def rows_before_dropping(covariates: Covariates | None) -> Iterator[None]:
    """Let an error name a row by its place in the data as they were given."""
    try:
        yield
    except DataError as error:
        if covariates is None or (kept := covariates.kept) is None:
            raise
        text = re.sub(r"Row \d+ \(index (\d+)\)", lambda m: row_name(kept[int(m[1])]), str(error))
        raise DataError(text) from None


def regress_quietly(family: Family, sample: Sample, covariates: Covariates) -> RegressionFit:
    """A regression without its warning, for callers that report many."""
    with rows_before_dropping(covariates):
        problem = Regression(OneSample.of(family._model, sample), covariates)
    found = estimate(problem)
    if found.status != Status.CONVERGED and (moved := problem.recentred()):
        again = estimate(moved)
        if again.status == Status.CONVERGED or again.loglik > found.loglik + SAME_VALUE:
            problem, found = moved, again
    if start := problem.reordered(found.values):
        again = estimate(problem, start)
        is_same = again.status == found.status and abs(again.loglik - found.loglik) < SAME_VALUE
        found = (
            attrs.evolve(again, optima=(*again.optima[:1], *found.optima[1:])) if is_same else found
        )
    return RegressionFit(family, problem, found)
