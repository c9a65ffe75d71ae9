"""Columns that may change the sample if they are passed over, and each way to read them.

Every way is given with all the options that it is known to need.
"""

from __future__ import annotations

import itertools
from collections.abc import Callable, Iterator

import attrs

from genfam.errors import DataError
from genfam.files import events, hints
from genfam.files.grid import UNSAVED, Row
from genfam.files.layout import Layout
from genfam.files.marks import ends_of, is_gap, rough_time
from genfam.files.names import FLAGS, name_and_unit
from genfam.files.numbers import rough_value
from genfam.files.options import flag, flags

_Given = dict[str, str | int]


@attrs.frozen
class Doubts:
    """The columns that are left over once some have a role."""

    layout: Layout
    roles: dict[str, int]
    free: list[int]

    def refuse_doubtful(self) -> None:
        """Refuse a column that seems to have a role, and so must not be taken for the times."""
        flagged = self.roles.keys() & {*FLAGS, "lower"}
        if not self.roles.keys() & {"time", "lower"}:
            self._refuse(self._dates() or self._two_ends())
        if not self.roles.keys() & {*FLAGS, "weight"}:
            self._refuse(self._life_table())
        for column in self.free:
            header, cells = self.layout.headers[column], self.layout.cells(column)
            counts = "weight" not in self.roles and hints.outgrows_codes(header, cells)
            if not flagged and not counts and hints.may_mark_failures(header, cells):
                self._refuse(self._events(column, self.layout.column(column)))
            if cells and (role := hints.synonym_of(header)) and role not in self.roles:
                self._refuse(self._counts(column) if role == "weight" else self._times(column))

    def refuse_suggestive(self) -> None:
        """Refuse a column whose words suggest counts, entry times or ends of intervals."""
        for column in self.free:
            header, cells = self.layout.headers[column], self.layout.cells(column)
            if name_and_unit(header)[0] in ("lower", "upper"):
                continue
            if "weight" not in self.roles and hints.may_count(header, cells):
                self._refuse(self._survivors(column) or self._counts(column))
            kind = hints.other_times(header, cells)
            if kind and ("entry" if kind == "entry" else "lower") not in self.roles:
                self._refuse(self._times(column))

    def choice_of_times(self, candidates: list[int]) -> DataError:
        """The refusal of a table in which no one column stands out as the times."""
        layout, times = self.layout, self._likely_times()
        among = f", and it could be any of {layout.labels(candidates)}" if candidates[1:] else ""
        start = f"No column is called time{among}."
        for column in self.free:
            if column != times and (doubt := self._passed_over(column, layout.column(column))):
                return DataError(f"{start} {doubt}")
        names = [layout.handle(c) for c in candidates] if 0 < len(candidates) < 4 else ["NAME"]
        advice = f"Name the times with {' or '.join(flag('column', name) for name in names)}."
        if ends := self._ordered([c for c in candidates if c not in self._plain_counts()]):
            advice += f" {self._ways_of_two_times(*ends)}"
        return DataError(f"{start} {advice}")

    def warnings(self, seen: dict[int, Row], sides: set[str]) -> Iterator[tuple[int, str]]:
        """The columns that look like censoring, each with its warning.

        `seen` has each column's codes from the whole file. `sides` has left and right if the
        sample has such censoring already, so that a column of two values is likely a covariate.
        """
        for column in self.free:
            cells = self.layout.column(column)
            cells += sorted(set(seen[column]).difference(cells))
            covariate = "right" in sides or (bool(sides) and not hints.are_numeric_codes(cells))
            if doubt := self._cutoffs(column) or self._passed_over(column, cells, covariate):
                yield column, doubt

    def on_gaps(self) -> str | None:
        """The doubt of a column that may hold the times of the rows that have none."""
        return next(filter(None, map(self._survivors, self.free)), None)

    def _passed_over(self, column: int, cells: Row, covariate: bool = False) -> str | None:
        """Why a column without a role looks like censoring, if it does."""
        header, flagged = self.layout.headers[column], self.roles.keys() & FLAGS
        if flagged:
            if "left_censored" in flagged or not hints.may_mark_nondetects(header, cells):
                return None
            name = self.layout.handle(column)
            return (
                f"{self._may(column)} mark left-censored values. If 1, true, yes or < does, add "
                f"{flag('left_censored', name)}.{self._or_ignore(column)}"
            )
        if doubt := self._failure_dates(column, cells) or self._survivors(column):
            return doubt
        if events.are_marks(cells) or (not covariate and hints.has_few_codes(cells)):
            return self._events(column, cells)
        if not covariate and (doubt := self._causes(column, cells)):
            return doubt
        if "weight" not in self.roles and self._times_are_classes():
            numbers = [rough_value(cell) for cell in cells]
            if all(number is not None and number >= 0 for number in numbers):
                return self._counts(column)
        return None

    def _refuse(self, message: str | None) -> None:
        if message:
            raise DataError(message)

    def _may(self, column: int) -> str:
        label = self.layout.labels([column])
        return f"The column {label} may" if self.layout.headers[column] else f"{label.title()} may"

    def _or_ignore(self, column: int) -> str:
        ignore = flags(**self._given(column), ignore=self.layout.handle(column))
        return f" If it has no bearing on the times, leave it out with {ignore}."

    def _likely_times(self, *but: int) -> int | None:
        """The column of times, or the one that is left when counts and flags are set aside."""
        if "time" in self.roles or "lower" in self.roles:
            return self.roles.get("time")
        layout = self.layout
        columns = [c for c in self.free if c not in but and hints.may_hold_times(layout, c)]
        tests: list[Callable[[str, Row], bool]] = [
            lambda header, cells: hints.are_classes(cells),
            lambda header, cells: not hints.are_numeric_codes(cells),
            lambda header, cells: not hints.names_survivors(header),
            lambda header, cells: (
                not (hints.may_count(header, cells) or hints.names_risk_set(header))
            ),
        ]
        for test in tests:
            columns = [c for c in columns if test(layout.headers[c], layout.cells(c))] or columns
        return columns[0] if len(columns) == 1 else None

    def _times_are_classes(self) -> bool:
        times = self._likely_times()
        return times is not None and hints.are_classes(self.layout.cells(times))

    def _plain_counts(self) -> list[int]:
        """The free columns with a name such as count or frequency."""
        headers = self.layout.headers
        return [
            c
            for c in self.free
            if hints.synonym_of(headers[c]) == "weight" and "(" not in headers[c]
        ]

    def _given(self, *but: int) -> _Given:
        """The option that names the times, where they have no column yet and one stands out."""
        times = self._likely_times(*but)
        if "time" in self.roles or times is None:
            return {}
        return {"column": self.layout.handle(times)}

    def _events(self, column: int, cells: Row) -> str:
        if UNSAVED in cells:
            return f"{self._may(column)} mark censored times, but holds {UNSAVED}."
        if doubt := self._survivors(column):
            return doubt
        ways = events.readings(cells, self.layout.handle(column), **self._given(column))
        return f"{self._may(column)} mark failures or censored times. {ways}." + self._or_ignore(
            column
        )

    def _causes(self, column: int, cells: Row) -> str | None:
        """A column of causes of failure, in which some rows have none."""
        codes = events.distinct(cells)
        gaps, causes = ([c for c in codes if is_gap(c) == wanted] for wanted in (True, False))
        if not (hints.names_causes(self.layout.headers[column]) and gaps and causes):
            return None
        named: _Given = self._given(column) | {"event": self.layout.handle(column)}
        ways = flags(**named, failure=causes, suspension=gaps)
        return (
            f"{self._may(column)} give causes of failure. If a unit without one was still running, "
            f"use {ways}.{self._or_ignore(column)}"
        )

    def _counts(self, column: int) -> str:
        name = self.layout.handle(column)
        advice = f"occurred. If so, use {flags(**self._given(column), weight=name)}."
        if self._times_are_classes() and "time" not in self.roles:
            return (
                f"{self._may(column)} count how often each class {advice} If it holds the times "
                f"themselves, use {flag('column', name)}."
            )
        return f"{self._may(column)} count how often rows {advice}{self._or_ignore(column)}"

    def _cutoffs(self, column: int) -> str | None:
        """A column that is named like times of right truncation."""
        if "cutoff" in self.roles or not hints.names_cutoffs(self.layout.headers[column]):
            return None
        return (
            f"{self._may(column)} be times of right truncation. If a row is in the file only "
            f"because it ended by then, add {flag('cutoff', self.layout.handle(column))}."
            f"{self._or_ignore(column)}"
        )

    def _times(self, column: int) -> str:
        """A column that may hold entry times, cutoffs, or one end of intervals."""
        if doubt := self._cutoffs(column):
            return doubt
        other = self._likely_times(column)
        ends = None if other is None else self._ordered([column, other])
        if ends:
            ways = self._ways_of_two_times(*ends)
        else:
            ways = (
                f"For entry times, use {flag('entry', self.layout.handle(column))}; for "
                f"intervals, name both ends with {flags(lower='NAME', upper='NAME')}."
            )
        start = f"{self._may(column)} be entry times or one end of intervals."
        return f"{start} {ways}{self._or_ignore(column)}"

    def _ordered(self, columns: list[int]) -> tuple[int, int] | None:
        """Two columns, the earlier first, if in every row one is at most the other, or is open."""
        for first, second in itertools.permutations(columns if len(columns) == 2 else [], 2):
            pairs = self._pairs(first, second)
            if any(a < b for a, b in pairs) and all(a <= b or b <= 0 for a, b in pairs):
                return first, second
        return None

    def _pairs(self, first: int, second: int) -> list[tuple[float, float]]:
        rows = ((rough_time(row[first]), rough_time(row[second])) for row in self.layout.head)
        return [(a, b) for a, b in rows if a is not None and b is not None]

    def _ways_of_two_times(self, first: int, second: int) -> str:
        layout = self.layout
        early, late = layout.handle(first), layout.handle(second)
        codes = {b for a, b in self._pairs(first, second) if b < a}
        code: _Given = {"open_end": f"{min(codes):g}"} if len(codes) == 1 else {}
        counts = self._plain_counts() if "weight" not in self.roles else []
        weight: _Given = {"weight": layout.handle(counts[0])} if len(counts) == 1 else {}
        ends = flags(lower=early, upper=late, **code, **weight)
        ways = f"If {layout.labels([first, second])} are the ends of intervals, use {ends}"
        cells = [*layout.column(first), *layout.column(second)]
        if codes or any(is_gap(cell) or ends_of(cell) or "inf" in cell.lower() for cell in cells):
            return f"{ways}."
        return (
            f"{ways}; if units were watched from the first time until the second, "
            f"{flags(entry=early, column=late, **weight)}."
        )

    def _two_ends(self) -> str | None:
        layout = self.layout
        named = [c for c in self.free if hints.other_times(layout.headers[c], layout.cells(c))]
        if "entry" in self.roles or not (ends := self._ordered(named)):
            return None
        return f"No column is called time. {self._ways_of_two_times(*ends)}{self._or_other(*ends)}"

    def _or_other(self, *but: int) -> str:
        others = set(self.free).difference(but, self._plain_counts())
        if not any(hints.may_hold_times(self.layout, column) for column in others):
            return ""
        return f" If another column holds the times, name it with {flag('column', 'NAME')}."

    def _dates(self) -> str | None:
        layout = self.layout
        columns = sorted([*self.free, *self.roles.values()])
        dated = [column for column in columns if hints.are_dates(layout.cells(column))]
        if "start_date" in self.roles:
            return f"Name the column of failure dates with {flag('end_date', 'NAME')}."
        if len(dated) < 2:
            return None
        start, end = hints.start_and_end(layout, dated)
        given: _Given = {"start_date": layout.handle(start), "end_date": layout.handle(end)}
        gaps = any(map(is_gap, layout.column(end)))
        given |= {"until": "DATE"} if gaps else {}
        return (
            f"No column is called time, and {layout.labels(dated)} hold dates. For the days from "
            f"one to the other, use {flags(**given)}"
            + (", where DATE is the day on which watching ended." if gaps else ".")
            + self._or_other(*dated)
        )

    def _failure_dates(self, column: int, cells: Row) -> str | None:
        gaps = events.distinct(filter(is_gap, cells))
        name, given = self.layout.handle(column), self._given(column)
        if not hints.are_dates(cells) or not (gaps or "start_date" in self.roles):
            return None
        if "start_date" not in self.roles:
            ways = (
                "If a unit without a date was still running, use "
                f"{flags(**given, event=name, suspension=gaps[0])}; if it is the dated ones that "
                f"did not fail, {flags(**given, event=name, failure=gaps[0])}"
            )
        elif gaps:
            ways = f"If units left then without failing, add {flag('suspension_times', name)}"
        else:
            ways = (
                f"If units were watched only from then, add {flag('entry', name)}; if only until "
                f"then, {flag('until', name)}"
            )
        start = f"{self._may(column)} tell by its dates which units failed or were watched."
        return f"{start} {ways}.{self._or_ignore(column)}"

    def _named(self, role: str, test: hints.HeaderTest) -> int | None:
        """The column with that role, or the first free one of numbers whose header passes."""
        layout = self.layout
        found = (c for c in self.free if test(layout.headers[c]) and hints.are_numbers(layout, c))
        return self.roles.get(role, next(found, None))

    def _risk_set(self, failures: int | None) -> int | None:
        """A column named like the units at risk, or any count that the failures never exceed."""
        layout = self.layout
        if (named := self._named("at_risk", hints.names_risk_set)) is not None or failures is None:
            return named
        header, cells = layout.headers[failures], layout.cells(failures)
        if not (hints.names_failures(header) and hints.outgrows_codes(header, cells)):
            return None
        counts = (c for c in self.free if hints.counts_units(layout.headers[c], layout.cells(c)))
        return next((c for c in counts if all(a <= b for a, b in self._pairs(failures, c))), None)

    def _life_table(self) -> str | None:
        """Counts of failures beside counts of withdrawals or of units at risk."""
        layout = self.layout
        failures = self._named("weight", hints.names_failures)
        found = {
            "weight": failures,
            "withdrawals": self._named("withdrawals", hints.names_survivors),
            "at_risk": self._risk_set(failures),
        }
        counts = {
            role: column
            for role, column in found.items()
            if column is not None and hints.are_counts(layout.headers[column], layout.cells(column))
        }
        times = self._likely_times(*counts.values())
        new = [column for column in counts.values() if column in self.free]
        if "weight" not in counts or len(counts) < 2 or not new:
            return None
        others = (c for c in self.free if c not in new and hints.may_hold_times(layout, c))
        if not self.roles.keys() & {"time", "lower"} and next(others, None) is None:
            return None
        flagged = "withdrawals" in counts and hints.are_numeric_codes(
            layout.cells(counts["withdrawals"])
        )
        if flagged and not hints.names_failures(layout.headers[counts["weight"]]):
            return None
        start = f"{layout.labels(list(counts.values()))} may be the counts of a life table."
        if "withdrawals" in counts and hints.names_those_left(layout, counts):
            return (
                f"{start} It needs the number at risk before each row's failures, named with "
                f"{flag('at_risk', 'NAME')}, and not the number left after them."
            )
        given = self._given(*counts.values()) | {r: layout.handle(c) for r, c in counts.items()}
        advice = f"If so, use {flags(**given)}."
        if times is not None and not any(map(ends_of, layout.cells(times))):
            advice = (
                f"If units failed at those very times, use {flags(**given)}; if since the time "
                f"before, {flags(**given, inspected='repeatedly')}."
            )
            advice += f" If each unit was seen only once, use {flags(**given, inspected='once')}."
        ignore = flags(ignore=[layout.handle(column) for column in new])
        return f"{start} {advice} If they count nothing, leave them out with {ignore}."

    def _survivors(self, column: int) -> str | None:
        """A column that may count, or give the times of, units that did not fail."""
        layout = self.layout
        header, name = layout.headers[column], layout.handle(column)
        if not hints.are_numbers(layout, column):
            return None
        weight = self.roles.get("weight")
        is_risk_set = hints.names_risk_set(header) or column == self._risk_set(weight)
        if weight is not None and is_risk_set:
            return None if "at_risk" in self.roles else self._life_table()
        times = self._likely_times(column)
        known = self._likely_times()
        second_list = known is not None and hints.is_second_list(layout, known, column)
        if not hints.names_survivors(header) and not second_list:
            return None
        given, cells = self._given(column), layout.cells(column)
        if "weight" in self.roles and (table := self._life_table()):
            return table
        if hints.are_numeric_codes(cells):
            return None
        ways = [
            "If it holds the times of other units, which were still running, use "
            + flags(**given, suspension_times=name)
        ]
        full = len(cells) == len(layout.head)
        if full and times is not None and all(a <= b for a, b in self._pairs(times, column)):
            ways += [f"if each row's own end of watching, {flags(**given, until=name)}"]
        if full and hints.are_counts(header, cells) and not second_list:
            more = [
                c for c in self.free if c not in (times, column) and hints.may_hold_times(layout, c)
            ]
            failures: _Given = {"weight": "NAME"} if more and "weight" not in self.roles else {}
            ways += [
                f"if it counts the units withdrawn{', and NAME the failures' * bool(failures)}, "
                + flags(**given, withdrawals=name, **failures)
            ]
        advice = f"{self._may(column)} be about units that did not fail. {'; '.join(ways)}."
        ends = None if times is None else self._ordered([times, column])
        if ends and not hints.names_survivors(header):
            advice += f" {self._ways_of_two_times(*ends)}"
        return advice + self._or_ignore(column)
