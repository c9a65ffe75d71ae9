"""Reading numbers, domains and formulas from text. Nothing is ever evaluated as Python."""

from __future__ import annotations

import re
from typing import Any

from genfam.errors import FamilyError, GenfamError, suggestion
from genfam.model.model import MOST_LAYERS
from genfam.model.parameters import NAMED_DOMAINS, Domain, interval
from genfam.numerics import special_functions  # noqa: F401  (adds its names to the vocabulary)
from genfam.symbolic.expr import PI, VOCABULARY, Expr, as_expr, symbol, symbols
from genfam.symbolic.program import compiled
from genfam.symbolic.scanning import LONGEST_TEXT, NUMBER, WORD, Scanner

MOST_BRACKETS = MOST_LAYERS * 3 // 2  # the innermost calls and formulas are not layers
_POWER = r"\^|\*\*"
_ARITY = dict.fromkeys(
    ["add", "sub", "mul", "div", "power", "beta", "betaln", "gammainc", "gammaincc", "kv"], (2,)
) | {"betainc": (3,), "lambertw": (1, 2), "loggamma_cdf": (2,)}
_SPELLINGS = {"ln": "log"} | {
    f"a{name}": f"arc{name}" for name in ("sin", "cos", "tan", "sinh", "cosh", "tanh")
}
"""Other usual names of functions."""


class FormulaReader(Scanner):
    """Reads domains, and arithmetic with the usual precedence."""

    def domain(self) -> Domain:
        """A domain's name, a range such as (0, 1], or a call of `interval`."""
        name = self.need(
            "|".join([*(rf"{known}\b" for known in NAMED_DOMAINS), r"interval\(", r"[\[(]"]),
            "a domain (positive, nonnegative, real, or a range such as [0, 1])",
        )
        if name in NAMED_DOMAINS:
            return NAMED_DOMAINS[name]
        low, _, high = self.bound(), self.need(",", "','"), self.bound()
        closed: Any = "neither"
        if name in "[(":
            brackets = name + self.need(r"[\])]", "']' or ')'")
            closed = {"[]": "both", "[)": "left", "(]": "right"}.get(brackets, closed)
            return interval(low, high, closed)
        if self.take(r",\s*closed\s*="):
            closed = self.need(r"'\w+'", "'left', 'right' or 'both'")[1:-1]
        self.close()
        return interval(low, high, closed)

    def bound(self) -> float:
        """An end of a domain: a number, or a formula in numbers such as pi/2."""
        if self.peek(rf"[-+]?(?:{NUMBER}(?:\s*/\s*{NUMBER})?|inf)\s*[,\])]"):
            return self.number()
        start, formula = self.at, self.sum()
        if symbols(formula):
            self.at = start
            self.fail("a number, since the ends of a domain cannot depend on parameters,")
        return float(compiled((), (formula,))()[0])

    def sum(self) -> Expr:
        total = self.product()
        while sign := self.take("[-+]"):
            total = total + self.product() if sign == "+" else total - self.product()
        return total

    def product(self) -> Expr:
        if self.take("-"):
            return -self.product()
        total = self.factor()
        while sign := self.take("[*/]"):
            total = total * self.factor() if sign == "*" else total / self.factor()
        return total

    def factor(self) -> Expr:
        """A signed power. As in print, -a^b is -(a^b), and a^b^c is a^(b^c)."""
        signs, bases = [self.take("[-+]")], [self.atom()]
        while self.take(_POWER):
            signs.append(self.take("[-+]"))
            bases.append(self.atom())
        result: Expr | None = None
        for sign, base in zip(reversed(signs), reversed(bases), strict=True):
            result = base if result is None else base**result
            result = -result if sign == "-" else result
        assert result is not None
        return result

    def name(self, word: str) -> Expr:
        """What a name that is not called stands for."""
        return PI if word == "pi" else symbol(word)

    def call(self, word: str, args: list[Expr]) -> Expr:
        """A function of the vocabulary."""
        name = _SPELLINGS.get(word, word)
        if name not in VOCABULARY:
            raise self.error(f"A formula has no function {word!r}.{suggestion(word, VOCABULARY)}")
        if len(args) not in (counts := _ARITY.get(name, (1,))):
            raise self.error(
                f"{word} takes {' or '.join(map(str, counts))} arguments; got {len(args)}."
            )
        return VOCABULARY[name](*args)

    def atom(self) -> Expr:
        if digits := self.take(NUMBER):
            return as_expr(float(digits))
        word = self.take(WORD)
        if not self.take(r"\("):
            return self.fail("a formula") if word is None else self.name(word)
        args = [self.sum()]
        while word and self.take(","):
            args.append(self.sum())
        self.need(r"\)", "an operator, such as *, or ')'")
        return args[0] if word is None else self.call(word, args)


def check_size(text: str, what: str, error: type[GenfamError] = FamilyError) -> None:
    """Refuse a text that would take too long, or too deep a recursion, to read."""
    if len(text) > LONGEST_TEXT:
        raise error(
            f"The text of {what} may be at most {LONGEST_TEXT} characters long; got {len(text)}."
        )
    level = 0
    for character in text:
        level += (character == "(") - (character == ")")
        if level > MOST_BRACKETS:
            raise error(
                f"A family may nest at most {MOST_LAYERS} steps, and a text at most "
                f"{MOST_BRACKETS} brackets; this one has more."
            )
    if re.search(r"-\s*-", text):
        raise error(f"Cannot read {text!r:.200}: it has two minus signs in a row.")
