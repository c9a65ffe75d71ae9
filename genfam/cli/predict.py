"""`genfam predict`."""

from __future__ import annotations

from typing import Any

import click
import numpy as np

from genfam.api.bands import INTERVAL_METHODS, SIDES, Band, IntervalMethod, Side
from genfam.api.posterior import Posterior
from genfam.api.regression import RegressionFit
from genfam.cli.data import text_options
from genfam.cli.lives import check_figures
from genfam.cli.output import echo_json, json_option, level_option
from genfam.cli.regression import first_word
from genfam.cli.work import work_options, working
from genfam.data.columns import row_name
from genfam.errors import DataError, FitWarning, ParameterError, warn
from genfam.files.rows import read_columns
from genfam.files.source import name_of
from genfam.files.table import with_lines
from genfam.io.loading import load
from genfam.report import lives
from genfam.status import NO_MAXIMUM, Status
from genfam.symbolic.expr import Array
from genfam.tables import Table, limits_title, printable

_SHARES = (0.1, 0.5, 0.9)


def _saved(path: str) -> RegressionFit:
    if isinstance(fit := load(path), Posterior):
        raise ParameterError(
            f"{path} holds a posterior, and predict takes a fit that was saved without --bayes. "
            "In Python, a posterior predicts through its apply method."
        )
    if not isinstance(fit, RegressionFit):
        raise ParameterError(
            f"The fit in {path} has no covariates, so it is the same for every row. Save one with "
            "--aft, --ph, --po or --on; or for one law, use genfam fit with --quantile or "
            "--survival."
        )
    status = printable(" ".join([f"The fit in {path} has status {fit.status}.", *fit.notes]))
    if fit.status in NO_MAXIMUM:
        raise ParameterError(f"There are no estimates to predict from. {status}")
    if fit.status != Status.CONVERGED:
        warn(status, FitWarning)
    return fit


def _rows(fit: RegressionFit, path: str, flags: Any) -> tuple[dict[str, Array], Array]:
    """The columns that the fit uses, checked against it, and the line of each row."""
    covariates = fit._covariates
    names = list(covariates.columns)
    texts = [name for name, levels in covariates.levels.items() if isinstance(levels[0], str)]
    table, lines = read_columns(path, names, texts, **flags)
    try:
        for name, column in table.items():
            if name not in covariates.levels and (row := first_word(column)) is not None:
                raise DataError(
                    f"{row_name(row)}: {name} is {column[row]!r:.40}, but was fitted as a number."
                )
        covariates.coded(table)
    except DataError as error:
        raise DataError(f"{name_of(path)}: {with_lines(str(error), lines)}") from None
    return table, lines


def _table(fit: RegressionFit, rows: list[dict[str, Any]], kind: str) -> Table:
    parts = [lives.table(row["quantiles"], row["survival"], kind) for row in rows]
    cells = [
        (row["line"], *row["covariates"].values(), *figure)
        for row, part in zip(rows, parts, strict=True)
        for figure in part.rows
    ]
    columns = ("line", *rows[0]["covariates"], *parts[0].columns)
    return Table(columns, cells, [str(fit.family), *fit._covariates.heading()])


@click.command()
@click.argument("saved", metavar="FIT")
@click.argument("rows")
@click.option(
    "--quantile",
    metavar="P",
    type=float,
    multiple=True,
    help="The time by which this share has failed. Repeat it.",
)
@click.option(
    "--survival",
    metavar="T",
    type=float,
    multiple=True,
    help="The probability of surviving this time. Repeat it.",
)
@click.option(
    "--interval",
    type=click.Choice(INTERVAL_METHODS),
    default="wald",
    show_default=True,
    help="The kind of the confidence intervals.",
)
@level_option
@click.option(
    "--side",
    type=click.Choice(list(SIDES)),
    default="both",
    help="Give one bound only.",
)
@json_option
@work_options
@click.option("--header", metavar="LINE", type=click.IntRange(1), help="The line of the header.")
@text_options
def predict(
    saved: str,
    rows: str,
    quantile: tuple[float, ...],
    survival: tuple[float, ...],
    interval: IntervalMethod,
    level: float,
    side: Side,
    as_json: bool,
    jobs: int,
    scheduler: str | None,
    **flags: Any,
) -> None:
    """Predict from FIT, a saved regression, for each of ROWS: a file, or - for standard input.

    ROWS has a header that names the covariates. Without --quantile or --survival, it prints the
    quantiles 0.1, 0.5 and 0.9, and survival at about the median of the times that were fitted.

    \b
    Example:
      genfam predict fit.json rows.csv --quantile 0.1 --survival 20000
    """
    check_figures(quantile, survival)
    fit = _saved(saved)
    table, lines = _rows(fit, rows, flags)
    if not (quantile or survival):
        quantile, survival = _SHARES, (float(f"{np.median(fit.sample.time):.3g}"),)
    cells = zip(*(column.tolist() for column in table.values()), strict=True)
    found: list[dict[str, Any]] = [
        {"line": line, "covariates": dict(zip(table, row, strict=True))}
        | {"interval": interval, "level": level, "side": side, "quantiles": [], "survival": []}
        for line, row in zip(lines.tolist(), cells, strict=True)
    ]
    with working(jobs, scheduler) as executor:
        options = {"executor": executor} if interval == "bootstrap" else {}
        for key, points, limits in (
            ("quantiles", quantile, fit.quantile_interval),
            ("survival", survival, fit.survival_interval),
        ):
            if points:
                band = np.array(
                    limits(np.c_[list(points)], level, interval, side, at=table, **options)
                )
                for i, row in enumerate(found):
                    row[key] = lives.rows_of(points, Band(*band[:, :, i]))
    if as_json:
        echo_json(found)
    else:
        click.echo(_table(fit, found, limits_title(level, interval, side)))
