"""A cell as an interval: 19+, >60, <0.5, 0-1 or (0, 1]."""

from __future__ import annotations

import functools
import re

from genfam.files.dates import is_date
from genfam.files.grid import Row
from genfam.files.numbers import is_missing, is_number, rough_value, tidy

_BELOW = r"<=?|=<|[≤≦⩽]|under|below|less than|up to|at most|before"
_ABOVE = r">=?|=>|[≥≧⩾]|over|above|(?:more|greater) than|at least|after"
_END = r"\*|[+-]?(?:inf|infinity|∞|[.,]?\d[\d.,' ]*?(?:e[+-]?\d+)?)"
_DASH = r"[-\u2012\u2014\u2015\u2043~\u301c]|--|to|\.\.\.?"  # tidy has made - of the others
_FORMS = [
    re.compile(form)
    for form in (
        rf"(?:{_BELOW}) *(?P<high>{_END})",
        rf"(?P<high>{_END}) *(?:or|and) (?:less|under|below)",
        rf"(?:{_ABOVE}) *(?P<low>{_END})",
        rf"(?P<low>{_END}) *(?:\+|\(\+\)|(?:or|and|&) (?:more|over|above|up))",
        # Spaces stand on both sides of a dash or on neither, since "3 -5" is two numbers.
        rf"(?:{_ABOVE})? *(?P<low>{_END})(?<! )(?:(?:{_DASH})| +(?:{_DASH}) +|-(?= )|"
        rf" +-(?=[<≤])) *(?:{_BELOW})? *(?P<high>{_END})",
        rf"[(\[\]] *(?P<low>{_END}) *(?:;|, |-) *(?P<high>{_END}) *[)\]\[]",
        r"[(\[\]] *(?P<low>[^,]+),(?P<high>[^,]+?) *[)\]\[]",
    )
]
_LONGEST = 80
"""No interval takes more characters, and a longer text would be slow to match."""
_BEYOND_NUMBERS = re.compile(r"[^\d\s.,eE+-]|[\d.] *[-+]|\.\.")
_SIGN = re.compile(r"(?:[<>]=?|[≤≦⩽≥≧⩾\uff1c\uff1e]) *(?=[.,]?\d)|(?<=\d) ?\+(?!\d)")
_TAGGED = re.compile(r"([^\d]*?) *(\d(?:.*\d)?) *([^\d]*)")
"""A number with something before or after it, as in 19* or 19 S."""
_NONDETECT = re.compile(
    r"<.{0,12}|n\.? ?d\.?|b[dq]l|bl[oq][dq]?|below \D+|(?:not|non|un)[ -]?detect\w*"
)

OPEN = "*"
"""What stands for an end that is not there."""


@functools.lru_cache(maxsize=4096)
def ends_of(cell: str) -> tuple[str, str] | None:
    """The texts of the two ends, if the cell is an interval and no plain number.

    >>> ends_of("19+"), ends_of("< 0,5"), ends_of("0 to 1"), ends_of("1e-3")
    (('19', 'inf'), ('-inf', '0,5'), ('0', '1'), None)
    """
    text = tidy(cell.replace("\u207a", "+"))
    if len(text) > _LONGEST or is_number(text):
        return None
    for form in _FORMS:
        if match := form.fullmatch(text):
            ends = {side: end for side, end in match.groupdict().items() if end != OPEN}
            low, high = ends.get("low", "-inf"), ends.get("high", "inf")
            if ends and _ascend(low, high):
                return low, high
    return None


def _ascend(low: str, high: str) -> bool:
    """Whether they can be an interval's ends. 2021-03 is a month."""
    # 500-1,000 ascends only if its comma groups thousands, and 0,5-1 only if it does not.
    first, second = rough_value(low.replace(",", ".", low.count(",") == 1)), rough_value(high)
    grouped = rough_value(re.sub(r"[.,](?=\d{3}\b)", "", high))
    if first is None:
        first = rough_value(low)
    return first is not None and second is not None and first <= max(second, grouped or second)


def split_ends(cells: Row) -> tuple[Row, Row]:
    """The lower and the upper end of each cell. They are one list if no cell is an interval."""
    if not _BEYOND_NUMBERS.search("\n".join(cells)):
        return cells, cells
    pairs = [ends_of(cell) or (cell, cell) for cell in cells]
    lows, highs = [low for low, _ in pairs], [high for _, high in pairs]
    return (cells, cells) if lows == highs == cells else (lows, highs)


def rough_time(cell: str) -> float | None:
    """A number, or an interval's last finite end: enough to judge a layout by."""
    low, high = ends_of(cell) or (cell, cell)
    return rough_value(low if "inf" in high or "∞" in high else high)


def without_signs(line: str) -> str:
    """A line whose 19+ and <0.5 are 19 and 0.5."""
    return _SIGN.sub("", line)


def tag_of(cell: str) -> tuple[str, str]:
    """A cell's number and what stands beside it. Both are empty if it is not of that form."""
    match = None if is_number(cell) else _TAGGED.fullmatch(cell.strip()[:100])
    if match and is_number(match[2]) and not match[1].endswith(("-", ".", ",")):
        return match[2], match[1] + match[3]
    return "", ""


def is_value(cell: str) -> bool:
    """Whether it is a number, an interval or a date."""
    return rough_time(cell) is not None or is_date(cell)


def is_gap(cell: str) -> bool:
    """Whether it stands in place of a time or an end."""
    return is_missing(cell) or tidy(cell) == OPEN


def is_nondetect(cell: str) -> bool:
    """Whether it says that a value was too small to measure, as ND and <LOD do."""
    return bool(_NONDETECT.fullmatch(tidy(cell)))
