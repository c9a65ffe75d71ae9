"""Which column plays which role."""

from __future__ import annotations

import re

from genfam.errors import DataError, listing, suggestion
from genfam.files import hints
from genfam.files.grid import quote
from genfam.files.layout import Layout
from genfam.files.names import ROLES, is_identifier, is_known, is_unit, name_and_unit, plain
from genfam.files.numbers import is_missing, tidy
from genfam.files.options import Options, flag


def assign(layout: Layout, options: Options) -> dict[str, int]:
    """The column of each role. Refuses to pass over a column that may change the sample."""
    roles = {role: find(layout, name) for role, name in options.chosen.items()}
    if len(set(roles.values())) < len(roles):
        raise DataError(f"One column cannot serve twice among {listing(roles)}.")
    taken = {*roles.values(), *ignored(layout, options), *layout.vacant}
    free = [column for column in range(len(layout.headers)) if column not in taken]
    if len(layout.headers) - len(layout.vacant) == 1 and free:
        return {"time": _only_column(layout, free[0], options)}
    settled = set(roles)
    settled |= {"event"} if "censored" in roles else set()
    settled |= {"lower", "upper"} if "time" in roles else set()
    settled |= {"time"} if settled & {"lower", "upper"} else set()
    for role in ROLES:
        if role not in settled and (column := _by_name(layout, free, role)) is not None:
            roles[role] = column
            free.remove(column)
    _check_intervals(layout, roles)
    _refuse_doubtful(layout, free, roles)
    if "lower" not in roles and "time" not in roles:
        roles["time"] = _only_candidate(layout, free)
    _refuse_suggestive(layout, free, roles)
    _check_units(layout, roles, options)
    if (options.failure or options.suspension) and not roles.keys() & {"event", "censored"}:
        raise DataError(f"Name the column that holds those values with {flag('event', 'NAME')}.")
    order = ("time", "lower", "upper", "event", "censored", "entry", "weight")
    return {role: roles[role] for role in order if role in roles}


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
        f"There is no column {name!r}. The file has {labels(layout, present)}; numbers count "
        f"from 1.{suggestion(str(name), layout.headers)}"
    )


def labels(layout: Layout, columns: list[int]) -> str:
    """Some columns, as a sentence lists them."""
    shown = [quote(layout.headers[c]) if layout.headers[c] else layout.label(c) for c in columns]
    return listing(shown if len(shown) <= 12 else [*shown[:10], f"{len(shown) - 10} more"])


def handle(layout: Layout, column: int) -> str | int:
    """What an option should be given to pick that column."""
    header = layout.headers[column]
    return header if header and layout.headers.count(header) == 1 else column + 1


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
    if options.failure or options.suspension:
        raise DataError("There is one column only, so none for --failure or --suspension.")
    return column


def _check_intervals(layout: Layout, roles: dict[str, int]) -> None:
    ends = [role for role in ("lower", "upper") if role in roles]
    if ends and "time" in roles:
        raise DataError(
            f"There are both times and ends of intervals. Choose "
            f"{flag('column', handle(layout, roles['time']))} or "
            f"{flag(ends[0], handle(layout, roles[ends[0]]))}."
        )
    if len(ends) == 1:
        other = "upper" if ends == ["lower"] else "lower"
        raise DataError(
            f"There is a column of {ends[0]} ends but none of {other} ends. Name it with "
            f"{flag(other, 'NAME')}, or name the times with {flag('column', 'NAME')}."
        )
    for role in roles.keys() & {"event", "censored"} if ends else ():
        raise DataError(
            f"Intervals carry their own censoring, so {labels(layout, [roles[role]])} could "
            f"contradict them. Use {flag('ignore', handle(layout, roles[role]))}."
        )


def _may_play(layout: Layout, column: int, role: str) -> DataError:
    name = handle(layout, column)
    ends = f"{flag('lower', 'NAME')} and {flag('upper', 'NAME')}"
    advice = {
        "event": f"mark failures or censored times. If 1, true or yes means a failure, use "
        f"{flag('event', name)}; if it means censored, {flag('censored', name)}. For other codes, "
        f"add {flag('failure', 'VALUE')} to the first",
        "weight": f"count how often rows occurred. If so, use {flag('weight', name)}",
        "entry": f"be entry times. If so, use {flag('entry', name)}; if it starts intervals, name "
        f"both their ends with {ends}",
        "interval": f"be one end of intervals. If so, name both ends with {ends}; if the earlier "
        f"times are those of entry, use {flag('entry', 'NAME')} and {flag('column', 'NAME')}",
    }
    return DataError(
        f"The column {quote(layout.headers[column])} may {advice[role]}. To leave it out, use "
        f"{flag('ignore', name)}."
    )


def _refuse_doubtful(layout: Layout, free: list[int], roles: dict[str, int]) -> None:
    """Refuse a column that seems to have a role, and so must not even be taken for the times."""
    for column in free:
        header, cells = layout.headers[column], layout.cells(column)
        settled = roles.keys() & {"event", "censored", "lower"}
        counts = "weight" not in roles and hints.outgrows_codes(header, cells)
        if not settled and not counts and hints.may_mark_failures(header, cells):
            raise _may_play(layout, column, "event")
        if cells and (role := hints.synonym_of(header)) and role not in roles:
            raise _may_play(layout, column, role)


def _refuse_suggestive(layout: Layout, free: list[int], roles: dict[str, int]) -> None:
    """Refuse to ignore a column whose words suggest counts, entry times or ends of intervals."""
    for column in free:
        header, cells = layout.headers[column], layout.cells(column)
        if column in roles.values() or name_and_unit(header)[0] in ("lower", "upper"):
            continue
        if "weight" not in roles and hints.may_count(header, cells):
            raise _may_play(layout, column, "weight")
        kind = hints.other_times(header, cells)
        if kind and ("entry" if kind == "entry" else "lower") not in roles:
            raise _may_play(layout, column, kind)


def _only_candidate(layout: Layout, free: list[int]) -> int:
    """The one column that could hold times, where none is called time."""
    first = min(set(range(len(layout.headers))) - set(layout.vacant))
    candidates = []
    for column in free:
        header = layout.headers[column]
        cells = [tidy(cell) for cell in layout.cells(column) if not is_missing(cell)]
        words = cells and not any(re.match(r"\W?\.?\d|[=#]", cell) for cell in cells)
        row_names = not header and column == first and len(set(cells)) == len(cells)
        if not (words or row_names or is_identifier(header)):
            candidates.append(column)
    if len(candidates) == 1 and layout.headers[candidates[0]]:
        return candidates[0]
    example = handle(layout, (candidates or free or [first])[0])
    among = f", and it could be any of {labels(layout, candidates)}" if candidates[1:] else ""
    raise DataError(
        f"No column is called time{among}. Choose one, as in {flag('column', example)}."
    )


def _check_units(layout: Layout, roles: dict[str, int], options: Options) -> None:
    times = [role for role in ("time", "lower", "upper", "entry") if role in roles]
    units = {name_and_unit(layout.headers[roles[role]])[1] for role in times} - {""}
    if len(units) > 1 and times[-1] not in options.chosen:
        raise DataError(
            f"{labels(layout, [roles[role] for role in times])} seem to be in different units. "
            "Convert them, or if they agree, use "
            f"{flag(times[-1], handle(layout, roles[times[-1]]))}."
        )
