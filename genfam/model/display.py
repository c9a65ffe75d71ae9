"""A composed cdf as it would be printed in a paper."""

from __future__ import annotations

import collections
import itertools
import math
from collections.abc import Iterable, Mapping, Sequence

import attrs
import numpy as np

from genfam.model.law import U, X
from genfam.numerics.log_gamma import loggamma_cdf
from genfam.symbolic.calculus import derivative
from genfam.symbolic.elementary import log, ndtr, power
from genfam.symbolic.expr import (
    ONE,
    ZERO,
    Expr,
    Op,
    Symbol,
    add,
    constant,
    dependents,
    div,
    mul,
    neg,
    raw,
    sub,
    substitute,
    symbol,
    symbols,
    walk,
)
from genfam.symbolic.printing import Template, latex_name, render, size, upright
from genfam.symbolic.tidying import simplified

S = symbol("#s")
INFINITY = Template("inf", r"\infty")()
INTEGRAL = Template(
    "integral({0} d{1}, from {2} to {3})", r"\int_{{{2}}}^{{{3}}} {0} \,\mathrm{{d}}{1}"
)
SOLUTION = Template("root({0} = {1}, in {2})", r"\left\{{{2} : {0} = {1}\right\}}")
LIMIT = Template("limit({0}, as {1} -> {2})", r"\lim_{{{1} \to {2}}}\left[{0}\right]")
_CDF_LETTERS, _PART_LETTERS = "GRMVYZ", "ABCDJLNT"
"""Apart from each other, and from the letters of special functions such as I, P and W."""
_SHORTEST_PART = 6
"""A part of fewer symbols is no longer than its name."""
_LONGEST_INLINE = 40
_HIGHEST_ORDER = 3


def integral(body: Expr, measure: Expr, low: Expr | None, high: Expr | None) -> Expr:
    """The integral of `body` d`measure`, for printing only."""
    return INTEGRAL(
        body, measure, -INFINITY if low is None else low, INFINITY if high is None else high
    )


def solution(formula: Expr, value: Expr) -> Expr:
    """The `S` at which a formula in it has that value, for printing only."""
    return SOLUTION(formula, value, S)


def free_variables(formula: Expr) -> dict[Expr, frozenset[Expr]]:
    """For each part, the variables in it that an integral, root or limit outside it binds."""
    nodes, free = walk([formula]), dict[Expr, frozenset[Expr]]()
    bound = {S, *(node.args[1] for node in nodes if node.op == LIMIT)}
    for node in nodes:
        inside = frozenset({node} & bound).union(*(free[a] for a in node.args))
        own = {node.args[1]} if node.op == LIMIT else {S} if node.op in (INTEGRAL, SOLUTION) else ()
        free[node] = inside.difference(own)
    return free


@attrs.frozen(cache_hash=True)
class _Name(Template):
    """A function that a display defines."""

    letter: str = ""
    index: str = ""


def _name(letter: str, index: str, count: int, *, is_cdf: bool = False) -> _Name:
    args = f"({'; '.join(f'{{{i}}}' for i in range(count))})" if count else ""
    subscript = f"_{{{{{index}}}}}" if index else ""
    density = _name(letter.lower(), index, count) if is_cdf else None
    return _Name(letter + index + args, letter + subscript + args, density, letter, index)


def _renamed(expression: Expr, renaming: Mapping[Op, Op]) -> Expr:
    new: dict[Expr, Expr] = {}
    for node in walk([expression]):
        new[node] = raw(renaming.get(node.op, node.op), *(new[a] for a in node.args))
    return new[expression]


def _swapped(expression: Expr, part: Expr, name: Expr) -> Expr:
    """With a name for a part, and nothing else rearranged."""
    new = {part: name}
    for node in walk([expression], {part}):
        new[node] = raw(node.op, *(new[a] for a in node.args))
    return new[expression]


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
            return LIMIT(substitute(expression, {parameter: bound}), bound, value)
        limits[node] = limit
    return substitute(expression, {parameter: value} | limits)


def _replaced(expression: Expr, mapping: Mapping[Expr, Expr]) -> Expr:
    formulas = {old: new for old, new in mapping.items() if symbols(new)}
    for old, new in mapping.items():
        if old not in formulas:
            expression = _written_in(expression, old, new)
    expression = substitute(expression, formulas)
    normal = [n for n in walk([expression]) if n.op is loggamma_cdf and n.args[0] is ZERO]
    return substitute(expression, {node: ndtr(node.args[1]) for node in normal})


