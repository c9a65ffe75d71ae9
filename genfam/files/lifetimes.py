"""From the numbers of any layout to observations, each an interval with an entry and a weight."""

from __future__ import annotations

import math
import re
from collections import Counter
from collections.abc import Iterator

import attrs
import numpy as np

from genfam.errors import DataError
from genfam.files.doubts import Doubts
from genfam.files.events import Kind
from genfam.files.grid import is_error
from genfam.files.names import FLAGS
from genfam.files.options import flag, flags
from genfam.files.values import Values
from genfam.symbolic.expr import Array

_SHARE_OF_INTERVAL = {"start": 0.0, "middle": 0.5, "end": 1.0}
_FEWEST_FOR_A_SUM = 10
"""Among fewer times, the last may equal the sum of the others by chance."""


@attrs.frozen(eq=False)
class Lifetimes:
    """Intervals, with NaN where a cell was missing."""

    lower: Array
    upper: Array
    weight: Array | None
    row: Array
    """The row of the file's data from which each came."""

    def take(self, chosen: Array) -> Lifetimes:
        """Some of them."""
        weight = None if self.weight is None else self.weight[chosen]
        return Lifetimes(self.lower[chosen], self.upper[chosen], weight, self.row[chosen])

    def with_survivors(self, times: Array, weight: Array | None, row: Array) -> Lifetimes:
        """These, and units that were still running at those times, in the file's order."""
        joined = Lifetimes(
            np.append(self.lower, times),
            np.append(self.upper, np.full(len(times), np.inf)),
            None if self.weight is None or weight is None else np.append(self.weight, weight),
            np.append(self.row, row),
        )
        return joined.take(np.argsort(joined.row, kind="stable"))


def observe(values: Values, left_out: Counter[str], doubts: Doubts) -> Lifetimes:
    """The complete observations. Rows with a missing cell are refused, or counted in `left_out`."""
    roles, kinds = values.body.roles, _kinds(values)
    lower, upper = _ends(values)
    if kinds is not None:
        lower, upper = _as_kinds_say(values, lower, upper, kinds)
    if "lower" in roles:
        lower, upper = _open_ends(values, lower, upper)
    else:
        _refuse_sum(values, lower, upper)
    if "until" in values.low:
        lower, upper = _watched_until(values, lower, upper, kinds)
    if values.body.options.inspected:
        lower = _since_inspection(values, lower, upper)
    found = Lifetimes(lower, upper, values.low.get("weight"), np.arange(len(lower), dtype="i"))
    if "suspension_times" in roles:
        found = _with_suspensions(values, found)
    if roles.keys() & {"withdrawals", "at_risk"}:
        found = _with_withdrawals(values, found)
    if "start_date" in roles:
        early = (found.upper < 0) | ((found.lower < 0) & np.isfinite(found.lower))
        _refuse(values, found.row[early], "which is after the unit's end", "start_date")
    return _complete(values, found, left_out, doubts)


def cautions(values: Values, found: Lifetimes) -> Iterator[str]:
    """Warnings of ends that were read as they stand, and may not be meant so."""
    if "lower" not in values.low and values.low["time"] is values.high["time"]:
        return
    closed = found.take(np.isfinite(found.upper) & (found.lower < found.upper))
    ends = np.unique(closed.upper)
    if len(ends) > 1 and re.fullmatch("9{3,}", code := f"{ends[-1]:.0f}") and ends[-1] % 1 == 0:
        yield f"{code} was read as an upper end. If it means no end, add {flag('open_end', code)}."
    starts = np.unique(closed.lower)
    if len(starts) == len(ends) > 2 and np.all(starts[1:] - ends[:-1] == 1):
        yield (
            f"The intervals leave gaps, as from {ends[0]:g} to {starts[1]:g}, and were read so. "
            "If they are classes of rounded values, write their true limits."
        )


def _refuse(values: Values, rows: Array, complaint: str, *roles: str) -> None:
    """Refuse the first of some rows, given as indices, and show its cells of those roles."""
    if len(rows):
        shown = [role for role in roles if role in values.body.roles]
        raise DataError(f"{values.found(int(rows[0]), *shown)}, {complaint}.")


