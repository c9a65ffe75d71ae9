"""What the words of a header, and the cells below it, suggest that a column holds."""

from __future__ import annotations

import re

from genfam.files.grid import Row
from genfam.files.names import is_identifier, is_time_word, is_unit, name_and_unit, plain
from genfam.files.numbers import is_missing, rough_value

_EVENT = re.compile(
    r"(.* )?(\w*status|cens\w*|\w*censored|events?|fail\w*|dead|died|deaths?|delta|observed|state"
    r"|suspen\w+|outcome|indicator|censur\w+|zensi\w+)( .*)?"
)
_EVENT_CODE = re.compile(
    r"fail(ed|ure)?|susp(ended|ension)|censored|dead|died|alive|survived|runout"
)
_SYNONYMS = {
    "weight": re.compile(r"weights?|counts?|freq|frequency|n|qty|quantity"),
    "entry": re.compile(r"entry (time|age)|(time|age) (of |at )?entry|t?start( time)?|truncation"),
}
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
    values = [rough_value(cell) for cell in cells if not is_missing(cell)]
    numbers = [value for value in values if value is not None]
    return numbers if 2 * len(numbers) > len(values) else []


def may_mark_failures(header: str, cells: Row) -> bool:
    """Whether its name or its few codes are those of events."""
    name = plain(header)
    codes = len(set(cells)) <= 4 and not re.search("time|hour|day|cycle", name)
    words = {plain(cell) for cell in set(cells)} if codes else set()
    if any(map(_EVENT_CODE.fullmatch, words)) or words in ({"f", "s"}, {"f", "c"}):
        return True
    return bool(_EVENT.fullmatch(name)) and (codes or name in ("status", "censored"))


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
