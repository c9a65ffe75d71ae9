"""A censoring scheme as it is typed: `type2(n=20, failures=12)` or `progressive(2, 0*14, 3)`."""

from __future__ import annotations

import inspect

from genfam.data.sample import MOST_UNITS
from genfam.data.schemes import MAKERS, Scheme
from genfam.errors import ParameterError
from genfam.symbolic.scanning import WORD, Scanner

_START = rf"(?:{'|'.join(MAKERS)})\b"


class _Reader(Scanner):
    error = ParameterError

    def value(self) -> float | str:
        if word := self.take(r"""['"]?(?:first|last)\b['"]?"""):
            return word.strip("'\"")
        value = float(self.number())
        return int(value) if value.is_integer() else value

    def values(self) -> list[float | str]:
        """Those before the first that has a name. 0*14 is 14 zeros."""
        found: list[float | str] = []
        while not self.peek(rf",?\s*(?:{WORD}\s*=|[\])])"):
            if found:
                self.need(",", "',' or ')'")
            value = self.value()
            repeats = int(self.need("[0-9]{1,9}", "a count")) if self.take(r"\*") else 1
            if len(found) + repeats > MOST_UNITS:
                raise ParameterError(f"A test may have at most {MOST_UNITS:,} units.")
            found += [value] * repeats
        return found


def is_scheme(text: str) -> bool:
    """Whether the text begins with the name of a scheme."""
    return Scanner(text).peek(_START)


def scheme_from(text: str) -> Scheme:
    """The scheme that a text describes. The text is parsed, never run."""
    reader = _Reader(text)
    name = reader.need(_START, f"a censoring scheme ({', '.join(MAKERS)})")
    reader.need(r"\((?:\s*(?:withdrawals\s*=\s*)?\[)?", "'('")
    values = reader.values()
    reader.take(r",?\s*\]")
    named = reader.pairs(reader.value, first=not values)
    reader.close()
    reader.finish()
    signature = inspect.signature(MAKERS[name])
    try:
        call = signature.bind(*([values] if name == "progressive" else values), **named)
    except TypeError as error:
        raise ParameterError(f"{name} takes {', '.join(signature.parameters)}: {error}.") from None
    return MAKERS[name](**call.arguments)
