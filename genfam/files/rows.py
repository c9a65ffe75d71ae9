"""Named columns of a file that holds no times, such as the rows at which to predict."""

from __future__ import annotations

from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from typing import Unpack

import numpy as np

from genfam.errors import DataError
from genfam.files import columns, kept
from genfam.files.body import Body
from genfam.files.grid import Batch, Grid, is_blank, is_comment
from genfam.files.layout import find_layout
from genfam.files.options import Keywords, Options
from genfam.files.table import Source, from_grid
from genfam.symbolic.expr import Array


def _unsplit(grid: Grid) -> Grid:
    """Whole lines, for a single column whose spaces were taken for delimiters."""

    def batches(first: int) -> Iterator[Batch]:
        for lines, rows in grid.batches(first):
            yield lines, [[" ".join(row)] for row in rows]

    return Grid(batches)


def read_columns(
    source: Source, names: Sequence[str], texts: Collection[str] = (), **options: Unpack[Keywords]
) -> tuple[dict[str, Array], Array]:
    """The columns, as `kept` holds them, and the line of each row. `texts` are never numbers.

    The cells may all be words, so the header is the first line that is no comment.
    """

    def read(grid: Grid, settings: Options) -> tuple[dict[str, Array], Array]:
        written = (r for r in grid.rows() if not is_blank(r[1]) and not is_comment(r[1][0]))
        line, cells = next(written, (None, []))
        if grid.delimiter == " " and [" ".join(cells)] == list(names):
            grid = _unsplit(grid)
        header = settings.header or line
        settings = Options.of({**options, "header": header, "ignore": names})
        layout = find_layout(grid, settings)
        places = {name: columns.find(layout, name) for name in names}
        body = Body(grid, layout, settings, {"covariate": places[names[0]]}, set(places.values()))
        lines = np.array([line for some, _ in body.batches(Counter()) for line in some])
        if not len(lines):
            raise DataError("There are no rows below the header.")
        rows = np.arange(len(lines))
        found = {n: kept.values_of(body, c, rows, as_text=n in texts) for n, c in places.items()}
        return found, lines

    return from_grid(source, options, read)[0]
