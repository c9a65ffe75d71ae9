"""What the words of a header, and the cells below it, suggest that a column holds."""

from __future__ import annotations

import itertools
import re
from collections.abc import Callable

from genfam.files import events
from genfam.files.dates import earliest, is_date
from genfam.files.grid import UNSAVED, Row, filled
from genfam.files.layout import Layout
from genfam.files.marks import ends_of, is_gap, is_nondetect, rough_time
from genfam.files.names import (
    is_identifier,
    is_time_word,
    is_unit,
    name_and_unit,
    plain,
    speaks_of_time,
)
from genfam.files.numbers import is_missing, rough_value, tidy

HeaderTest = Callable[[str], bool]

_EVENT = re.compile(
    r"(.* )?(\w*status|cens\w*|\w*censored|events?|fail\w*|dead|died|deaths?|delta|observed|state"
    r"|suspen\w+|outcome|indicator|censur\w+|zensi\w+)( .*)?"
)
_EVENT_CODE = re.compile(
    r"fail(ed|ure)?|susp(ended|ension)|censored|dead|died|alive|survived|runout"
)
_FAILURES = re.compile(
    r"(.* )?(n?fail\w*|n?deaths?|died|dead|n?events?|ttf|broken|cracked|d)( .*)?"
)
_SURVIVORS = re.compile(
    r"(.* )?(n?susp(en\w+)?|n?cens(or\w*)?|withdr[ae]w\w*|remov\w+|lost|losses|drop ?outs?"
    r"|zensi\w+|censur\w+|surviv(ors?|ed|ing)|alive|ok|intact|remaining|running|run ?outs?"
    r"|(un|not |non ?)fail\w+)( .*)?"
)
_RISK_SET = re.compile(
    r"(.* )?(at ?risk|n ?risk|entering|exposed|on test|alive at start)( .*)?"
    r"|((n|no|nr|num|number|total|units|items|parts)( of)? ?){1,2}(tested|inspected|examined)"
    r"|tested|examined|(sample|batch|lot|group) size|total( units| number)?|trials"
)
_CAUSE = re.compile(r"(.* )?(causes?|modes?|mechanisms?|reasons?)( .*)?")
_SYNONYMS = {
    "weight": re.compile(r"weights?|counts?|freq|frequency|n|qty|quantity"),
    "entry": re.compile(r"entry (time|age)|(time|age) (of |at )?entry|t?start( time)?|truncation"),
}
_CUTOFF = re.compile(r"(cut ?offs?|(right|upper|r) ?trunc(ation|ated)?)( (time|age|limit))?")
_COUNT = re.compile(
    r"counts?|cnt|freq|frequency|qty|quantity|multiplicity|occurrences|tally|pcs|pieces"
    r"|(n|num)?(failures|fails|failed|events|deaths|cases|units|items|censored|suspensions)"
    r"|n(um)?(fail|event|obs|risk)|dead|died|suspended|survivors|removed|returns|claims"
    r"|patients|subjects|anzahl|häufigkeit|menge|ausfälle|nombre|effectifs?|cantidad|frecuencia"
)
_NUMBER_OF = re.compile(r"(total )?((number|num)( .*)?|(n|no|nr|nb) (of|in|at) .*|n risk)|at risk")
_WEIGHT = re.compile(r"((case|row|sample|sampling|survey) ?)?(w|wts?|wgts?|weights?|weighting)")
_LABEL = re.compile(r".* (no|nr|num|number)|(.* )?(id|serial|code|type|index|mode)( .*)?")
_MARKERS = {
    "entry": re.compile(
        r"(t|time|age)?(entry|enter(ed)?|start(ed)?|begin(ning)?|trunc(ated|ation)?|install(ed)?"
        r"|enroll?(ed|ment))(time|age)?|(t|time|age)0"
    ),
    "interval": re.compile(
        r"(t|time|age)?(from|left|right|lower|upper|end|stop|exit|finish|until"
        r"|inspect(ed|ion)|checked|seen|visit)(time|age)?|(t|time|age)[12]"
    ),
}
_FILLERS = frozenset(
    "t at of in on the to last first next previous good ok interval bound limit state study test "
    "observation service delayed".split()
)


def _words(header: str) -> list[str]:
    """The words of "No. of units", "# of units" or "numberOfUnits"."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", header[:200]).replace("#", " no ")
    return re.sub(r"\b(t|time|age) (\d)\b", r"\1\2", plain(spaced)).split()


def _numbers(cells: Row) -> list[float]:
    """The cells' values, or none if most are words."""
    values = [rough_value(cell) for cell in cells if not is_gap(cell)]
    numbers = [value for value in values if value is not None]
    return numbers if 2 * len(numbers) > len(values) else []


