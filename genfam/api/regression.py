"""The result of a regression."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, ClassVar, Literal, Self

import attrs
import numpy as np
import numpy.typing as npt

from genfam.api import bands
from genfam.api.distribution import Distribution
from genfam.api.ratios import Ratios, ratios_of
from genfam.api.result import Result
from genfam.data.covariates import Covariates
from genfam.data.sample import Sample
from genfam.errors import FamilyError
from genfam.inference import components, intervals
from genfam.inference.estimate import Estimate
from genfam.inference.function_profile import Profiled
from genfam.inference.residuals import residuals_of
from genfam.io import record
from genfam.likelihood.regression import RegressionObjective
from genfam.likelihood.structure import Structure
from genfam.model.effects import AFT, PH, PO
from genfam.numerics.randomness import Seed
from genfam.plots.kinds import RegressionPlot, draw
from genfam.problems.base import Problem
from genfam.problems.regression import Regression
from genfam.status import NO_MAXIMUM
from genfam.symbolic.calculus import gradient
from genfam.symbolic.expr import Array
from genfam.symbolic.program import compiled

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from genfam.api.family import Family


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
        return ratios_of(self.family, self.params, limits)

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
        return residuals_of(self.sample, self._at_rows().cumulative_hazard, kind, rng)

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