def _kinds(values: Values) -> Array | None:
    given = [values.low[role] for role in FLAGS if role in values.low]
    if len(given) == 2:  # a flag for each side
        return np.where(given[1] == Kind.FAILED, *given)
    return given[0] if given else None


def _ends(values: Values) -> tuple[Array, Array]:
    """Each row's ends as its cells give them."""
    low, high = values.low, values.high
    if "time" in low:
        lower, upper = low["time"], high["time"]
        if lower is not upper:
            _refuse(values, np.flatnonzero(lower > upper), "whose ends are reversed", "time")
        return lower, upper
    # An interval in either column, such as <5 under lower, bounds the row on both sides.
    lower = np.fmax(low["lower"], np.where(low["upper"] < high["upper"], low["upper"], np.nan))
    upper = np.fmin(high["upper"], np.where(low["lower"] < high["lower"], high["lower"], np.nan))
    return lower, upper


def _as_kinds_say(values: Values, lower: Array, upper: Array, kinds: Array) -> tuple[Array, Array]:
    """Open the end that each row's kind names. A kind that its cells contradict is refused."""
    right, left = (kinds == Kind.CENSORED) | (kinds == Kind.RIGHT), kinds == Kind.LEFT
    paired = "lower" in values.low
    if lower is upper:
        against, time, single = kinds == Kind.INTERVAL, lower, np.True_
    else:
        no_lower, no_upper = np.isnan(lower), np.isnan(upper)
        time = np.where(no_lower, upper, lower)
        # Beside a kind, an upper end of 0 or -1 below the lower one only fills the cell.
        single = no_lower | no_upper | (lower == upper) | ((upper <= 0) & (upper < lower))
        against = (
            (right & ~single & (upper < np.inf))
            | ((kinds == Kind.CENSORED) & no_lower & ~no_upper)
            | (left & ~single & (lower > 0))
            | ((kinds == Kind.EXACT) & ~single)
            | ((kinds == Kind.FAILED) & (upper == np.inf) & (lower < upper))
            | ((kinds == Kind.INTERVAL) & (lower == upper) & (not paired))
        )
    if against.any():
        is_open = ~(np.isfinite(lower) & np.isfinite(upper))
        redundant = is_open.any() and not np.any((lower == upper) & (right | left | against))
        remedy = _contradiction(values, bool(redundant))
        _refuse(values, np.flatnonzero(against), remedy, "time", "lower", "upper", *FLAGS)
    if paired:
        exact = (kinds == Kind.EXACT) | ((kinds == Kind.FAILED) & np.isnan(upper))
        settled = single & (exact | left | right)
        lower, upper = np.where(settled, time, lower), np.where(settled, time, upper)
    elif np.isnan(kinds).any():
        upper = np.where(np.isnan(kinds), np.nan, upper)
    if left.any():
        lower = np.where(left & single & ~np.isnan(time), -np.inf, lower)
    return lower, np.where(right & ~np.isnan(time), np.inf, upper)


def _contradiction(values: Values, redundant: bool) -> str:
    """What to do about kinds that the cells contradict. Only a redundant column may be ignored."""
    body = values.body
    marker = body.layout.handle(next(body.roles[role] for role in FLAGS if role in body.roles))
    remedy = "which do not agree. An interval needs both its ends, and a censored time only one"
    if "lower" in body.roles:
        first, second = (body.layout.handle(body.roles[end]) for end in ("lower", "upper"))
        remedy += (
            ". If units were watched from the first time until the second, name them with "
            f"{flags(entry=first, column=second)} instead"
        )
    if redundant:
        remedy += (
            ". If the times alone say how every row is censored, leave the column out with "
            f"{flag('ignore', marker)}"
        )
    return remedy


