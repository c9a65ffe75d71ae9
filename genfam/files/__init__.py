"""Read samples from files as people save them.

`source` gives bytes and text; `delimited` or `workbook` makes rows of them; `layout` finds the
header; `columns` gives out the roles; `body` passes on the data; `numbers` and `events` convert it.
"""

from genfam.files.table import Table, read, read_table

__all__ = ["Table", "read", "read_table"]
