"""The papers' tables of cdf values, moments and sample statistics, cell by cell."""

import math
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import attrs
import numpy as np

import genfam as gf
from genfam.tables import Table
from genfam_papers.reproduce.common import Record, Summarised, assignments, printed

Formula = Callable[[Any], Any]
_LEGEND = "A cell agrees if it is within one unit of its last printed digit."


@attrs.frozen
class Quantity:
    """What a column is headed as, and what its cells may be instead."""

    value: Formula
    readings: Mapping[str, Formula] = attrs.field(factory=dict)


@attrs.frozen
class Layout:
    """How to recompute a table: `subject` makes, from a row's values, what the quantities take."""

    title: str
    subject: Callable[..., Any]
    quantities: Mapping[str, Quantity]


def _at_a_point(y: float, **params: float) -> dict[str, Any]:
    return {name: gf.family(f"jayakumar.{name}")(**params) for name in ("GIW", "TNBIW")} | {"y": y}


def _cdf(name: str) -> Quantity:
    return Quantity(lambda at: at[name].cdf(at["y"]))


def _hazard(name: str) -> Quantity:
    return Quantity(
        lambda at: at[name].hazard(at["y"]),
        {"-log10 of the survival function": lambda at: -at[name].logsf(at["y"]) / math.log(10)},
    )


def _standardised_moment(order: int) -> Quantity:
    return Quantity(lambda x: np.mean(((x - x.mean()) / x.std()) ** order))


def _rate(d: gf.Distribution) -> Any:
    return d.params["theta"] * (d.params["l"] + 1)


def _mode_with_misplaced_bracket(d: gf.Distribution) -> Any:
    beta, k = d.params["beta"], d.params["k"]
    return _rate(d) * beta / (1 + beta - k) ** (1 / beta)


_WEIGHTED = Layout(
    "mode and moments of WPIW",
    lambda **params: gf.family("sherina.WPIW")(**params),
    {
        "mode": Quantity(
            lambda d: d.modes().item(),
            {"theta (l + 1) beta/(1 + beta - k)^(1/beta)": _mode_with_misplaced_bracket},
        ),
        "mean": Quantity(gf.Distribution.mean),
        "std": Quantity(gf.Distribution.std, {"the variance": gf.Distribution.var}),
        "cv": Quantity(
            gf.Distribution.coefficient_of_variation,
            {
                "std/(theta (l + 1))^(1/beta)": lambda d: (
                    d.std() / _rate(d) ** (1 / d.params["beta"])
                )
            },
        ),
        "cs": Quantity(gf.Distribution.skewness),
        "ck": Quantity(gf.Distribution.kurtosis),
    },
)
_LAYOUTS = {
    ("jayakumar", "Table 1"): Layout(
        "cdf (G) and hazard (H) of GIW (1) and TNBIW (2)",
        _at_a_point,
        {"G1": _cdf("GIW"), "G2": _cdf("TNBIW"), "H1": _hazard("GIW"), "H2": _hazard("TNBIW")},
    ),
    ("jayakumar", "Table 2"): Layout(
        "moments and quantile measures of GIW",
        lambda **params: gf.family("jayakumar.GIW")(**params),
        {
            "mean": Quantity(gf.Distribution.mean),
            "median": Quantity(gf.Distribution.median),
            "variance": Quantity(gf.Distribution.var),
            "bowley_skewness": Quantity(gf.Distribution.bowley_skewness),
            "moors_kurtosis": Quantity(gf.Distribution.moors_kurtosis),
        },
    ),
    ("jayakumar", "Table 4"): Layout(
        "statistics of guinea_pigs",
        lambda: np.asarray(gf.datasets.load("guinea_pigs")),
        {
            "min": Quantity(np.min),
            "median": Quantity(np.median),
            "mean": Quantity(np.mean),
            "max": Quantity(np.max),
            "sd": Quantity(lambda x: x.std(ddof=1)),
            "skewness": _standardised_moment(3),
            "kurtosis": _standardised_moment(4),
        },
    ),
    ("sherina", "Table 3.1"): _WEIGHTED,
    ("sherina", "Table 4.1"): _WEIGHTED,
}


def agrees(text: str, value: float) -> bool:
    """Whether a value is within one unit of the last digit of a printed figure.

    >>> agrees("1.570", 1.5699), agrees("1.570", 1.572)
    (True, False)
    """
    return abs(float(text) - value) <= 1 / float(10 ** len(text.partition(".")[2]))


def _cell(text: str, quantity: Quantity, subject: Any) -> Record:
    value = float(quantity.value(subject))
    holds = agrees(text, value)
    readings = (name for name, other in quantity.readings.items() if agrees(text, other(subject)))
    return {
        "printed": float(text),
        "recomputed": value,
        "verdict": "agrees" if holds else "differs",
        "printed_is": None if holds else next(readings, None),
    }


def _records(table: Record, layout: Layout) -> list[Record]:
    records, split = [], len(table["at"])
    for row in table["rows"]:
        at = dict(zip(table["at"], row[:split], strict=True))
        subject = layout.subject(**table["fixed"], **at)
        records += [
            {"table": table["table"], "fixed": table["fixed"], "at": at, "quantity": name}
            | _cell(text, layout.quantities[name], subject)
            for name, text in zip(table["quantities"], row[split:], strict=True)
        ]
    return records


def _column(name: str, records: Sequence[Record]) -> list[Any]:
    cells = [record for record in records if record["quantity"] == name]
    wrong = [cell for cell in cells if cell["verdict"] != "agrees"]
    readings = Counter(cell["printed_is"] for cell in wrong if cell["printed_is"])
    found = [f"{count} equal {reading}" for reading, count in readings.items()]
    if others := len(wrong) - readings.total():
        found.append(f"{others} {'differs' if others == 1 else 'differ'}")
    return [name, len(cells), len(cells) - len(wrong), "; ".join(found) or "agrees"]


def _digest(heading: str, table: Record, records: Sequence[Record]) -> Table:
    if len(table["rows"]) == 1:
        fields = ["quantity", "printed", "recomputed", "verdict"]
        return Table(
            fields, [[r[field] for field in fields] for r in records], [heading], [_LEGEND]
        )
    unexplained = [
        f"{r['quantity']} at {assignments(r['at'])}: printed {r['printed']:g}, recomputed "
        f"{r['recomputed']:.4g}."
        for r in records
        if r["verdict"] != "agrees" and not r["printed_is"]
    ]
    return Table(
        ["quantity", "cells", "agree", "verdict"],
        [_column(name, records) for name in table["quantities"]],
        [heading],
        [*unexplained, f"{_LEGEND} --json lists every cell."],
    )


def tables(paper: str) -> list[Table]:
    """One table for each of the paper's, with a row for each cell."""
    result: list[Table] = []
    for table in printed("tables", paper):
        layout = _LAYOUTS[paper, table["table"]]
        records = _records(table, layout)
        heading = f"{paper}, {table['table']}: {layout.title}"
        result.append(Summarised.of(records, _digest(heading, table, records)))
    return result
