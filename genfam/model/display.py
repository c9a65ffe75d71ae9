"""A composed cdf as it would be printed in a paper."""

from __future__ import annotations

import collections
import math
from collections.abc import Mapping, Sequence

import attrs
import numpy as np

from genfam.model.law import X
from genfam.symbolic.calculus import derivative
from genfam.symbolic.elementary import log, power
from genfam.symbolic.expr import (
    ONE,
    Expr,
    Op,
    Symbol,
    add,
    constant,
    dependents,
    div,
    mul,
    neg,
    sub,
    substitute,
    symbol,
    symbols,
    walk,
)
from genfam.symbolic.printing import Template, latex_name, render, size

S = symbol("#s")
INFINITY = Template("inf", r"\infty")()
_LONGEST_INLINE = 40
_HIGHEST_ORDER = 3


def integral(body: Expr, measure: Expr, low: Expr | None, high: Expr | None) -> Expr:
    """The integral of `body` d`measure`, for printing only."""
    template = Template(
        "integral({0} d{1}, from {2} to {3})", r"\int_{{{2}}}^{{{3}}} {0} \,\mathrm{{d}}{1}"
    )
    return template(
        body, measure, -INFINITY if low is None else low, INFINITY if high is None else high
    )


def solution(formula: Expr, value: Expr) -> Expr:
    """The `S` at which a formula in it has that value, for printing only."""
    return Template("root({0} = {1}, in s)", r"\left\{{s : {0} = {1}\right\}}")(formula, value)


def _renamed(expression: Expr, renaming: Mapping[Op, Op]) -> Expr:
    calls = [node for node in walk([expression]) if node.op in renaming]
    return substitute(expression, {node: renaming[node.op](*node.args) for node in calls})


def _trial(expression: Expr, parameter: Expr, value: float) -> float:
    """Its value with arbitrary numbers for all else. What cancels to rounding is exactly 0."""
    rng, known = np.random.default_rng(0), {parameter: np.float64(value)}
    moving = dependents([expression], [parameter])
    for node in walk([expression], {parameter}):
        args, result = [known[a] for a in node.args], np.nan
        if not isinstance(node.op, Symbol | Template):
            with np.errstate(all="ignore"):
                result = node.op.fast(*args)
        if node.op.name in ("add", "sub", "sin", "cos") and abs(result) < 1e-15 * abs(args[0]):
            result = 0.0
        arbitrary = isinstance(node.op, Template) or node not in moving
        usable = np.isfinite(result) or not arbitrary
        known[node] = np.float64(result if usable else rng.uniform(0.2, 0.8))
    return float(known[expression])


def _is_singular(node: Expr, parameter: Expr, value: float) -> bool:
    """Whether, at just this value, the node divides by 0 or takes its log, for every x."""
    if node.op not in (div, log, power):
        return False
    operand = node.args[1 if node.op is div else 0]
    used = symbols(operand)
    return (
        parameter in used
        and not {X, S}.intersection(used)
        and _trial(operand, parameter, value) == 0
        and _trial(operand, parameter, value + 0.01 * max(1, abs(value))) != 0
        and (node.op is not power or _trial(node.args[1], parameter, value) < 0)
    )


def _factors(node: Expr) -> list[Expr]:
    if node.op is neg:
        return [-ONE, *_factors(node.args[0])]
    return [f for arg in node.args for f in _factors(arg)] if node.op is mul else [node]


def _cancelled(top: Expr, bottom: Expr) -> Expr:
    """The quotient, without the factors that both have."""
    above, below = (collections.Counter(_factors(part)) for part in (top, bottom))
    number, parts = ONE, []
    for factors, join in ((above - below, mul), (below - above, div)):
        for factor in factors.elements():
            number = number if constant(factor) is None else join(number, factor)
        parts.append([f for f in factors.elements() if constant(f) is None])
    return math.prod(parts[0], start=number) / math.prod(parts[1], start=ONE)


def _tidied(expression: Expr) -> Expr:
    """With b in place of each a + (b - a)."""
    return substitute(
        expression,
        {
            node: other.args[0]
            for node in walk([expression])
            if node.op is add
            for one, other in (node.args, node.args[::-1])
            if other.op is sub and other.args[1] is one
        },
    )


