"""`--aft`, `--ph`, `--po` and `--on`: what `genfam fit` and `genfam compare` do with covariates."""

from __future__ import annotations

import functools
from collections.abc import Callable, Sequence
from concurrent.futures import Executor
from typing import Any

import attrs
import click

from genfam.api.family import Family
from genfam.api.regressing import formulas_of, regress_quietly, rows_before_dropping, rows_of
from genfam.api.regression import RegressionFit
from genfam.api.result import Result
from genfam.cli.data import DataSource
from genfam.data.columns import row_name
from genfam.data.covariates import Covariates
from genfam.data.effects import parse
from genfam.data.sample import Sample
from genfam.errors import DataError
from genfam.files.numbers import is_number
from genfam.inference.intervals import Intervals
from genfam.model.effects import WHOLE_LAW
from genfam.problems.base import Problem
from genfam.problems.one_sample import OneSample
from genfam.problems.regression import Regression
from genfam.selection import comparison
from genfam.status import NO_MAXIMUM
from genfam.symbolic.expr import Array
from genfam.tables import Table

_EFFECTS = {
    "aft": 'Accelerate time by these columns, such as "age + sex + log(dose)".',
    "ph": "Give these columns proportional hazards.",
    "po": "Give these columns proportional odds.",
}
_NOT_WITH_COVARIATES = {
    "cause": (
        "--cause takes no covariates. Fit one cause at a time: name the column with --event, the "
        "cause with --failure, and each other value with --suspension, an empty cell as ''."
    ),
    "scheme": "--scheme takes no covariates. List every unit, with its time and its event.",
}


def first_word(column: Array) -> int | None:
    """The first row of a file's column that holds text and no number."""
    words = (i for i, cell in enumerate(column) if isinstance(cell, str) and not is_number(cell))
    return next(words, None)


def _refuse_slip(name: str, column: Array) -> None:
    """One mistyped number would make a factor of a measurement, with a level for each value."""
    if column.dtype != object or (row := first_word(column)) is None:
        return
    cells = set(column) - {None}
    if 2 * sum(map(is_number, cells)) > len(cells):
        quoted = name if name.isidentifier() else f"`{name}`"
        raise DataError(
            f"{row_name(row)}: {name} is {column[row]!r:.40}, but most of its values are numbers. "
            f"Correct it, or write factor({quoted}) if they name groups."
        )


@attrs.frozen
class Effects:
    """The formulas that were given, by label. Without any, there is no regression."""

    formulas: dict[str, str]
    drop_missing: bool

    def __bool__(self) -> bool:
        return bool(self.formulas)

    @property
    def columns(self) -> dict[str, bool]:
        """The columns that are used, and whether each stands in `factor`."""
        variables = [v for f in self.formulas.values() for term in parse(f).terms for v in term]
        factors = {v.column for v in variables if v.function == "factor"}
        return {v.column: v.column in factors for v in variables}

    def _rows(self, source: DataSource) -> tuple[Sample, Covariates]:
        for name, is_factor in self.columns.items():
            if not is_factor and name in source.covariates:
                _refuse_slip(name, source.covariates[name])
        try:
            return rows_of(source.sample, source.covariates, self.formulas, self.drop_missing)
        except DataError as error:
            raise DataError(str(error).replace("drop_missing=True", "--drop-missing")) from None

    def fits(self, families: Sequence[Family], source: DataSource) -> list[RegressionFit]:
        """A regression for each family."""
        rows = self._rows(source)
        return [regress_quietly(family, *rows) for family in families]

    def problems(self, families: Sequence[Family], source: DataSource) -> list[Problem]:
        """What --bayes samples for each family, with or without effects."""
        sample, covariates = self._rows(source) if self else (source.sample, None)
        with rows_before_dropping(covariates):
            alone = [OneSample.of(f._model, sample, needs_maximum=False) for f in families]
        return [one if covariates is None else Regression(one, covariates) for one in alone]

    def ranking(
        self,
        models: Sequence[str],
        by: comparison.Ranking,
        source: DataSource,
        executor: Executor | None,
    ) -> comparison.Comparison[RegressionFit]:
        """The families, or the default ones, ranked under these effects."""
        return comparison.ranking_of(*self._rows(source), models or None, by, executor)


def _on(pairs: Sequence[str]) -> dict[str, str]:
    on: dict[str, str] = {}
    for pair in pairs:
        name, _, formula = (part.strip() for part in pair.partition(":"))
        if not (name.isidentifier() and formula):
            raise click.UsageError(
                f'--on takes a parameter, a colon and a formula, as in "shape: sex"; got {pair!r}.'
            )
        if name in WHOLE_LAW:
            raise click.UsageError(f"--on is for a family's parameters. Use --{name}.")
        on[name] = f"{on[name]} + {formula}" if name in on else formula
    return on


def effect_options(command: Callable[..., None]) -> Callable[..., None]:
    """Give a command with DATA the four options, as one argument `effects`.

    The formulas of a repeated option add up.
    """

    @click.option(
        "--on",
        metavar='"NAME: FORMULA"',
        multiple=True,
        help='Let a parameter depend on columns, such as "shape: sex". Repeat it.',
    )
    @functools.wraps(command)
    def checked(on: tuple[str, ...], **rest: Any) -> None:
        given = [rest.pop(label) for label in WHOLE_LAW]
        aft, ph, po = (" + ".join(parts) if parts else None for parts in given)
        formulas = formulas_of(aft, ph, po, _on(on)) if on or any(given) else {}
        if formulas:
            if rest.get("quantile") or rest.get("survival"):
                raise click.UsageError(
                    "--quantile and --survival need values of the covariates. "
                    + (
                        "In Python, use post.apply(function, at=row)."
                        if rest.get("bayes")
                        else "Use --save, and then genfam predict."
                    )
                )
            for name, refusal in _NOT_WITH_COVARIATES.items():
                if rest[name] is not None:
                    raise click.UsageError(refusal)
            if rest.get("method", "mle") != "mle":
                raise click.UsageError("A regression is by maximum likelihood. Drop --method.")
        command(effects=Effects(formulas, rest["drop_missing"]), **rest)

    for label, text in reversed(_EFFECTS.items()):
        checked = click.option(f"--{label}", metavar="FORMULA", multiple=True, help=text)(checked)
    return checked


def ratio_entry(fit: Result, limits: Intervals | None) -> dict[str, Any]:
    """The key that a regression adds to the JSON. Without `limits`, the ratios have Wald's."""
    return {"ratios": fit._ratio_dicts(limits)} if isinstance(fit, RegressionFit) else {}


def ratio_tables(
    fit: Result, limits: Intervals | None = None, notes: Sequence[str] = ()
) -> list[Table]:
    """The same as one table with some more notes, or none."""
    if not isinstance(fit, RegressionFit) or fit.status in NO_MAXIMUM:
        return []
    table = fit._ratios(limits or fit.confint()).table()
    table = attrs.evolve(table, heading=[f"Ratios of {fit.family}"], notes=[*table.notes, *notes])
    return [table] if table.rows else []