def _open_ends(values: Values, lower: Array, upper: Array) -> tuple[Array, Array]:
    """An interval with one end missing is open at that end."""
    reversed_rows = np.flatnonzero(lower > upper)
    if len(reversed_rows):
        row = int(reversed_rows[0])
        role = "upper" if upper[row] <= 0 else "lower"
        code = values.body.cell(row, role).strip()
        if role == "upper" or not code.strip("9"):
            remedy = f"so the ends are reversed. If {code} is a code for an open end, add "
            _refuse(values, reversed_rows, remedy + flag("open_end", code), "lower", "upper")
    no_lower, no_upper = np.isnan(lower), np.isnan(upper)
    return (
        np.where(no_lower & ~no_upper, -np.inf, lower),
        np.where(no_upper & ~no_lower, np.inf, upper),
    )


def _refuse_sum(values: Values, lower: Array, upper: Array) -> None:
    """A total without a label."""
    with np.errstate(all="ignore"):
        total = float(np.sum(lower[:-1], where=~np.isnan(lower[:-1])))
    if (
        len(lower) > _FEWEST_FOR_A_SUM
        and 0 < total < math.inf
        and math.isclose(lower[-1], total, rel_tol=1e-9)
        and lower[-1] == upper[-1]
    ):
        line = int(values.lines[-1])
        raise DataError(
            f"Line {line} holds the sum of all the times above it. Leave it out with "
            f"{flag('skip', line)}, or if it is a time, move it up."
        )


def _watched_until(
    values: Values, lower: Array, upper: Array, kinds: Array | None
) -> tuple[Array, Array]:
    """A unit without a time was still running when watching ended."""
    until = values.low["until"]
    late = np.flatnonzero(np.where(upper == np.inf, lower, upper) > until)
    complaint = "which is after watching ended. Correct one or the other"
    _refuse(values, late, complaint, "until", "time", "lower", "upper")
    running = np.isnan(lower) & np.isnan(values.low.get("suspension_times", np.nan))
    if kinds is not None:
        running &= np.isin(kinds, (Kind.CENSORED, Kind.RIGHT)) | np.isnan(kinds)
    return np.where(running, until, lower), np.where(running, np.inf, upper)


def _since_inspection(values: Values, lower: Array, upper: Array) -> Array:
    """The lower ends, where a failure was only found at its time, and happened before."""
    if values.body.options.inspected == "once":
        return np.where(lower == upper, -np.inf, lower)
    times = np.unique(lower[np.isfinite(lower)])
    previous = np.append(-np.inf, times)[np.searchsorted(times, lower)]
    return np.where(lower == upper, previous, lower)


def _with_suspensions(values: Values, failures: Lifetimes) -> Lifetimes:
    """Add a second column of times, at which other units were still running."""
    times, ends = values.low["suspension_times"], values.high["suspension_times"]
    given, failed = ~np.isnan(times), ~np.isnan(failures.lower)
    unclear = np.flatnonzero((times < ends) & (ends < np.inf))
    _refuse(values, unclear, "but a suspension has one time", "suspension_times")
    if values.low.keys() & {"weight", "entry", "cutoff", "start_date"}:
        complaint = (
            "but a row with a count, entry, cutoff or start date can hold only one of the two"
        )
        _refuse(values, np.flatnonzero(given & failed), complaint, "time", "suspension_times")
    weight = None if failures.weight is None else failures.weight[given]
    kept = failures.take(failed | ~given)
    return kept.with_survivors(times[given], weight, failures.row[given])


