"""The scanner on which genfam's small languages are built. Nothing is evaluated as Python."""

from __future__ import annotations

import math
import re
from collections.abc import Callable
from typing import Any, NoReturn

from genfam.errors import FamilyError, GenfamError
from genfam.symbolic.expr import Exact, exact

LONGEST_TEXT = 10_000
WORD = r"[^\W\d]\w*"
NUMBER = r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?"


class Scanner:
    """A place in a text, and the pieces that every small language of genfam shares."""

    error: type[GenfamError] = FamilyError

    def __init__(self, text: str) -> None:
        self.text, self.at = text, 0

    def peek(self, pattern: str) -> bool:
        return re.compile(rf"\s*(?:{pattern})").match(self.text, self.at) is not None

    def take(self, pattern: str) -> str | None:
        match = re.compile(rf"\s*({pattern})").match(self.text, self.at)
        if match:
            self.at = match.end()
        return match and match[1]

    def fail(self, wanted: str) -> NoReturn:
        rest = self.text[self.at :].lstrip()
        found = f"found {rest[:20]!r}" if rest else "the text ends"
        shown = self.text if len(self.text) <= 200 else self.text[:200] + "..."
        raise self.error(
            f"Cannot read {shown!r}: expected {wanted} at character "
            f"{len(self.text) - len(rest) + 1}, but {found}."
        )

    def need(self, pattern: str, wanted: str) -> str:
        return self.take(pattern) or self.fail(wanted)

    def close(self) -> None:
        self.need(r",?\s*\)", "',' or ')'")

    def finish(self, wanted: str = "the end of the text") -> None:
        if self.text[self.at :].strip():
            self.fail(wanted)

    def number(self) -> float:
        """It keeps the digits as they are written, for high precision."""
        value = Exact.keeping(self.need(rf"[-+]?(?:{NUMBER}|inf\b)", "a number"))
        if not self.take("/"):
            return value
        divisor = Exact.keeping(self.need(NUMBER, "a number"))
        rounded = value / (divisor or math.nan)
        in_range = math.isfinite(rounded) and rounded
        return Exact.keeping(exact(value) / exact(divisor)) if in_range else rounded

    def pairs(
        self, value: Callable[[], Any], sign: str = "=", first: bool = False
    ) -> dict[str, Any]:
        found: dict[str, Any] = {}
        while name := self.take(rf"{'' if first and not found else ','}\s*{WORD}(?=\s*{sign})"):
            name = name.lstrip(",").strip()
            if name in found:
                raise self.error(f"{name} is given twice in {self.text!r:.200}.")
            self.take(sign)
            found[name] = value()
        return found