@attrs.frozen
class Display:
    """A cdf in `X`, or a function derived from it, and those that it refers to by name."""

    cdf: Expr
    definitions: tuple[tuple[Expr, Expr], ...] = ()
    head: tuple[str, str] = ("F", "cdf")
    """The function's letter, and the word to use where a parameter has that letter."""
    reserved: frozenset[str] = frozenset()
    """The names of parameters, in case some do not appear."""

    def define(self, body: Expr, letter: str = "G", extra: Sequence[Expr] = ()) -> Display:
        """A display whose `cdf` is a new name for `body`."""
        index = str(len(self.definitions) + 1)
        name = _name(letter, index, 1 + len(extra), is_cdf=True)(X, *extra)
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

    def _with(self, cdf: Expr, definitions: Iterable[tuple[Expr, Expr]]) -> Display:
        return attrs.evolve(self, cdf=cdf, definitions=tuple(definitions))

    def tidied(self) -> Display:
        """The same as a person would write it, without the definitions that it does not use."""
        cdf, kept = simplified(self.cdf), list[tuple[Expr, Expr]]()
        for name, body in reversed(self.definitions):
            if any(node.op == name.op for node in walk([cdf, *(b for _, b in kept)])):
                kept.append((name, simplified(body)))
        return self._with(cdf, kept[::-1])

    def _nodes(self) -> list[Expr]:
        return walk([self.cdf, *itertools.chain(*self.definitions)])

    def _taken(self) -> set[str]:
        """The parameters' names, both as they are and without the numbers that tell them apart."""
        names = self.reserved | {s.op.name for s in symbols(*self._nodes())}
        return {*names, *(name.rstrip("0123456789_") for name in names)}

    def repeated(self, formula: Expr, least: int = 2) -> list[Expr]:
        """The parts that a formula prints at least so often, by how much a name would save."""
        nodes, counts = walk([formula]), collections.Counter([formula])
        for node in reversed(nodes):
            for arg in node.args:
                counts[arg] += counts[node]
        parts = [n for n in nodes[:-1] if counts[n] >= least and size(n) >= _SHORTEST_PART]
        return sorted(parts, key=lambda n: ((1 - counts[n]) * size(n), -size(n)))

    def naming(self, part: Expr) -> Display:
        """The same with a letter of its own for a part."""
        used = {(n.op.letter, n.op.index) for n in self._nodes() if isinstance(n.op, _Name)}
        letters = [c for c in _PART_LETTERS if c not in self._taken()] or ["AA"]
        names = ((c, str(i or "")) for i in itertools.count() for c in letters)
        letter, index = next(name for name in names if name not in used)
        outer = [a for name, _ in self.definitions for a in name.args if a is not S]
        bound = set().union(*(free_variables(f).get(part, ()) for f in self.formulas))
        args = [n for n in walk([part]) if n in (X, U, *outer) or n in bound]
        name = _name(letter, index, len(args))(*args)
        pairs = [(n, b if b is part else _swapped(b, part, name)) for n, b in self.definitions]
        first = next((i for i, (_, b) in enumerate(pairs) if name in walk([b])), len(pairs))
        pairs.insert(first, (name, part))
        return self._with(_swapped(self.cdf, part, name), pairs)

    @property
    def formulas(self) -> list[Expr]:
        """The right side of each equation, the main one first."""
        return [self.cdf, *(body for _, body in reversed(self.definitions))]

    def lettered(self, *, bare: bool = False) -> Display:
        """With no cdf under a parameter's letter. If `bare`, a lone one has no number either."""
        names = {n.op for n, _ in self.definitions if isinstance(n.op, _Name)}
        cdfs = [op for op in names if op.letter.upper() in _CDF_LETTERS]
        taken = {name.upper() for name in self._taken()}
        spare = next((c for c in _CDF_LETTERS if c not in taken), "GG")
        bare = bare and {op.index for op in cdfs} == {"1"}
        renaming: dict[Op, Op] = {}
        for op in cdfs:
            letter = spare if op.letter.upper() in taken else op.letter.upper()
            letter = letter if op.letter.isupper() else letter.lower()
            renaming[op] = _name(letter, "" if bare else op.index, op.text.count("{"))
        pairs = ((_renamed(n, renaming), _renamed(b, renaming)) for n, b in self.definitions)
        return self._with(_renamed(self.cdf, renaming), pairs)

    def show(self, expression: Expr, *, latex: bool) -> str:
        """A part of the display, with letters for the variables that no parameter has."""
        taken = self._taken()
        names = {
            variable: next((c for c in letters if c not in taken), letters[0] * 2)
            for variable, letters in ((S, "stwz"), (U, "upq"))
        }
        return render(expression, names, latex=latex)

    def left_sides(self, *, latex: bool) -> list[str]:
        """What each of `formulas` equals."""
        letter, word = self.head
        name = letter if letter not in self._taken() else upright(word) if latex else word
        variable = self.show(U if word == "quantile" else X, latex=latex)
        defined = (self.show(n, latex=latex) for n, _ in reversed(self.definitions))
        return [f"{name}({variable})", *defined]

    def lines(self, *, latex: bool) -> list[tuple[str, str]]:
        """The two sides of each equation, the main one first."""
        shown = self.tidied().lettered()
        rights = (shown.show(formula, latex=latex) for formula in shown.formulas)
        return list(zip(shown.left_sides(latex=latex), rights, strict=True))

    def text(self) -> str:
        """Plain text, one equation a line."""
        return "\n".join(f"{left} = {right}" for left, right in self.lines(latex=False))

    def as_written(self) -> str:
        """`text` with nothing tidied, for saved files, whose contents must not change."""
        pairs = zip(self.left_sides(latex=False), self.formulas, strict=True)
        return "\n".join(f"{left} = {self.show(right, latex=False)}" for left, right in pairs)

    def latex(self) -> str:
        """LaTeX for mathematics mode."""
        lines = self.lines(latex=True)
        if len(lines) == 1:
            return " = ".join(lines[0])
        # An array, since "aligned" needs amsmath.
        rows = r" \\[1ex] ".join(rf"\displaystyle {left} = {right}" for left, right in lines)
        return rf"\begin{{array}}{{l}} {rows} \end{{array}}"