def _with_withdrawals(values: Values, failures: Lifetimes) -> Lifetimes:
    """Add the units that leave a life table without failing."""
    low, at = values.low, values.body.options.withdrawn_at
    lower, upper, rows = failures.lower, failures.upper, failures.row
    failed = low.get("weight", np.ones(len(rows)))
    failures = attrs.evolve(failures, weight=failed)
    withdrawn = low.get("withdrawals", np.zeros(len(rows)))
    outlasting = np.zeros(len(rows))
    if "at_risk" in low:
        remaining = low["at_risk"] - failed - withdrawn
        if values.body.options.inspected == "once":  # each row is a batch of its own
            unexplained, complaint = remaining, "which is more units than were at risk"
        else:
            unexplained = remaining - np.append(low["at_risk"][1:], 0)
            complaint = (
                "which leaves too few units for the row and the next. If each row is a batch of "
                f"its own, seen only at that time, use {flag('inspected', 'once')}"
            )
        _refuse(values, rows[~(unexplained >= 0)], complaint, "at_risk", "weight", "withdrawals")
        outlasting[-1], unexplained[-1] = unexplained[-1], 0
        withdrawn = withdrawn + unexplained
    start = np.where(lower == -np.inf, 0, lower)
    end = np.where(upper == np.inf, lower, upper)
    if values.body.options.inspected:  # units are taken out when they are inspected
        at = at or "end"
    if at is None and np.any((withdrawn > 0) & (start < end)):
        ways = ", ".join(flag("withdrawn_at", place) for place in _SHARE_OF_INTERVAL)
        raise DataError(
            f"The table does not say when in its interval a unit was withdrawn. Choose one of "
            f"{ways}. The middle is the actuarial custom; the end suits units taken out at an "
            "inspection."
        )
    with np.errstate(invalid="ignore"):  # an infinite time is refused by the sample
        times = start + _SHARE_OF_INTERVAL[at or "end"] * (end - start)
    joined = failures.with_survivors(times, withdrawn, rows).with_survivors(end, outlasting, rows)
    return joined.take(np.asarray(joined.weight != 0))


def _complete(
    values: Values, found: Lifetimes, left_out: Counter[str], doubts: Doubts
) -> Lifetimes:
    gaps = np.isnan(found.lower) | np.isnan(found.upper)
    if found.weight is not None:
        gaps |= np.isnan(found.weight)
    for role in values.low.keys() & {"entry", "cutoff"}:
        gaps |= np.isnan(values.low[role])[found.row]
    if not gaps.any():
        return found
    unwatched = "start_date" in values.low and "until" not in values.low
    if unwatched:  # a missing end date is too likely a unit still running to be dropped
        running = np.isnan(found.lower) & ~np.isnan(values.low["start_date"])[found.row]
        if running.any():
            raise _missing(values, int(found.row[running][0]), may_drop=False)
    if not values.body.options.drop_missing:
        if np.isnan(found.lower[gaps][0]) and (doubt := doubts.on_gaps()):
            raise DataError(f"Line {values.lines[found.row[gaps][0]]} has no time. {doubt}")
        censored = gaps & (found.lower < found.upper)
        if (kinds := _kinds(values)) is not None:
            censored |= gaps & np.isin(kinds, (Kind.CENSORED, Kind.RIGHT, Kind.LEFT))[found.row]
        raise _missing(values, int(found.row[gaps][0]), may_drop=not censored.any())
    if gaps.all():
        raise DataError("No row of data is left.")
    left_out["incomplete row"] += len(np.unique(found.row[gaps]))
    return found.take(~gaps)


def _missing(values: Values, row: int, *, may_drop: bool) -> DataError:
    roles = values.body.roles
    role = next(r for r in ("start_date", *roles) if r in roles and np.isnan(values.low[r][row]))
    if role in values.events:
        values.events[role].refuse_gap_as_code(values.lines[row], values.body.cell(row, role))
    remedy = "Fill it in."
    if role == "time" and "until" not in values.low and not is_error(values.body.cell(row, role)):
        when = "DATE" if "start_date" in roles else "TIME"
        remedy = (
            f"If such units were still running, say when watching ended with "
            f"{flag('until', when)}. Otherwise fill it in."
        )
    elif role == "cutoff":
        remedy, may_drop = "Fill it in, with inf if the row has no cutoff.", False
    elif role in ("weight", "withdrawals"):
        remedy = "Fill it in, with 0 if there were none."
        may_drop = may_drop and "withdrawals" not in roles
    if may_drop:
        remedy += f" If the values were lost, leave out such rows with {flag('drop_missing')}."
    return DataError(f"{values.found(row, role)}. {remedy}")
