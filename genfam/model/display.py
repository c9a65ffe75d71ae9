"""A composed cdf as it would be printed in a paper."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import attrs

from genfam.model.law import X
from genfam.numerics.expr import Expr, Op, substitute, symbol, walk
from genfam.numerics.printing import Template, render, size

S = symbol("#s")
INFINITY = Template("inf", r"\infty")()
_LONGEST_INLINE = 40


def integral(body: Expr, measure: Expr, low: Expr | None, high: Expr | None) -> Expr:
    """The integral of `body` d`measure`, for printing only."""
    template = Template(
        "integral({0} d{1}, from {2} to {3})", r"\int_{{{2}}}^{{{3}}} {0} \,\mathrm{{d}}{1}"
    )
    return template(
        body, measure, -INFINITY if low is None else low, INFINITY if high is None else high
    )


def _renamed(expression: Expr, renaming: Mapping[Op, Op]) -> Expr:
    calls = [node for node in walk([expression]) if node.op in renaming]
    return substitute(expression, {node: renaming[node.op](*node.args) for node in calls})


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
        """The same with formulas in place of some parameters."""
        pairs = tuple((name, substitute(body, mapping)) for name, body in self.definitions)
        return Display(substitute(self.cdf, mapping), pairs)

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
        rows = r" \\ ".join(f"{left} &= {right}" for left, right in lines)
        return rf"\begin{{aligned}} {rows} \end{{aligned}}"
