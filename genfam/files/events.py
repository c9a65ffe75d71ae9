"""Cells that say of each row whether it failed, or how it is censored."""

from __future__ import annotations

import enum
import math
import re
from collections.abc import Iterable, Sequence

import attrs
import numpy as np

from genfam.errors import DataError, listing
from genfam.files.dates import is_date
from genfam.files.grid import UNSAVED, Row, filled, quote
from genfam.files.marks import is_nondetect
from genfam.files.numbers import is_missing, rough_value, tidy
from genfam.files.options import Options, flag, flags
from genfam.symbolic.expr import Array


class Kind(enum.IntEnum):
    """What a cell says of its row. The first two are all that a flag can say."""

    CENSORED = 0
    FAILED = 1
    EXACT = 2
    RIGHT = 3
    LEFT = 4
    INTERVAL = 5


_TRUTH = {1.0: True, "true": True, "yes": True, "y": True}
_TRUTH |= {0.0: False, "false": False, "no": False, "n": False}
_CENSORED = r"(?:[ _-]?cens\w*\.?)?"
_KINDS = {
    Kind.EXACT: re.compile(r"==?|e|exact|observed|uncensored|not censored|complete"),
    Kind.RIGHT: re.compile(rf"\+|>=?|=>|[≥≧⩾]|rc?|right{_CENSORED}"),
    Kind.LEFT: re.compile(rf"<=?|=<|[≤≦⩽]|lc?|left{_CENSORED}"),
    Kind.INTERVAL: re.compile(rf"ic?|interval{_CENSORED}"),
}
_SIDES = (Kind.RIGHT, Kind.LEFT, Kind.INTERVAL)
FAILED_WORD = re.compile(r"fail(ed|ure)?|dead|died|death|broken|event|detect(ed)?")
RUNNING_WORD = re.compile(
    r"susp(ended|ension)?|alive|surviv(ed|or)|run ?out|withdrawn|unfailed|not failed|in service"
    r"|(still )?(running|working|operating)|lost to follow.?up"
)


def code_of(cell: object) -> float | str:
    """The same for 2, "2.0" and " 2", and for "Dead" and "dead"."""
    value = rough_value(str(cell))
    return tidy(str(cell)).casefold() if value is None else value


def distinct(cells: Iterable[str]) -> Row:
    """One spelling of each code, in order of appearance."""
    spellings: dict[float | str, str] = {}
    for cell in dict.fromkeys(cells):
        spellings.setdefault(code_of(cell), cell.strip())
    return list(spellings.values())


def is_yes_or_no(cell: str) -> bool:
    """Whether it is 1/0, true/false or yes/no."""
    return code_of(cell) in _TRUTH


def kind_of(cell: str) -> Kind | None:
    """The kind that a mark such as <, or a word such as left, names."""
    return next((kind for kind, names in _KINDS.items() if names.fullmatch(tidy(cell))), None)


def names_kinds(cells: Row) -> bool:
    """Whether some cells name a side of censoring, and the rest an exact time or nothing."""
    kinds = {tidy(cell): kind_of(cell) for cell in set(cells) if not is_missing(cell)}
    others = {word for word, kind in kinds.items() if kind is None}
    if others and kinds.keys() - others <= {"left", "l"}:  # beside "died", it left the study
        return False
    return any(kind in _SIDES for kind in kinds.values()) and all(
        map(FAILED_WORD.fullmatch, others)
    )


def are_marks(cells: Row) -> bool:
    """Whether they are signs such as < and +, with empty cells or = for the exact times."""
    signs = {tidy(cell) for cell in filled(cells)}
    # Beside a dash, a plus may well mean "positive".
    return names_kinds(cells) and not re.search(r"\w", "".join(signs)) and signs != {"+", "-"}


def readings(cells: Row, name: str | int | None = None, /, **given: str | int) -> str:
    """Each way to read a column of codes, with the options that read it so.

    `name` is left out if the column has its role already. `given` are options that every way needs.
    """
    values = distinct(cells)
    named = given if name is None else given | {"event": name}
    if name is not None and all(map(is_yes_or_no, filled(values))) and "" not in values:
        return (
            f"If 1, true or yes means a failure, use {flags(**named)}; if it means still running "
            f"(right-censored), {flags(**given, censored=name)}; if it means below a limit "
            f"(left-censored), {flags(**given, left_censored=name)}; if it means detected, and "
            f"the rest are below a limit, "
            f"{flags(**named, left_code=next((v for v in values if not _TRUTH[code_of(v)]), 0))}"
        )
    if name is not None and (are_marks(values) or (names_kinds(values) and "-" not in values)):
        return f"If it says how each row is censored, use {flags(**named)}"
    if len(values) != 2:
        start = "Name" if name is None else f"If so, use {flags(**named)}, and name"
        return (
            f"{start} each value that means a failure with {flag('failure', 'VALUE')}, still "
            f"running with {flag('suspension', 'VALUE')}, and below a limit (left-censored) with "
            f"{flag('left_code', 'VALUE')}"
        )
    pairs = [(values[0], values[1]), (values[1], values[0])]
    ways = [
        f"if {_shown(failed)} means {first} and {_shown(other)} {second}, use "
        f"{flags(**named, failure=failed, **{option: other})}"
        for option, first, second in (
            ("suspension", "a failure", "still running"),
            ("left_code", "a measured value", "below a limit (left-censored)"),
        )
        for failed, other in pairs
        if _may_mean(failed, "failure", other) and _may_mean(other, option, failed)
    ]
    return "I" + "; ".join(ways)[1:] if ways else readings([], name, **given)


