"""The papers' likelihood-ratio tests, at the printed estimates and at our own maxima."""

from collections import defaultdict
from collections.abc import Iterator
from concurrent.futures import Executor

from scipy import special

import genfam as gf
from genfam.tables import Table
from genfam_papers.reproduce.common import Record, Summarised, printed, view, without_fit_warnings
from genfam_papers.reproduce.fits import TOLERANCE, PublishedFit, published, refits

_LEVEL = 0.05
_TITLES = {
    "data": "data",
    "null": "null",
    "printed_statistic": "printed",
    "statistic_at_estimates": "at estimates",
    "statistic": "refitted",
    "pvalue": "p-value",
    "verdict": "verdict",
}
_LEGEND = (
    f"A printed statistic agrees if it is within {2 * TOLERANCE} of the value at the printed "
    "estimates, or at the maximum where none are printed. The p-value is that of the refitted "
    f"models, and a test is reversed if it then decides otherwise at the {_LEVEL:.0%} level."
)


def _record(test: Record, rows: list[PublishedFit], fits: list[gf.Fit | None]) -> Record:
    record = {name: test[name] for name in ("data", "null", "alternative")}
    record |= {f"printed_{name}": test[name] for name in ("statistic", "df", "pvalue")}
    record |= dict.fromkeys(
        ["statistic_at_estimates", "pvalue_at_estimates", "statistic", "df", "pvalue"]
    )
    small, large = fits
    if small is None or large is None:
        return record | {"verdict": "no data", "notes": []}
    null, alternative = rows[0].at_estimates() or small, rows[1].at_estimates() or large
    at_estimates = 2 * (alternative.loglik - null.loglik)
    record |= {
        "statistic_at_estimates": at_estimates,
        "pvalue_at_estimates": float(special.chdtrc(test["df"], max(at_estimates, 0))),
        "verdict": "agrees"
        if abs(at_estimates - test["statistic"]) <= 2 * TOLERANCE
        else "differs",
    }
    try:
        with without_fit_warnings():
            result = gf.lr_test(small, large)
    except gf.ParameterError as error:
        return record | {"notes": [str(error)]}
    if (result.pvalue < _LEVEL) != (special.chdtrc(test["df"], test["statistic"]) < _LEVEL):
        record["verdict"] += "; reversed"
    record |= {"statistic": result.statistic, "df": result.df, "pvalue": result.pvalue}
    return record | {"notes": list(result.notes)}


def _notes(records: list[Record]) -> Iterator[str]:
    nulls: dict[str, list[str]] = defaultdict(list)
    doubts: dict[str, list[str]] = defaultdict(list)
    for record in records:
        nulls[record["alternative"]].append(record["null"])
        for note in record["notes"]:
            doubts[note].append(f"{record['null']} on {record['data']}")
    for alternative, names in nulls.items():
        yield f"The alternative to {' and '.join(dict.fromkeys(names))} is {alternative}."
    yield from (f"{' and '.join(cases)}: {note}" for note, cases in doubts.items())


def tables(paper: str, executor: Executor | None) -> list[Table]:
    """One table of the paper's tests, if it makes any."""
    tests = printed("tests", paper)
    if not tests:
        return []
    by_name = {(row.data, row.model): row for row in published(paper)}
    rows = [by_name[test["data"], test[side]] for test in tests for side in ("null", "alternative")]
    fits = refits(rows, executor)
    records = [
        _record(test, rows[2 * i : 2 * i + 2], fits[2 * i : 2 * i + 2])
        for i, test in enumerate(tests)
    ]
    digest = view(
        records,
        _TITLES,
        f"{paper}: likelihood-ratio statistics",
        [*_notes(records), _LEGEND],
        dict.fromkeys(["printed_statistic", "statistic_at_estimates", "statistic"], ".2f")
        | {"pvalue": ".3g"},
    )
    return [Summarised.of(records, digest)]
