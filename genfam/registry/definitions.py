"""A baseline or a generator from one line of text."""

from __future__ import annotations

import contextlib
import contextvars
from collections.abc import Iterable, Iterator
from typing import Any, Literal

from genfam.api import decorators, tracing
from genfam.api.family import Family
from genfam.api.generator import Generator
from genfam.errors import FormulaError, listing, suggestion
from genfam.model.law import G, Support, U, X
from genfam.model.parameters import NAMED_DOMAINS, Parameter, positive
from genfam.model.steps import Definition
from genfam.registry.syntax import FormulaReader, check_size
from genfam.symbolic.expr import PI, ZERO, E, Expr, constant, symbol, symbols
from genfam.symbolic.scanning import WORD

_latest: dict[str, Family | Generator] = {}
_in_force: contextvars.ContextVar[dict[str, Family | Generator] | None] = contextvars.ContextVar(
    "definitions", default=None
)


class _DefinitionReader(FormulaReader):
    error = FormulaError

    def __init__(self, text: str) -> None:
        super().__init__(text)
        self.known: dict[str, Expr] | None = None
        """The arguments, once all have been read."""

    def name(self, word: str) -> Expr:
        if self.known is None:
            return super().name(word)
        if (found := ({"pi": PI, "e": E} | self.known).get(word)) is None:
            raise FormulaError(
                f"The formula uses {word}, which is not among its arguments, {listing(self.known)}."
                f"{suggestion(word, self.known)} Write each product with *."
            )
        return found

    def call(self, word: str, args: list[Expr]) -> Expr:
        try:
            return super().call(word, args)
        except FormulaError:
            if word in (self.known or ()):
                raise FormulaError(
                    f"{word} is not a function. For a product, write {word}*(...)."
                ) from None
            raise

    def end(self) -> Expr | None:
        return None if self.take(r"[-+]?inf\b") else self.sum()

    def support(self) -> Support:
        """A range whose ends may be parameters, or the name of one."""
        if not self.take(r"[\[(]"):
            domain = self.domain()
            return Support(None if domain == NAMED_DOMAINS["real"] else ZERO, None)
        low, _, high = self.end(), self.need(",", "','"), self.end()
        self.need(r"[\])]", "')'")
        ends = [None if end is None else constant(end) for end in (low, high)]
        if ends[0] is not None and ends[1] is not None and ends[0] >= ends[1]:
            raise FormulaError(f"A support needs low < high; got {ends[0]} and {ends[1]}.")
        return Support(low, high)

    def arguments(self) -> tuple[list[str], Support | None, list[Parameter]]:
        """The variables, of which a generator may have several; any support; the parameters."""
        first = self.need(
            r"(?:G1?|x|u)\b", "G for a generator, or x for a baseline (u for a quantile function),"
        )
        support = self.support() if first == "x" and self.take(":") else None
        variables, parameters = [first], []
        while first[0] == "G" and (other := self.take(r",\s*[FGHJK]\d*\b(?!\s*:)")):
            variables.append(other[1:].strip())
        while self.take(r",(?!\s*\))"):
            name = self.need(WORD, "the name of a parameter")
            parameters.append(Parameter(name, self.domain() if self.take(":") else positive))
        self.close()
        return variables, support, parameters


