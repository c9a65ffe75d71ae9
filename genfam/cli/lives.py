"""`--quantile`, `--survival` and `--side`: the life figures that `genfam fit` adds."""

from __future__ import annotations

import functools
import math
from collections.abc import Callable
from concurrent.futures import Executor
from typing import Any

import attrs
import click

from genfam.api.bands import SIDES, IntervalMethod, Side, two_sided_level
from genfam.api.fit import Fit
from genfam.api.result import Result
from genfam.report import lives
from genfam.tables import Table, limits_title


@attrs.frozen
class Figures:
    """The figures that were asked for."""

    quantiles: tuple[float, ...]
    survival: tuple[float, ...]
    side: Side

    def of(
        self, fit: Result, interval: IntervalMethod | None, level: float, executor: Executor | None
    ) -> dict[str, Any]:
        """Their keys in the JSON. Without an `interval`, the best kind that the method has."""
        if not (self.quantiles or self.survival):
            return {}
        if not isinstance(fit, Fit):
            raise click.UsageError(
                "--quantile and --survival are for one law. With --cause use --incidence, and "
                "with covariates use --save and then genfam predict."
            )
        has_errors = fit._problem.method.has_errors
        kind: IntervalMethod = interval or (
            "profile" if fit.method == "mle" else "wald" if has_errors else "bootstrap"
        )
        options = {"executor": executor} if kind == "bootstrap" else {}
        found: dict[str, Any] = {"interval": kind, "level": level, "side": self.side}
        for key, at, limits in (
            ("quantiles", self.quantiles, fit.quantile_interval),
            ("survival", self.survival, fit.survival_interval),
        ):
            found[key] = (
                lives.rows_of(at, limits(at, level, kind, self.side, **options)) if at else []
            )
        return found

    def tables(self, found: dict[str, Any]) -> list[Table]:
        """What `of` gave, as one table or none."""
        if not found:
            return []
        kind = limits_title(found["level"], found["interval"], self.side)
        return [lives.table(found["quantiles"], found["survival"], kind)]


def check_figures(quantile: tuple[float, ...], survival: tuple[float, ...]) -> None:
    """Refuse a share or a time that has no figure."""
    if wrong := [p for p in quantile if not 0 < p < 1]:
        raise click.UsageError(
            f"--quantile takes a share between 0 and 1, such as 0.1 for B10; got {wrong[0]:g}."
        )
    if not all(map(math.isfinite, survival)):
        raise click.UsageError("--survival takes a finite time.")


def figure_options(command: Callable[..., None]) -> Callable[..., None]:
    """Give a command with --level the three options, as one argument `figures`."""

    @click.option(
        "--quantile",
        metavar="P",
        type=float,
        multiple=True,
        help="Add the time by which this share has failed, with limits: 0.1 is B10. Repeat it.",
    )
    @click.option(
        "--survival",
        metavar="T",
        type=float,
        multiple=True,
        help="Add the probability of surviving this time, with limits. Repeat it.",
    )
    @click.option(
        "--side",
        type=click.Choice(list(SIDES)),
        default="both",
        help="Give those figures one bound only. Their limits are from the profile likelihood, "
        "unless --interval says otherwise.",
    )
    @functools.wraps(command)
    def checked(
        quantile: tuple[float, ...], survival: tuple[float, ...], side: Side, **rest: Any
    ) -> None:
        check_figures(quantile, survival)
        if side != "both" and not (quantile or survival):
            raise click.UsageError("--side is an option of --quantile and --survival.")
        two_sided_level(rest["level"], side)
        command(figures=Figures(quantile, survival, side), **rest)

    return checked
