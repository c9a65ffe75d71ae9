"""What headers mean."""

from __future__ import annotations

import re
import unicodedata

from genfam.files.options import Options

ROLES = ("time", "event", "entry", "cutoff", "weight", "lower", "upper")
"""The roles that a column takes by its header alone."""
FLAGS = ("event", "censored", "left_censored")
COUNTS = ("weight", "withdrawals", "at_risk")
_UNIT = (
    r"(?:[mµμn]?s|secs?|seconds?|mins?|minutes?|h|hrs?|hours?|d|days?|wks?|weeks?|mo|months?"
    r"|y|yrs?|years?|cycles?|revs?|revolutions|km|miles?|[kmg]pa|mm|kg)"
)
_TIME = re.compile(r"(life|survival)?times?|life|lives|lifespan|age|duration|survival|ttf|mileage")
_IDENTIFIER = re.compile(
    r"(.* )?(id|nr|serial)|(serial|unit|item|row|case|part|sample) ?(no|number)|#|no|index|rownames"
    r"|unnamed 0|obs|row|unit|item|subject|patient|specimen|case"
)


def plain(header: str) -> str:
    """A header without its letter case, spacing and punctuation."""
    folded = unicodedata.normalize("NFKC", header).casefold()
    return " ".join(re.findall(r"[^\W_]+", folded)) or folded.strip()


def name_and_unit(header: str) -> tuple[str, str]:
    """Split "Time (h)", "time_hours" or "Time in days" in two."""
    if match := re.fullmatch(r"(.+?)[(\[]([^()\[\]]*)[)\]]", " ".join(header.split())[:200]):
        return plain(match[1]), plain(match[2])
    if match := re.fullmatch(rf"(.+?) (?:in )?({_UNIT})", plain(header)):
        return match[1], match[2]
    return plain(header), ""


def is_unit(text: str) -> bool:
    """Whether it names a common unit."""
    return bool(re.fullmatch(_UNIT, plain(text)))


def is_time_word(word: str) -> bool:
    """Whether it names a time or a unit. A single letter could be anything."""
    return bool(_TIME.fullmatch(word)) or (len(word) > 1 and is_unit(word))


def speaks_of_time(header: str) -> bool:
    """Whether it reads like the header of a column of times."""
    return any(map(is_time_word, plain(header).split())) or is_unit(name_and_unit(header)[1])


def is_identifier(header: str) -> bool:
    """Whether such a column labels the rows."""
    return bool(_IDENTIFIER.fullmatch(plain(header)))


def is_known(cell: str, options: Options) -> bool:
    """Whether it is a header that is looked for."""
    asked = [plain(str(name)) for name in options.chosen.values() if not str(name).isdecimal()]
    return plain(cell) in asked or name_and_unit(cell)[0] in (*ROLES, *asked)