def may_mark_failures(header: str, cells: Row) -> bool:
    """Whether its name or its few codes are those of events."""
    if are_dates(cells):
        return False
    name = plain(header)
    codes = len(set(cells)) <= 4 and not re.search("time|hour|day|cycle", name)
    words = {plain(cell) for cell in set(cells)} if codes else set()
    if any(map(_EVENT_CODE.fullmatch, words)) or words in ({"f", "s"}, {"f", "c"}):
        return True
    return bool(_EVENT.fullmatch(name)) and (codes or name in ("status", "censored"))


def are_numeric_codes(cells: Row) -> bool:
    """Whether they are yes and no, or the small numbers by which programs code censoring."""
    present = events.distinct(cell for cell in cells if not is_missing(cell))
    return all(events.is_yes_or_no(cell) or rough_value(cell) in (-1, 2) for cell in present)


def has_few_codes(cells: Row) -> bool:
    """Whether it holds two values, as a flag does, or the usual codes or words of censoring."""
    values = events.distinct(cells)
    present = [value for value in values if not is_missing(value)]
    codes = set(map(events.code_of, present))
    telling = (events.are_marks([v]) or events.RUNNING_WORD.fullmatch(tidy(v)) for v in present)
    if events.names_kinds(values) or any(telling):
        return len(values) > 1
    if len(cells) > len(values) and {0, 1} <= codes and are_numeric_codes(present):
        return True
    # Any column of two rows has two values, so only there must they be yes and no.
    repeats = len(cells) > len(values) or all(map(events.is_yes_or_no, present))
    return repeats and (len(present) == 2 or (len(present) == 1 and len(values) > 1))


def states_kinds(header: str, cells: Row) -> bool:
    """Whether it can only say how rows are censored. Left and right, or L and R, may be wheels."""
    if not events.names_kinds(cells) or len(events.distinct(cells)) == 1:
        return False
    words = {tidy(cell) for cell in filled(cells)}
    unclear = all(word in ("left", "right") or len(word) <= 2 for word in words)
    plain_words = unclear and "cens" not in plain(header)
    return events.are_marks(cells) or not (plain_words or words <= {"+", "-"})


def may_mark_nondetects(header: str, cells: Row) -> bool:
    """Whether it may flag left-censored rows."""
    named = re.search(r"left ?cens|non ?detect|below|\b(bdl|lod|loq)\b", plain(header))
    return bool(named and has_few_codes(cells)) or (
        has_few_codes(cells) and any(map(is_nondetect, cells))
    )


def names_survivors(header: str) -> bool:
    """Whether it speaks of units that did not fail."""
    return bool(_SURVIVORS.fullmatch(" ".join(_words(header)))) and not names_risk_set(header)


def names_failures(header: str) -> bool:
    """Whether it speaks of units that failed."""
    return bool(_FAILURES.fullmatch(" ".join(_words(header)))) and not names_survivors(header)


def names_risk_set(header: str) -> bool:
    """Whether it speaks of the units at risk."""
    return bool(_RISK_SET.fullmatch(" ".join(_words(header))))


def names_causes(header: str) -> bool:
    """Whether it speaks of the way in which units failed."""
    return bool(_CAUSE.fullmatch(" ".join(_words(header))))


def names_those_left(layout: Layout, counts: dict[str, int]) -> bool:
    """Whether a life table's supposed withdrawals are the units left after each row's failures."""
    left, failed = (_numbers(layout.cells(counts[role])) for role in ("withdrawals", "weight"))
    falls = [before - after for before, after in itertools.pairwise(left)]
    named = re.search(
        "surviv|alive|remaining|running", plain(layout.headers[counts["withdrawals"]])
    )
    return bool(named and falls) and all(a >= b for a, b in zip(falls, failed[1:], strict=False))


def are_numbers(layout: Layout, column: int) -> bool:
    """Whether most of a column's filled cells are numbers."""
    return bool(_numbers(layout.cells(column)))


def are_counts(header: str, cells: Row) -> bool:
    """Whether they are whole numbers from 0, under a header that does not speak of time."""
    whole = all(value >= 0 and value.is_integer() for value in _numbers(cells))
    return whole and not speaks_of_time(header)


def are_dates(cells: Row) -> bool:
    """Whether most filled cells are dates."""
    present = [cell for cell in cells if not is_gap(cell)]
    return 2 * sum(map(is_date, present)) > len(present)


def are_classes(cells: Row) -> bool:
    """Whether they are intervals such as 0-1 that each occur once, as in a table of counts."""
    ends = [ends_of(cell) for cell in cells]
    closed = [pair for pair in ends if pair and "inf" not in "".join(pair)]
    return 2 * len(closed) >= len(cells) == len(set(cells)) > 1 and None not in ends


