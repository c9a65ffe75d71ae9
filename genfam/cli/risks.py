"""`--cause`: what `genfam fit` and `genfam compare` do for competing risks."""

from __future__ import annotations

from collections.abc import Sequence
from concurrent.futures import Executor
from typing import Any, Literal

import click
import numpy as np

from genfam.api.result import Result
from genfam.cli.data import DataSource
from genfam.data.causes import Cause, in_order, row_causes
from genfam.files.events import code_of
from genfam.problems.competing_risks import check_factors, own_sample
from genfam.selection import comparison
from genfam.studies.competing_risks import CompetingRisksFit, risks_quietly
from genfam.tables import Table, limits_title

cause_option = click.option(
    "--cause",
    metavar="NAME",
    help="The column of the causes of failure, for competing risks. An empty one is censored.",
)
incidence_option = click.option(
    "--incidence",
    "times",
    metavar="T",
    type=float,
    multiple=True,
    help="With --cause, add each cause's cumulative incidence at this time. Repeat it.",
)


def _split(model: str) -> tuple[str, str]:
    """CAUSE: EXPR as its two parts. A colon inside brackets belongs to the family."""
    outside = (
        place
        for place in reversed(range(len(model)))
        if model[place] == ":" and model.count("(", place) == model.count(")", place)
    )
    place = next(outside, -1)
    return model[: max(place, 0)].strip(), model[place + 1 :].strip()


def check_options(
    cause: str | None, models: Sequence[str], method: str, interval: Any, times: Sequence[float]
) -> bool:
    """Refuse options that do not go together, and say whether the models name their causes."""
    if cause is None and times:
        raise click.UsageError("--incidence needs the causes. Name their column with --cause.")
    if cause is not None and method != "mle":
        raise click.UsageError("Competing risks are fitted by maximum likelihood. Drop --method.")
    if times and interval == "profile":
        raise click.UsageError("--incidence takes --interval wald or bootstrap.")
    return cause is not None and any(_split(model)[0] for model in models)


def fits(models: Sequence[str], source: DataSource) -> list[CompetingRisksFit]:
    """A fit for each model; or one in all, if the models are written as CAUSE: EXPR."""
    rows = row_causes(source.sample, source.causes)
    pairs = list(map(_split, models))
    if not any(cause for cause, _ in pairs):
        return [risks_quietly(model, source.sample, rows) for model in models]
    causes: dict[Any, Cause] = {str(cause): cause for cause in in_order(rows)}
    causes |= {code_of(cause): cause for cause in causes.values() if not isinstance(cause, str)}
    families = {causes.get(name, causes.get(code_of(name), name)): model for name, model in pairs}
    if len(families) < len(models) or "" in families:
        raise click.UsageError('Give --model "CAUSE: EXPR" once for each cause, or name no cause.')
    return [risks_quietly(families, source.sample, rows)]


def incidence(
    fit: Result, times: Sequence[float], interval: Any, level: float, executor: Executor | None
) -> dict[str, Any]:
    """The keys that --incidence adds to the JSON: a row for each cause and time."""
    if not times:
        return {}
    assert isinstance(fit, CompetingRisksFit)
    method: Literal["wald", "bootstrap"] = interval or "wald"
    options: dict[str, Any] = {"executor": executor} if method == "bootstrap" else {}
    rows = [
        dict(zip(("cause", "at", "estimate", "low", "high"), (cause, *row), strict=True))
        for cause in fit.causes
        for row in np.column_stack(
            [np.array(times), *fit.incidence_interval(cause, times, level, method, **options)]
        ).tolist()
    ]
    return {"interval": method, "level": level, "incidence": rows}


def incidence_tables(found: dict[str, Any]) -> list[Table]:
    """What `incidence` gave, as one table or none."""
    if "incidence" not in found:
        return []
    kind = limits_title(found["level"], found["interval"])
    columns = ("cause", "time", "cumulative incidence", f"{kind} low", f"{kind} high")
    rows = [(str(cause), *rest) for cause, *rest in map(dict.values, found["incidence"])]
    return [Table(columns, rows, formats=dict.fromkeys(columns[2:], ".4g"))]


def rankings(
    models: Sequence[str], by: comparison.Ranking, source: DataSource, executor: Executor | None
) -> dict[Cause, comparison.Comparison]:
    """The likelihood has a factor for each cause, so the best family of each is found by itself."""
    sample = source.sample
    rows = row_causes(sample, source.causes)
    check_factors(sample)
    return {
        cause: comparison.compare(
            own_sample(sample, np.array([row == cause for row in rows])),
            models or None,
            by,
            executor=executor,
        )
        for cause in in_order(rows)
    }