def _quotient_limit(top: Expr, bottom: Expr, parameter: Expr, value: Expr) -> Expr | None:
    """The limit of 0/0, by L'Hopital's rule; or None."""
    at = _trial(value, parameter, 0)
    for _ in range(_HIGHEST_ORDER):
        if _trial(top, parameter, at) != 0:
            return None
        top, bottom = derivative(top, parameter), derivative(bottom, parameter)
        slopes = [_trial(part, parameter, at) for part in (top, bottom)]
        if not np.isfinite(slopes).all():
            return None
        if slopes[1]:
            return _cancelled(*(_tidied(substitute(p, {parameter: value})) for p in (top, bottom)))
    return None


def _written_in(expression: Expr, parameter: Expr, value: Expr) -> Expr:
    """The expression with a number for a parameter, or its limit where it has no value there."""
    at, limits = _trial(value, parameter, 0), {}
    for node in walk([expression]):
        if not _is_singular(node, parameter, at):
            continue
        top, bottom = node.args[0], node.args[-1]
        limit = _quotient_limit(top, bottom, parameter, value) if node.op is div else None
        if limit is None:
            # The variable is bound, so it is no longer a symbol that a later step could replace.
            name = parameter.op.name
            bound = Template(name, latex_name(name).replace("{", "{{").replace("}", "}}"))()
            shown = Template("limit({0}, as {1} -> {2})", r"\lim_{{{1} \to {2}}}\left[{0}\right]")
            return shown(substitute(expression, {parameter: bound}), bound, value)
        limits[node] = limit
    return substitute(expression, {parameter: value} | limits)


def _replaced(expression: Expr, mapping: Mapping[Expr, Expr]) -> Expr:
    formulas = {old: new for old, new in mapping.items() if symbols(new)}
    for old, new in mapping.items():
        if old not in formulas:
            expression = _written_in(expression, old, new)
    return substitute(expression, formulas)


@attrs.frozen
class Display:
    """A cdf in `X`, and the functions that it refers to by name."""

    cdf: Expr
    definitions: tuple[tuple[Expr, Expr], ...] = ()

    def define(self, body: Expr, letter: str = "G", extra: Sequence[Expr] = ()) -> Display:
        """A display whose `cdf` is a new name for `body`."""
        n = len(self.definitions) + 1
        args = "; ".join(f"{{{i}}}" for i in range(1 + len(extra)))
        name = Template(f"{letter}{n}({args})", f"{letter}_{{{{{n}}}}}({args})")(X, *extra)
        return Display(name, (*self.definitions, (name, body)))

    def beside(self, other: Display) -> Display:
        """`other`, with its definitions renumbered to follow these."""
        joined = self
        renaming: dict[Op, Op] = {}
        for name, body in other.definitions:
            joined = joined.define(_renamed(body, renaming), extra=name.args[1:])
            renaming[name.op] = joined.cdf.op
        return Display(_renamed(other.cdf, renaming), joined.definitions)

    def named(self) -> Display:
        """The same, with the cdf under a name."""
        return (
            self
            if isinstance(self.cdf.op, Template) and self.cdf.args == (X,)
            else self.define(self.cdf)
        )

    def into(self, formula: Expr, variable: Expr) -> Display:
        """`formula` with this cdf for its variable, which is named if the result would be long."""
        short = size(substitute(formula, {variable: self.cdf})) <= _LONGEST_INLINE
        inner = self if short else self.named()
        return Display(substitute(formula, {variable: inner.cdf}), inner.definitions)

    def replace(self, mapping: Mapping[Expr, Expr]) -> Display:
        """The same with formulas or numbers in place of some parameters."""
        pairs = tuple((name, _replaced(body, mapping)) for name, body in self.definitions)
        return Display(_replaced(self.cdf, mapping), pairs)

    def lines(self, *, latex: bool, head: str = "F(x)") -> list[tuple[str, str]]:
        """The two sides of each equation, the cdf first."""

        def show(expression: Expr) -> str:
            return render(expression, {S: "s"}, latex=latex)

        return [
            (head, show(self.cdf)),
            *((show(name), show(body)) for name, body in reversed(self.definitions)),
        ]

    def text(self, head: str = "F(x)") -> str:
        """Plain text, one equation a line."""
        return "\n".join(f"{left} = {right}" for left, right in self.lines(latex=False, head=head))

    def latex(self) -> str:
        """LaTeX for mathematics mode."""
        lines = self.lines(latex=True)
        if len(lines) == 1:
            return " = ".join(lines[0])
        # An array, since "aligned" needs amsmath.
        rows = r" \\[1ex] ".join(rf"\displaystyle {left} = {right}" for left, right in lines)
        return rf"\begin{{array}}{{l}} {rows} \end{{array}}"