def _shown(cell: str) -> str:
    return quote(cell) if cell else "an empty cell"


def _may_mean(cell: str, option: str, other: str) -> bool:
    """Whether a code's own words leave it open to be named by that option."""
    text = tidy(cell)
    if FAILED_WORD.fullmatch(text) or (text == "f" and tidy(other) in ("s", "c")):
        return option == "failure"
    if RUNNING_WORD.fullmatch(text) or (text, tidy(other)) == ("s", "f"):
        return option == "suspension"
    if is_nondetect(text):
        return option == "left_code"
    return option != "failure" or not text.startswith("cens")


@attrs.define
class Events:
    """Converts a column to each row's `Kind`."""

    options: Options
    header: str
    role: str
    """One of event, censored and left_censored."""
    head: Row
    """The column's first cells."""
    _meanings: dict[str, float] = attrs.Factory(dict)
    _unnamed: str | None = None
    """The one value that the options leave to be inferred."""

    @property
    def _censored(self) -> Kind:
        return Kind.LEFT if self.role == "left_censored" else Kind.CENSORED

    @property
    def _named(self) -> dict[float | str, Kind]:
        named = dict.fromkeys(map(code_of, self.options.left_code), Kind.LEFT)
        named |= dict.fromkeys(map(code_of, self.options.suspension), self._censored)
        return named | dict.fromkeys(map(code_of, self.options.failure), Kind.FAILED)

    def convert(self, lines: Sequence[int], cells: Row) -> Array:
        """The cells as numbers, with NaN for those that are missing."""
        for cell in dict.fromkeys(cells):
            if cell not in self._meanings:
                self._meanings[cell] = self._meaning(lines[cells.index(cell)], cell)
        return np.fromiter(map(self._meanings.__getitem__, cells), float, len(cells))

    def _meaning(self, line: int, cell: str) -> float:
        failure, suspension = self.options.failure, self.options.suspension
        code, named = code_of(cell), self._named
        if code in named:
            return named[code]
        if not failure and not suspension and code in _TRUTH and not named.keys() & _TRUTH.keys():
            return Kind.FAILED if _TRUTH[code] == (self.role == "event") else self._censored
        if (kind := self._own_kind(cell)) is not None:
            return kind
        if is_missing(cell):
            return Kind.FAILED if not named and are_marks(self.head) else math.nan
        found = f"Line {line}: {self.header} is {quote(cell)}"
        if cell == UNSAVED:
            raise DataError(f"Line {line}: {self.header} is {UNSAVED}.")
        if not named:
            raise DataError(
                f"{found}, but must be 1/0, true/false, yes/no, or a kind such as left or right. "
                f"{readings([*self.head, *self._meanings, cell])}."
            )
        self._unnamed = self._unnamed or cell
        alike = code_of(self._unnamed) == code or (is_date(self._unnamed) and is_date(cell))
        if (failure and suspension) or not alike:
            others = "" if self._unnamed == cell else f", and elsewhere {quote(self._unnamed)}"
            raise DataError(f"{found}{others}. {readings([])}.")
        return self._censored if failure else Kind.FAILED

    def _own_kind(self, cell: str) -> Kind | None:
        """The kind that a cell names, if the column's other cells and the options allow it."""
        kind, text = kind_of(cell), tidy(cell)
        named = [str(code) for code in self._named]
        if any(kind_of(code) in _SIDES for code in named):
            return None
        if kind in _SIDES and re.search("[<>≤≥]|cens", text):
            return kind
        cells = distinct([*self.head, *self._meanings, cell])
        unnamed = [other for other in cells if code_of(other) not in self._named]
        # Of two codes, the one that is not named means the opposite, whatever its spelling.
        if named and len(unnamed) == 1 and not any(kind_of(code) or not code for code in named):
            return None
        if not names_kinds(unnamed) or (is_missing(cell) and text != "none"):
            return None
        return Kind.FAILED if kind is None else kind

    def refuse_gap_as_code(self, line: int, cell: str) -> None:
        """Where the filled cells lack one meaning, a gap is likely to have it."""
        seen = {meaning for meaning in self._meanings.values() if not math.isnan(meaning)}
        failed = seen & {Kind.FAILED, Kind.EXACT}
        # Where only the failures are named, a gap is as likely to be censored as any other value.
        is_open = bool(self.options.failure) and not self.options.suspension
        if not seen or (failed and seen - failed and not is_open):
            return
        found = f"Line {line}: {self.header} is {quote(cell) if cell.strip() else 'empty'}"
        if not self._named and len(distinct(self._meanings)) == 2 and "+" in self._meanings:
            raise DataError(f"{found}. {readings(list(self._meanings))}.")
        option, meaning = ("suspension", "a censored time") if failed else ("failure", "a failure")
        raise DataError(
            f"{found}. If that means {meaning}, add {flag(option, cell.strip())}. Otherwise fill "
            "it in."
        )

    def check_named_values(self) -> None:
        """Refuse to infer a value's meaning from a name that occurs nowhere: it may be misspelt."""
        seen = set(map(code_of, self._meanings))
        for value in (*self.options.failure, *self.options.suspension, *self.options.left_code):
            if self._unnamed is not None and code_of(value) not in seen:
                raise DataError(
                    f"{self.header} is never {value!r}; it holds "
                    f"{listing(map(quote, self._meanings))}. Check --failure and --suspension "
                    "(failure= and suspension=), or give both."
                )
