"""The choices that settle how a file is read."""

from __future__ import annotations

import datetime
import re
import shlex
import sys
from collections.abc import Callable, Sequence
from typing import Any, Literal, TypedDict, get_args

import attrs

from genfam.arguments import as_list
from genfam.errors import DataError, suggestion

Column = str | int
Codes = str | float | Sequence[str | float]
Unit = Literal["seconds", "minutes", "hours", "days", "weeks", "months", "years"]
DateOrder = Literal["dmy", "mdy", "ymd"]
WithdrawnAt = Literal["start", "middle", "end"]
Inspected = Literal["once", "repeatedly"]
Decimal = Literal[".", ",", "point", "dot", "comma"]

_COLUMN_OPTIONS = (
    "event censored left_censored entry cutoff weight lower upper suspension_times withdrawals "
    "at_risk start_date"
).split()


class Keywords(TypedDict, total=False):
    """The keywords of `read`. Each is also a flag of the command line."""

    column: Column | None
    event: Column | None
    censored: Column | None
    left_censored: Column | None
    failure: Codes | None
    suspension: Codes | None
    left_code: Codes | None
    entry: Column | None
    cutoff: Column | None
    weight: Column | None
    lower: Column | None
    upper: Column | None
    open_end: Codes | None
    suspension_times: Column | None
    withdrawals: Column | None
    at_risk: Column | None
    withdrawn_at: WithdrawnAt | None
    inspected: Inspected | None
    start_date: Column | None
    end_date: Column | None
    until: str | float | datetime.date | None
    unit: Unit | None
    date_order: DateOrder | None
    ignore: Column | Sequence[Column] | None
    flat: bool
    header: int | None
    skip: str | int | Sequence[str | int] | None
    drop_missing: bool
    decimal: Decimal | None
    delimiter: str | None
    encoding: str | None
    sheet: str | int | None


def flags(**options: str | int | Sequence[str | int]) -> str:
    """Some options as they are typed at the command line, and then in Python.

    >>> flags(column="Life (h)", drop_missing=True)
    "--column 'Life (h)' --drop-missing (column='Life (h)', drop_missing=True)"
    """
    typed = " ".join(
        f"--{name.replace('_', '-')}{'' if item is True else ' ' + shlex.quote(str(item))}"
        for name, value in options.items()
        for item in several(value)
    )
    return f"{typed} ({', '.join(f'{name}={value!r}' for name, value in options.items())})"


def flag(name: str, value: str | int = True) -> str:
    """One option, spelled as by `flags`."""
    return flags(**{name: value})


def _one_of(choices: Any) -> Callable[[Any, Any, Any], None]:
    def check(_: Any, field: Any, value: Any) -> None:
        if value is not None and value not in get_args(choices):
            names = ", ".join(get_args(choices))
            hint = suggestion(str(value), get_args(choices))
            raise DataError(f"{field.name} must be one of {names}; got {value!r}.{hint}")

    return check


def several(value: Any) -> tuple[str | int, ...]:
    """None, one value or many, as a tuple."""
    return () if value is None else tuple(as_list(value))


def _line_ranges(value: Any) -> tuple[tuple[int, int], ...]:
    ranges = []
    for part in (part for item in several(value) for part in str(item).split(",")):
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

    column: Column | None = None
    event: Column | None = None
    censored: Column | None = None
    left_censored: Column | None = None
    failure: tuple[str | int, ...] = attrs.field(default=None, converter=several)
    suspension: tuple[str | int, ...] = attrs.field(default=None, converter=several)
    left_code: tuple[str | int, ...] = attrs.field(default=None, converter=several)
    entry: Column | None = None
    cutoff: Column | None = None
    weight: Column | None = None
    lower: Column | None = None
    upper: Column | None = None
    open_end: tuple[str | int, ...] = attrs.field(default=None, converter=several)
    suspension_times: Column | None = None
    withdrawals: Column | None = None
    at_risk: Column | None = None
    withdrawn_at: WithdrawnAt | None = attrs.field(default=None, validator=_one_of(WithdrawnAt))
    inspected: Inspected | None = attrs.field(default=None, validator=_one_of(Inspected))
    start_date: Column | None = None
    end_date: Column | None = None
    until: str | float | datetime.date | None = None
    unit: Unit | None = attrs.field(default=None, validator=_one_of(Unit))
    date_order: DateOrder | None = attrs.field(default=None, validator=_one_of(DateOrder))
    ignore: tuple[Column, ...] = attrs.field(default=None, converter=several)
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
        clashes = [("event", "censored"), ("column", "end_date")]
        times = ("column", "end_date", "suspension_times", "inspected")
        clashes += [(one, end) for one in times for end in ("lower", "upper")]
        clashes += [("suspension_times", "withdrawals"), ("suspension_times", "at_risk")]
        for one, other in clashes:
            if one in given and other in given:
                typed = f"--{one} or --{other}".replace("_", "-")
                raise DataError(f"Give {typed} ({one}= or {other}=), not both.")
        if options.flat and options.chosen:
            raise DataError(f"{flag('flat')} reads every number as a time, so it takes no columns.")
        return options

    @property
    def codes(self) -> tuple[str | int, ...]:
        """The values to which a meaning was given."""
        return (*self.failure, *self.suspension, *self.left_code)

    @property
    def chosen(self) -> dict[str, Column]:
        """The columns asked for, by role."""
        asked = {"time": self.end_date if self.column is None else self.column}
        asked |= {role: getattr(self, role) for role in _COLUMN_OPTIONS}
        return {role: name for role, name in asked.items() if name is not None}

    def skips(self, line: int) -> bool:
        """Whether that line is to be left out."""
        return any(first <= line <= last for first, last in self.skip)
