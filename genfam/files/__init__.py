"""Read samples from files as people save them."""

from __future__ import annotations

import csv
import io
import sys
from pathlib import Path
from typing import Any, Unpack

import attrs
import numpy as np

from genfam.errors import DataError, listing
from genfam.estimation.sample import Sample
from genfam.files.options import Keywords
from genfam.numerics.expr import Array

__all__ = ["Table", "read", "read_table"]


@attrs.frozen(eq=False)
class Table:
    """A sample, and where in its file it came from."""

    sample: Sample
    columns: dict[str, str]
    lines: Array

    def describe(self) -> str:
        """One sentence on what was read."""
        return f"Read {listing(self.columns.values())}: {self.sample}."


def read_table(source: Any, **keywords: Unpack[Keywords]) -> Table:
    """Read a sample, with the columns and lines that it came from."""
    try:
        stream = sys.stdin if source == "-" else source
        text = stream.read() if hasattr(stream, "read") else Path(source).read_text("utf-8-sig")
        names, *rows = csv.reader(io.StringIO(text), delimiter=keywords.get("delimiter") or ",")
        wanted = {"time": keywords.get("column") or "time"}
        for role in ("event", "entry", "weight"):
            if name := keywords.get(role) or (role if role in names else None):
                wanted[role] = str(name)
        cells = {r: [float(row[names.index(str(n))]) for row in rows] for r, n in wanted.items()}
    except (OSError, ValueError, IndexError) as error:
        raise DataError(f"Cannot read {source}: {error}") from None
    sample = Sample(cells["time"], cells.get("event"), cells.get("entry"), cells.get("weight"))
    return Table(sample, {r: str(n) for r, n in wanted.items()}, np.arange(len(rows)) + 2)


def read(source: Any, **keywords: Unpack[Keywords]) -> Sample:
    """Read a sample from a path, from "-" (standard input) or from a file object."""
    return read_table(source, **keywords).sample
