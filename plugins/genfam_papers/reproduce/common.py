"""The printed figures, and tables that show less than they hold."""

import contextlib
import json
import warnings
from collections.abc import Iterator, Mapping, Sequence
from importlib import resources
from typing import Any

import attrs

import genfam as gf
from genfam.tables import Table

Record = dict[str, Any]


def printed(part: str, paper: str) -> list[Record]:
    """What a paper prints for a part."""
    file = resources.files("genfam_papers.reproduce") / "printed" / f"{part}.json"
    return [row for row in json.loads(file.read_text(encoding="utf-8")) if row["paper"] == paper]


@contextlib.contextmanager
def without_fit_warnings() -> Iterator[None]:
    """Silence what the tables say themselves, in their statuses and notes."""
    # Not catch_warnings: threads that overlap in it leave each other's filters behind for good.
    filters: Any = warnings.filters
    entry = ("ignore", None, gf.FitWarning, None, 0)
    filters.insert(0, entry)
    try:
        yield
    finally:
        with contextlib.suppress(ValueError):
            filters.remove(entry)


def assignments(values: Mapping[str, float]) -> str:
    """Values by name, as text."""
    return ", ".join(f"{name} = {value:g}" for name, value in values.items())


def view(
    records: Sequence[Record],
    titles: Mapping[str, str],
    heading: str,
    notes: Sequence[str],
    formats: Mapping[str, str],
) -> Table:
    """Some fields of the records, each under its title. `formats` goes by field."""
    rows = [[record[field] for field in titles] for record in records]
    by_title = {titles[field]: specification for field, specification in formats.items()}
    return Table(list(titles.values()), rows, [heading], notes, by_title)


@attrs.frozen(repr=False)
class Summarised(Table):
    """A table that holds every figure, for export, and displays a digest of them."""

    digest: Table = attrs.field(kw_only=True)

    @classmethod
    def of(cls, records: Sequence[Record], digest: Table) -> "Summarised":
        """The table of records that have the same fields."""
        rows = [[record[field] for field in records[0]] for record in records]
        return cls(list(records[0]), rows, digest.heading, digest.notes, digest=digest)

    def __str__(self) -> str:
        return str(self.digest)

    __repr__ = __str__

    def _repr_html_(self) -> str:
        return self.digest._repr_html_()
