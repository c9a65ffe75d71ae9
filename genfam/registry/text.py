"""The text form of a family. It is parsed here, and never evaluated as Python."""

from __future__ import annotations

import re
from collections.abc import Callable
from typing import Any

from genfam.api.family import Family, reparameterised
from genfam.api.generator import Generator, compound, from_step, t_x
from genfam.api.tracing import PLUGIN_NAME
from genfam.errors import FamilyError
from genfam.interop import from_scipy
from genfam.model.effects import WHOLE_LAW, step_of
from genfam.model.model import check_depth
from genfam.model.parameters import Parameter
from genfam.properties.order import ORDER_STATISTIC
from genfam.registry import definitions
from genfam.registry.plugins import KINDS, Registry, registry
from genfam.registry.syntax import FormulaReader, check_size
from genfam.symbolic.scanning import WORD


def named(name: str, *kinds: str) -> Any:
    """The plugin or the definition of that name, among those kinds."""
    plugins, wanted = registry(), tuple(KINDS[kind] for kind in kinds)
    if isinstance(found := definitions.overriding().get(name), wanted):
        return found
    try:
        return plugins.find(name, *kinds)
    except FamilyError:
        if isinstance(found := found or definitions.latest().get(name), wanted):
            return found
        if isinstance(found, Generator):
            raise FamilyError(
                f"{name} is a generator. Apply it to a family: {name}(...)."
            ) from None
        if found:
            raise FamilyError(f"{name} is a baseline, so it takes no family.") from None
        raise


def all_named(kind: str) -> list[Any]:
    """Every plugin of that kind, and the definitions that are in force."""
    own = {n: d for n, d in definitions.overriding().items() if isinstance(d, KINDS[kind])}
    return list(({e.name: e.value for e in registry().entries(kind)} | own).values())


class _Parser(FormulaReader):
    def __init__(self, text: str, plugins: Registry) -> None:
        super().__init__(text)
        self.plugins = plugins
        self.forms: dict[str, Callable[[Family], Family]] = {
            "fix": lambda inner: inner.fix(**self.pairs(self.number)),
            "rename": lambda inner: inner.rename(**self.pairs(lambda: self.need(WORD, "a name"))),
            "compound": lambda inner: compound(inner, **self.pairs(self.family)),
            "reparameterise": self.reparameterise,
            "t_x": self.t_x,
            ORDER_STATISTIC.name: lambda inner: from_step(ORDER_STATISTIC)(
                inner, **self.pairs(self.number)
            ),
        }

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
            if key := self.take(rf"(?!outer\b){WORD}(?=\s*=)"):  # `str` may put one first
                self.take("=")
                held[key] = self.number()
                self.need(",", "', outer='")
            found = self.t_x_generator().fix(**held)
            found = found.fix(**self.pairs(self.number))
        else:
            found = named(name, "generator")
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
            result = outer(*self.families(), **self.pairs(self.number))
            self.close()
            return result
        name = self.need(PLUGIN_NAME, "the name of a baseline, a model or a generator")
        called = self.take(r"\(")
        if not called or re.compile(rf"\s*(\)|{WORD}\s*=)").match(self.text, self.at):
            result = self.baseline(name)
            result = result.fix(**self.pairs(self.number, first=True)) if called else result
        elif name in WHOLE_LAW and not self.plugins.has(name, "generator"):
            inner = self.family()
            result = from_step(step_of(name, inner._model))(inner, **self.pairs(self.number))
        elif name in self.forms:
            result = self.forms[name](self.family())
        else:
            is_generator = self.plugins.has(name, "generator") or name in definitions.overriding()
            if self.plugins.has(name, "baseline") and not is_generator:
                self.fail(f"name=value, to fix a parameter of the baseline {name},")
            generator: Generator = named(name, "generator")
            result = generator(*self.families(), **self.pairs(self.number))
        if called:
            self.close()
        return result

    def families(self) -> list[Family]:
        """One or more, up to the first name=value."""
        found = [self.family()]
        while self.take(rf",(?!\s*(?:\)|$|{WORD}\s*=|[-+.0-9]))"):
            found.append(self.family())
        return found

    def baseline(self, name: str) -> Family:
        if name.startswith(from_scipy.PREFIX):
            return from_scipy.named(name)
        found: Family = named(name, "baseline", "model")
        return found

    def t_x_generator(self) -> Generator:
        self.need(r"outer\s*=", "'outer='")
        outer = self.family()
        link = self.need(WORD, "the name of a link") if self.take(r",\s*link\s*=") else None
        return t_x(outer, link)  # type: ignore[arg-type]  # t_x refuses an unknown link

    def t_x(self, inner: Family) -> Family:
        self.need(",", "', outer='")
        return self.t_x_generator()(inner, **self.pairs(self.number))

    def reparameterise(self, inner: Family) -> Family:
        new = [Parameter(name, domain) for name, domain in self.pairs(self.domain, ":").items()]
        return reparameterised(inner._model, new, self.pairs(self.sum))


def family(text: str | Family) -> Family:
    """The family that a text describes. The text is parsed, and never run.

    Parameters
    ----------
    text
        The names of a baseline and of the generators around it, where `name=value` holds a
        parameter. `str` of a family gives such a text. A family is returned as it is.

    Returns
    -------
    Family

    Examples
    --------
    >>> family("kumaraswamy(inverse(flexible_weibull), b=1)").parameters
    ('alpha', 'beta', 'a')
    """
    if isinstance(text, Family):
        return text
    if not isinstance(text, str):
        hint = " Apply it to a baseline." if isinstance(text, Generator) else ""
        raise FamilyError(f"Expected a family or its text; got {text!r:.100}.{hint}")
    check_size(text, "a family")
    check_depth(text.count("@"))
    parser = _Parser(text, registry())
    result = parser.family()
    parser.finish()
    return result
