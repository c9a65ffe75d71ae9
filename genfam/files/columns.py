"""Which column plays which role."""

from __future__ import annotations

import re
from itertools import permutations

from genfam.errors import DataError, listing, suggestion
from genfam.files import hints
from genfam.files.doubts import Doubts
from genfam.files.grid import quote
from genfam.files.layout import Layout
from genfam.files.names import (
    COUNTS,
    FLAGS,
    ROLES,
    is_known,
    is_unit,
    name_and_unit,
    plain,
)
from genfam.files.options import Options, flag

_ORDER = (
    *("time", "lower", "upper", "suspension_times", "start_date", "until"),
    *(*FLAGS, "entry", "cutoff", *COUNTS),
)


def assign(layout: Layout, options: Options) -> dict[str, int]:
    """The column of each role. Refuses to pass over a column that may change the sample."""
    roles = {role: find(layout, name) for role, name in options.chosen.items()}
    if isinstance(options.until, str) and plain(options.until) in map(plain, layout.headers):
        roles["until"] = find(layout, options.until)
    if len(set(roles.values())) < len(roles):
        raise DataError(f"One column cannot serve twice among {listing(roles)}.")
    taken = {*roles.values(), *ignored(layout, options), *layout.vacant}
    free = [column for column in range(len(layout.headers)) if column not in taken]
    if len(layout.headers) - len(layout.vacant) == 1 and free:
        roles = {"time": _only_column(layout, free.pop(), options)}
    settled = set(roles)
    settled |= {"event"} if "censored" in roles else set()
    settled |= {"lower", "upper"} if "time" in roles else set()
    settled |= {"time"} if settled & {"lower", "upper"} else set()
    for role in ROLES:
        if role not in settled and (column := _by_name(layout, free, role)) is not None:
            roles[role] = column
            free.remove(column)
    _check_intervals(layout, roles)
    _by_content(layout, free, roles)
    doubts = Doubts(layout, roles, free)
    doubts.refuse_doubtful()
    if "lower" not in roles and "time" not in roles:
        candidates = [column for column in free if hints.may_hold_times(layout, column)]
        if len(candidates) != 1 or not layout.headers[candidates[0]]:
            raise doubts.choice_of_times(candidates)
        roles["time"] = free.pop(free.index(candidates[0]))
    doubts.refuse_suggestive()
    _check_units(layout, roles, options)
    _check_needs(roles, options)
    return {role: roles[role] for role in _ORDER if role in roles}


def _by_content(layout: Layout, free: list[int], roles: dict[str, int]) -> None:
    """Give a role to a column of marks or kinds, and to one of suspensions beside failures."""
    if roles.keys() & {*FLAGS, "withdrawals", "at_risk", "suspension_times", "until"}:
        return
    kinds = [c for c in free if hints.states_kinds(layout.headers[c], layout.column(c))]
    if len(kinds) == 1:
        roles["event"] = free.pop(free.index(kinds[0]))
        return
    numeric = [column for column in free if hints.may_hold_times(layout, column)]
    pairs = [(roles["time"], c) for c in numeric] if "time" in roles else permutations(numeric, 2)
    for times, column in () if "lower" in roles else pairs:
        chosen = set(numeric) <= {times, column} or hints.names_failures(layout.headers[times])
        if chosen and hints.lists_suspensions(layout, times, column):
            roles.update(time=times, suspension_times=column)
            free[:] = [c for c in free if c not in (times, column)]
            return


def _check_needs(roles: dict[str, int], options: Options) -> None:
    """Refuse an option that would have no effect without another."""
    for name in ("end_date", "unit", "date_order"):
        if getattr(options, name) is not None and "start_date" not in roles:
            raise DataError(
                f"{name} is for dates. Name the column of those on which units started with "
                f"{flag('start_date', 'NAME')}."
            )
    if options.withdrawn_at and not roles.keys() & {"withdrawals", "at_risk"}:
        raise DataError(f"Name the column of withdrawals with {flag('withdrawals', 'NAME')}.")


def ignored(layout: Layout, options: Options) -> set[int]:
    """The columns that were asked to be ignored."""
    return {find(layout, name) for name in options.ignore}


def find(layout: Layout, name: str | int) -> int:
    """The column with that header, or failing that with that number."""
    if isinstance(name, str):
        for form in (str.strip, plain, lambda header: name_and_unit(header)[0]):
            wanted = name.strip() if form is str.strip else plain(name)
            matches = [c for c, header in enumerate(layout.headers) if form(header) == wanted]
            if len(matches) > 1:
                raise _duplicated(matches, name, "column")
            if matches:
                return matches[0]
    if str(name).isdecimal() and 1 <= int(name) <= len(layout.headers):
        return int(name) - 1
    present = [c for c in range(len(layout.headers)) if c not in layout.vacant]
    raise DataError(
        f"There is no column {name!r}. The file has {layout.labels(present)}; numbers count "
        f"from 1.{suggestion(str(name), layout.headers)}"
    )


def _duplicated(columns: list[int], name: str, option: str) -> DataError:
    return DataError(
        f"Columns {listing(str(c + 1) for c in columns)} are all called {name!r}. Choose one by "
        f"number, as in {flag(option, columns[0] + 1)}."
    )


def _by_name(layout: Layout, free: list[int], role: str) -> int | None:
    # "weight (kg)" is no count, and "event (0 = failed)" may be coded either way.
    matches = [
        column
        for column in free
        if plain(layout.headers[column]) == role
        or (role not in ("event", "weight") and name_and_unit(layout.headers[column])[0] == role)
    ]
    if len(matches) > 1:
        raise _duplicated(matches, role, "column" if role == "time" else role)
    return matches[0] if matches else None


def _only_column(layout: Layout, column: int, options: Options) -> int:
    header = layout.headers[column]
    parts = re.split(r"[,;|]", re.sub(r"\(.*\)", "", header))
    if len(parts) > 1 and any(is_known(p, options) for p in parts) and not is_unit(parts[-1]):
        raise DataError(
            f"The header {quote(header)} is one cell. Split the rows into columns, or name their "
            f"delimiter with {flag('delimiter', 'CHARACTER')}."
        )
    if plain(header) in ("event", "status", "censored", "entry", "lower", "upper", "id"):
        raise DataError(
            f"The only column is {quote(header)}. If it holds the times, use "
            f"{flag('column', header)}."
        )
    return column


def _check_intervals(layout: Layout, roles: dict[str, int]) -> None:
    ends = [role for role in ("lower", "upper") if role in roles]
    if ends and "time" in roles:
        raise DataError(
            "There are both times and ends of intervals. If the ends say between which times each "
            f"unit failed, use {flag(ends[0], layout.handle(roles[ends[0]]))}; if they have no "
            f"bearing on the times, {flag('column', layout.handle(roles['time']))}."
        )
    if len(ends) == 1:
        other = "upper" if ends == ["lower"] else "lower"
        raise DataError(
            f"There is a column of {ends[0]} ends but none of {other} ends. Name it with "
            f"{flag(other, 'NAME')}, or name the times with {flag('column', 'NAME')}."
        )


def _check_units(layout: Layout, roles: dict[str, int], options: Options) -> None:
    times = [role for role in ("time", "lower", "upper", "entry", "cutoff") if role in roles]
    units = {name_and_unit(layout.headers[roles[role]])[1] for role in times} - {""}
    if len(units) > 1 and times[-1] not in options.chosen:
        raise DataError(
            f"{layout.labels([roles[role] for role in times])} seem to be in different units. "
            "Convert them, or if they agree, use "
            f"{flag(times[-1], layout.handle(roles[times[-1]]))}."
        )
