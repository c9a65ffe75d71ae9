"""Read samples from files as people save them.

`source` gives bytes and text; `delimited` or `workbook` makes rows of them; `layout` finds the
header; `columns` gives out the roles, and `doubts` questions the columns left over; `body` passes
on the data; `values` converts it, through `numbers`, `marks`, `dates` and `events`; and
`observations` makes intervals of every layout.
"""

from genfam.files.table import FileTable as Table
from genfam.files.table import read, read_table

__all__ = ["Table", "read", "read_table"]
