"""The text form of a family. It is parsed here, and never evaluated as Python."""

from __future__ import annotations

import math
import re
from collections.abc import Callable
from typing import Any, NoReturn

from genfam.core import from_scipy
from genfam.core.family import Family, reparameterised
from genfam.core.generator import Generator, compound, from_step, t_x
from genfam.core.registry import Registry, registry
from genfam.core.tracing import PLUGIN_NAME
from genfam.errors import FamilyError, suggestion
from genfam.model.model import MOST_LAYERS, check_depth
from genfam.model.parameters import NAMED_DOMAINS, Domain, Parameter, interval
from genfam.numerics.expr import PI, VOCABULARY, Exact, Expr, as_expr, exact, symbol
from genfam.properties.order import ORDER_STATISTIC

LONGEST_TEXT = 10_000
_MOST_BRACKETS = MOST_LAYERS * 3 // 2  # the innermost calls and formulas are not layers
_WORD = r"[^\W\d]\w*"
_NUMBER = r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?"


class _Parser:
    def __init__(self, text: str, plugins: Registry) -> None:
        self.text, self.plugins, self.at = text, plugins, 0
        self.forms: dict[str, Callable[[Family], Family]] = {
            "fix": lambda inner: inner.fix(**self.pairs(self.number)),
            "rename": lambda inner: inner.rename(**self.pairs(lambda: self.need(_WORD, "a name"))),
            "compound": lambda inner: compound(inner, **self.pairs(self.family)),
            "reparameterise": self.reparameterise,
            "t_x": self.t_x,
            ORDER_STATISTIC.name: lambda inner: from_step(ORDER_STATISTIC)(
                inner, **self.pairs(self.number)
            ),
        }

    def take(self, pattern: str) -> str | None:
        match = re.compile(rf"\s*({pattern})").match(self.text, self.at)
        if match:
            self.at = match.end()
        return match and match[1]

    def fail(self, wanted: str) -> NoReturn:
        rest = self.text[self.at :].lstrip()
        found = f"found {rest[:20]!r}" if rest else "the text ends"
        shown = self.text if len(self.text) <= 200 else self.text[:200] + "..."
        raise FamilyError(
            f"Cannot read {shown!r}: expected {wanted} at character "
            f"{len(self.text) - len(rest) + 1}, but {found}."
        )

    def need(self, pattern: str, wanted: str) -> str:
        return self.take(pattern) or self.fail(wanted)

    def close(self) -> None:
        self.need(r",?\s*\)", "',' or ')'")

    def number(self) -> float:
        """It keeps the digits as they are written, for high precision."""
        value = Exact.keeping(self.need(rf"[-+]?(?:{_NUMBER}|inf\b)", "a number"))
        if not self.take("/"):
            return value
        divisor = Exact.keeping(self.need(_NUMBER, "a number"))
        rounded = value / (divisor or math.nan)
        in_range = math.isfinite(rounded) and rounded
        return Exact.keeping(exact(value) / exact(divisor)) if in_range else rounded

    def pairs(
        self, value: Callable[[], Any], sign: str = "=", first: bool = False
    ) -> dict[str, Any]:
        found: dict[str, Any] = {}
        while name := self.take(rf"{'' if first and not found else ','}\s*{_WORD}(?=\s*{sign})"):
            name = name.lstrip(",").strip()
            if name in found:
                raise FamilyError(f"{name} is given twice in {self.text!r:.200}.")
            self.take(sign)
            found[name] = value()
        return found

    def joined_next(self) -> bool:
        """Whether an @ follows the name or the call that starts here."""
        head = re.compile(rf"\s*(?:{PLUGIN_NAME})?\s*").match(self.text, self.at)
        assert head is not None
        end, level = head.end(), 0
        while end < len(self.text) and (level or (end == head.end() and self.text[end] == "(")):
            level += (self.text[end] == "(") - (self.text[end] == ")")
            end += 1
        return self.text[end:].lstrip().startswith("@")

    def generator(self) -> Generator:
        """One with any values that it holds, or several in brackets that are joined by @."""
        if self.take(r"\("):
            joined = self.generator()
            while self.take("@"):
                joined = joined @ self.generator()
            self.need(r"\)", "'@' or ')'")
            return joined
        name = self.need(PLUGIN_NAME, "the name of a generator")
        called = self.take(r"\(")
        if called and name == "t_x":
            held = {}
            if key := self.take(rf"(?!outer\b){_WORD}(?=\s*=)"):  # `str` may put one first
                self.take("=")
                held[key] = self.number()
                self.need(",", "', outer='")
            found = self.t_x_generator().fix(**held)
            found = found.fix(**self.pairs(self.number))
        else:
            found = self.plugins.find(name, "generator")
            found = found.fix(**self.pairs(self.number, first=True)) if called else found
        if called:
            self.need(r",?\s*\)", "name=value or ')' in a generator that is not yet applied")
        return found

    def family(self) -> Family:
        if self.joined_next():
            outer = self.generator()
            self.need("@", "'@'")
            return outer(self.family())
        if self.text[self.at :].lstrip().startswith("("):
            outer = self.generator()
            self.need(r"\(", f"the family that {outer} is applied to, in brackets,")
            result = outer(self.family(), **self.pairs(self.number))
            self.close()
            return result
        name = self.need(PLUGIN_NAME, "the name of a baseline, a model or a generator")
        called = self.take(r"\(")
        if not called or re.compile(rf"\s*(\)|{_WORD}\s*=)").match(self.text, self.at):
            result = self.baseline(name)
            result = result.fix(**self.pairs(self.number, first=True)) if called else result
        elif name in self.forms:
            result = self.forms[name](self.family())
        else:
            if self.plugins.has(name, "baseline") and not self.plugins.has(name, "generator"):
                self.fail(f"name=value, to fix a parameter of the baseline {name},")
            generator: Generator = self.plugins.find(name, "generator")
            result = generator(self.family(), **self.pairs(self.number))
        if called:
            self.close()
        return result

    def baseline(self, name: str) -> Family:
        if name.startswith(from_scipy.PREFIX):
            return from_scipy.named(name)
        found: Family = self.plugins.find(name, "baseline", "model")
        return found

    def t_x_generator(self) -> Generator:
        self.need(r"outer\s*=", "'outer='")
        outer = self.family()
        link = self.need(_WORD, "the name of a link") if self.take(r",\s*link\s*=") else None
        return t_x(outer, link)

    def t_x(self, inner: Family) -> Family:
        self.need(",", "', outer='")
        return self.t_x_generator()(inner, **self.pairs(self.number))

    def reparameterise(self, inner: Family) -> Family:
        new = [Parameter(name, domain) for name, domain in self.pairs(self.domain, ":").items()]
        return reparameterised(inner._model, new, self.pairs(self.sum))

    def domain(self) -> Domain:
        name = self.need("|".join([*NAMED_DOMAINS, r"interval\("]), "a domain such as positive")
        if name in NAMED_DOMAINS:
            return NAMED_DOMAINS[name]
        low, _, high = self.number(), self.need(",", "','"), self.number()
        closed: Any = (
            self.need(r"'\w+'", "'left', 'right' or 'both'")[1:-1]
            if self.take(r",\s*closed\s*=")
            else "neither"
        )
        self.close()
        return interval(low, high, closed)

    def sum(self) -> Expr:
        total = self.product()
        while sign := self.take("[-+]"):
            total = total + self.product() if sign == "+" else total - self.product()
        return total

    def product(self) -> Expr:
        if self.take("-"):
            return -self.product()
        total = self.power()
        while sign := self.take("[*/]"):
            total = total * self.power() if sign == "*" else total / self.power()
        return total

    def power(self) -> Expr:
        base = self.atom()
        if self.take(r"\^|\*\*"):
            return base ** (-self.atom() if self.take("-") else self.atom())
        return base

    def atom(self) -> Expr:
        if digits := self.take(_NUMBER):
            return as_expr(float(digits))
        name = self.take(_WORD)
        if not self.take(r"\("):
            return self.fail("a formula") if name is None else PI if name == "pi" else symbol(name)
        args = [self.sum()]
        while name and self.take(","):
            args.append(self.sum())
        self.need(r"\)", "')'")
        if name is None:
            return args[0]
        if name not in VOCABULARY:
            raise FamilyError(f"A formula has no function {name!r}.{suggestion(name, VOCABULARY)}")
        if len(args) != _ARITY.get(name, 1):
            raise FamilyError(f"{name} takes {_ARITY.get(name, 1)} arguments; got {len(args)}.")
        return VOCABULARY[name](*args)


