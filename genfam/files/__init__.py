"""Read samples from files as people save them.

`source` gives bytes and text; `delimited` or `workbook` makes rows of them; `layout` finds the
header; `columns` gives out the roles, and `doubts` questions the columns left over; `body` passes
on the data; `values` converts it, through `numbers`, `marks`, `dates` and `events`; and
`lifetimes` makes intervals of every layout. `plain` and `cells` are a quick way through lines that
need no judgement.
"""

import typing as _typing

from genfam.lazy import on_first_use as _on_first_use

if _typing.TYPE_CHECKING:
    from genfam.files.table import Table, read, read_table
else:
    __getattr__, __dir__ = _on_first_use(
        __name__, dict.fromkeys(["Table", "read", "read_table"], "table")
    )

__all__ = ["Table", "read", "read_table"]