def may_hold_times(layout: Layout, column: int) -> bool:
    """Whether it is none of text, dates, marks, ids and row names."""
    header = layout.headers[column]
    cells = [tidy(cell) for cell in layout.cells(column) if not is_missing(cell)]
    first = min(set(range(len(layout.headers))) - set(layout.vacant))
    if UNSAVED in layout.cells(column):
        return not is_identifier(header)
    words = cells and not any(re.match(r"\W?\.?\d|=.|#", cell) or ends_of(cell) for cell in cells)
    row_names = not header and column == first and len(set(cells)) == len(cells)
    return not (words or row_names or is_identifier(header) or are_dates(cells))


def start_and_end(layout: Layout, dated: list[int]) -> tuple[int, int]:
    """Among columns of dates, the likeliest to be when units started and when they failed."""
    start = min(dated, key=lambda column: min(map(earliest, layout.cells(column))))
    others = [column for column in dated if column != start]
    return start, max(others, key=lambda column: names_failures(layout.headers[column]))


def _from_top(filled_in: list[list[bool]]) -> bool:
    """Whether no column has a gap above a filled cell."""
    return all(rows == sorted(rows, reverse=True) for rows in filled_in)


def is_second_list(layout: Layout, times: int, column: int) -> bool:
    """Whether it and the times are numbers listed from the top, to different lengths."""
    filled_in = [[bool(cell.strip()) for cell in layout.column(c)] for c in (times, column)]
    return _from_top(filled_in) and filled_in[0] != filled_in[1] and may_hold_times(layout, column)


def lists_suspensions(layout: Layout, times: int, column: int) -> bool:
    """Whether a column can only hold the times of other units than those beside it.

    A censoring time in every row could as well be that row's own end of watching.
    """
    header, cells = layout.headers[column], layout.cells(column)
    if not names_survivors(header) or not _numbers(cells) or are_numeric_codes(cells):
        return False
    filled_in = [[rough_time(row[c]) is not None for row in layout.head] for c in (times, column)]
    if not any(a and b for a, b in zip(*filled_in, strict=True)):
        return True
    apart = "susp" in plain(header) or not all(filled_in[1])
    # Beside any third column, such as the names of months, the two could be counts.
    alone = len(layout.headers) - len(layout.vacant) == 2
    of_times = alone or (speaks_of_time(header) and speaks_of_time(layout.headers[times]))
    return _from_top(filled_in) and apart and of_times and names_failures(layout.headers[times])


def names_cutoffs(header: str) -> bool:
    """Whether it reads like the header of times of right truncation. "Cutoff voltage" does not."""
    return bool(_CUTOFF.fullmatch(name_and_unit(header)[0]))


def synonym_of(header: str) -> str | None:
    """The role, weight or entry, for which the whole header is a usual name."""
    name = name_and_unit(header)[0]
    return next((role for role, names in _SYNONYMS.items() if names.fullmatch(name)), None)


def may_count(header: str, cells: Row) -> bool:
    """Whether it may say how often each row occurred."""
    words, values = _words(header), _numbers(cells)
    name = re.sub(r" per .*", "", " ".join(words))
    if not values or min(values) < 0 or any(map(is_time_word, name.split())):
        return False
    if _WEIGHT.fullmatch(name):
        return True
    if not all(value.is_integer() for value in values):
        return False
    if name in ("number", "num"):  # unless it numbers the rows, in whatever order
        return (
            len(values) < 3 or not len(set(values)) == len(values) == max(values) - min(values) + 1
        )
    if _NUMBER_OF.fullmatch(name):
        return True
    if is_identifier(header) or _LABEL.fullmatch(name):
        return False
    return any(map(_COUNT.fullmatch, words)) and max(values) > 1


def counts_units(header: str, cells: Row) -> bool:
    """Whether it may count units, with no word of what became of them."""
    is_count = may_count(header, cells) or synonym_of(header) == "weight"
    return is_count and not (names_failures(header) or names_survivors(header))


def outgrows_codes(header: str, cells: Row) -> bool:
    """Whether it may count, and holds numbers that the usual codes of events do not reach."""
    return may_count(header, cells) and max(_numbers(cells)) > 2


def other_times(header: str, cells: Row) -> str | None:
    """The kind of times, entry or interval, that it may hold. "Start voltage" does not."""
    words = _words(header)
    rest = [w for w in words if not (w in _FILLERS or is_time_word(w) or is_unit(w))]
    kinds = [next((k for k, marker in _MARKERS.items() if marker.fullmatch(w)), None) for w in rest]
    if not _numbers(cells) or None in kinds:
        return None
    if kinds:
        return "entry" if "entry" in kinds else "interval"
    return {"to": "interval", "time to": "interval", "time in": "entry"}.get(" ".join(words))