_ARITY = dict.fromkeys(
    ["add", "sub", "mul", "div", "power", "beta", "betaln", "gammainc", "gammaincc"], 2
) | {"betainc": 3}


def _check_size(text: str) -> None:
    if len(text) > LONGEST_TEXT:
        raise FamilyError(
            f"The text of a family may be at most {LONGEST_TEXT} characters long; got {len(text)}."
        )
    level = 0
    for character in text:
        level += (character == "(") - (character == ")")
        if level > _MOST_BRACKETS:
            raise FamilyError(
                f"A family may nest at most {MOST_LAYERS} steps, and its text at most "
                f"{_MOST_BRACKETS} brackets; this one has more."
            )
    check_depth(text.count("@"))
    if re.search(r"-\s*-", text):
        raise FamilyError(f"Cannot read {text!r:.200}: it has two minus signs in a row.")


def family(text: str | Family) -> Family:
    """The family that a text describes; `str` of a family gives such a text.

    >>> family("kumaraswamy(inverse(flexible_weibull), b=1)").parameters
    ('alpha', 'beta', 'a')
    """
    if isinstance(text, Family):
        return text
    if not isinstance(text, str):
        hint = " Apply it to a baseline." if isinstance(text, Generator) else ""
        raise FamilyError(f"Expected a family or its text; got {text!r:.100}.{hint}")
    _check_size(text)
    parser = _Parser(text, registry())
    result = parser.family()
    if text[parser.at :].strip():
        parser.fail("the end of the text")
    return result
