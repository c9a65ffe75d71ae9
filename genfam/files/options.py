"""The choices that settle how a file is read."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TypedDict


class Keywords(TypedDict, total=False):
    """The keywords of `read`. Each is also a flag of the command line."""

    column: str | int | None
    event: str | int | None
    censored: str | int | None
    failure: str | int | Sequence[str | int] | None
    entry: str | int | None
    weight: str | int | None
    lower: str | int | None
    upper: str | int | None
    ignore: str | int | Sequence[str | int] | None
    flat: bool
    header: int | None
    skip: str | int | Sequence[str | int] | None
    drop_missing: bool
    decimal: str | None
    delimiter: str | None
    encoding: str | None
    sheet: str | int | None
