"""The choices that settle how a file is read."""

from __future__ import annotations

import re
import sys
from collections.abc import Iterable, Sequence
from typing import Any, TypedDict

import attrs

from genfam.errors import DataError, suggestion


class Keywords(TypedDict, total=False):
    """The keywords of `read`. Each is also a flag of the command line."""

    column: str | int | None
    event: str | int | None
    censored: str | int | None
    failure: str | int | Sequence[str | int] | None
    suspension: str | int | Sequence[str | int] | None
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


def flag(name: str, value: str | int | bool = True) -> str:
    """An option as it is typed at the command line and in Python."""
    typed = "" if value is True else f" {value}"
    if not re.fullmatch(r"( \w+)?", typed):
        typed = f" {value!r}"
    return f"--{name.replace('_', '-')}{typed} ({name}={value!r})"


def _several(value: Any) -> tuple[str | int, ...]:
    if value is None:
        return ()
    return tuple(value) if isinstance(value, Iterable) and not isinstance(value, str) else (value,)


def _line_ranges(value: Any) -> tuple[tuple[int, int], ...]:
    ranges = []
    for part in (part for item in _several(value) for part in str(item).split(",")):
        match = re.fullmatch(r"\s*(\d{1,15})(-(\d{0,15}))?\s*", part)
        if not match or (match[3] and int(match[3]) < int(match[1])):
            raise DataError(f"skip takes line numbers such as 52, 60-70 or 60-; got {part!r}.")
        first = int(match[1])
        ranges.append((first, int(match[3] or sys.maxsize) if match[2] else first))
    return tuple(ranges)


def _header_line(value: Any) -> int | None:
    if value is not None and not str(value).isdecimal():
        raise DataError(f"header takes the header's line number, or 0 for none; got {value!r}.")
    return None if value is None else int(value)


def _decimal(value: Any) -> str | None:
    marks = {None: None, ".": ".", ",": ",", "point": ".", "dot": ".", "comma": ","}
    if value not in marks:
        raise DataError(f"decimal must be '.' or ','; got {value!r}.")
    return marks[value]


def _delimiter(value: Any) -> str | None:
    names = {"tab": "\t", "\\t": "\t", "space": " ", "comma": ",", "semicolon": ";"}
    character = names.get(value, value)
    if character is not None and not re.fullmatch(r'[^\w"\r\n.+\-\0]', str(character)):
        raise DataError(
            f"delimiter must be one character such as ',' or ';', or tab or space; got {value!r}."
        )
    return None if character is None else str(character)


@attrs.frozen(kw_only=True)
class Options:
    """The keywords of `read`, checked."""

    column: str | int | None = None
    event: str | int | None = None
    censored: str | int | None = None
    failure: tuple[str | int, ...] = attrs.field(default=None, converter=_several)
    suspension: tuple[str | int, ...] = attrs.field(default=None, converter=_several)
    entry: str | int | None = None
    weight: str | int | None = None
    lower: str | int | None = None
    upper: str | int | None = None
    ignore: tuple[str | int, ...] = attrs.field(default=None, converter=_several)
    flat: bool = False
    header: int | None = attrs.field(default=None, converter=_header_line)
    skip: tuple[tuple[int, int], ...] = attrs.field(default=None, converter=_line_ranges)
    drop_missing: bool = False
    decimal: str | None = attrs.field(default=None, converter=_decimal)
    delimiter: str | None = attrs.field(default=None, converter=_delimiter)
    encoding: str | None = None
    sheet: str | int | None = None

    @classmethod
    def of(cls, keywords: Keywords) -> Options:
        """Check the keywords, each alone and against one another."""
        known = attrs.fields_dict(cls)
        for name in keywords:
            if name not in known:
                raise DataError(f"read has no option {name!r}.{suggestion(name, known)}")
        options = cls(**keywords)
        given = [name for name in known if getattr(options, name) is not None]
        clashes = [("event", "censored")]
        clashes += [(a, b) for a in ("column", "event", "censored") for b in ("lower", "upper")]
        for one, other in clashes:
            if one in given and other in given:
                raise DataError(f"Give --{one} or --{other} ({one}= or {other}=), not both.")
        if options.flat and options.chosen:
            raise DataError(f"{flag('flat')} reads every number as a time, so it takes no columns.")
        return options

    @property
    def chosen(self) -> dict[str, str | int]:
        """The columns asked for, by role."""
        roles = ("event", "censored", "entry", "weight", "lower", "upper")
        asked = {"time": self.column} | {role: getattr(self, role) for role in roles}
        return {role: name for role, name in asked.items() if name is not None}

    def skips(self, line: int) -> bool:
        """Whether that line is to be left out."""
        return any(first <= line <= last for first, last in self.skip)