def _read(text: str, gives: str | None) -> Family | Generator:
    if not isinstance(text, str):
        raise FormulaError(f"define takes a text such as 'mine(G, a) = G^a'; got {text!r:.80}.")
    check_size(text, "a definition", FormulaError)
    reader = _DefinitionReader(text)
    name = reader.need(tracing.PLUGIN_NAME, "a name, as in 'mine(G, a) = G^a',")
    reader.need(r"\(", "'('")
    (first, *others), support, parameters = reader.arguments()
    names = [p.name for p in parameters]
    tracing.check_names([*names, *(["u"] if first == "u" else [])])
    if len({first, *others, *names}) <= len(others + names) or "G" in others:
        raise FormulaError(
            f"Each argument of {name} needs a name of its own, and only the first may be G."
        )
    defective = bool(reader.take(r"defective\b"))
    if defective and first[0] != "G":
        raise FormulaError(
            "Only a generator can be defective. Apply one, such as a cure, to this law."
        )
    written = reader.take(r"gives\s+\w+")
    if written and gives not in (None, written.split()[1]):
        raise FormulaError(f"{name} says that it {written}, but gives={gives!r} was passed.")
    gives = written.split()[1] if written else gives or ("quantile" if first == "u" else "cdf")
    reader.need("=", "'='")
    variable = {"G": G, "x": X, "u": U}[first[0]]
    reader.known = {first: variable} | {n: symbol(n) for n in others + names}
    formula = reader.sum()
    reader.finish("an operator, such as *, or the end of the text")

    support = support or Support(ZERO, None)
    in_ends = symbols(*(end for end in (support.low, support.high) if end is not None))
    if strange := [s.op.name for s in in_ends if s.op.name not in names]:
        raise FormulaError(f"The support of {name} uses {strange[0]}, which is not a parameter.")
    if idle := [n for n in names if symbol(n) not in (*symbols(formula), *in_ends)]:
        raise FormulaError(f"The formula of {name} does not use {listing(idle)}.")
    if (first == "u") != (gives == "quantile"):
        raise FormulaError(
            f"A quantile function, and no other, is a function of u; but {name} takes {first} and "
            f"gives {gives!r}."
        )
    fields: dict[str, Any] = {
        "name": name,
        "parameters": tuple(parameters),
        "formula": formula,
        "doc": text.strip(),
        "definition": Definition(text.strip(), gives),
    }
    return (
        decorators.generator_from(fields, gives, [G, *map(symbol, others)], defective)
        if first[0] == "G"
        else decorators.baseline_from(fields, gives, support)
    )


def define(
    text: str,
    gives: Literal["cdf", "sf", "cumulative_hazard", "pdf", "hazard", "quantile"] | None = None,
) -> Family | Generator:
    """Make a generator or a baseline from its formula as text, which is parsed and never run.

    Parameters
    ----------
    text
        `name(G, a, ...) = formula` for a generator, or `name(x, a, ...) = formula` for a baseline.
        A parameter is positive unless it is followed by a domain: `a: real`, `a: nonnegative` or
        `a: [-1, 1]`. `x: (0, 1)` gives the support. `^` and `**` are both powers. After G, the
        arguments F, H, J, K, G2 and so on are more cdfs. `name(G, p: (0, 1)) defective = formula`
        leaves mass at infinity.
    gives
        Which function the formula is; by default the cdf. A quantile function's first argument
        is u. The text may say it too: `name(x, a) gives hazard = formula`.

    Returns
    -------
    Generator or Family
        `gf.family` knows its name from then on, unless a plugin has that name. A saved fit
        carries the text.

    Examples
    --------
    >>> import genfam as gf
    >>> squared_tail = gf.define("squared_tail(G, a) = (1 - (1 - G)^2)^a")
    >>> squared_tail(gf.family("weibull")).parameters
    ('shape', 'scale', 'a')
    >>> print(gf.define("ramp(x, a) = a*x", gives="hazard")(a=2).logsf(3).round(9))
    -9.0
    """
    plugin = _read(text, gives)
    _latest[str(plugin)] = plugin
    return plugin


@contextlib.contextmanager
def in_force(definitions: Iterable[Definition]) -> Iterator[list[Family | Generator]]:
    """Inside the block these definitions come before all plugins, and afterwards they are gone."""
    named: dict[str, Family | Generator] = {}
    for plugin in (_read(*definition) for definition in definitions):
        if named.setdefault(str(plugin), plugin) != plugin:
            raise FormulaError(f"{plugin} is defined twice, with different formulas.")
    token = _in_force.set(named)
    try:
        yield list(named.values())
    finally:
        _in_force.reset(token)


def overriding() -> dict[str, Family | Generator]:
    """The definitions that are `in_force`, by name."""
    return _in_force.get() or {}


def latest() -> dict[str, Family | Generator]:
    """The last definition that `define` made of each name."""
    return _latest
