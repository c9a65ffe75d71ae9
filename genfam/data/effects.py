"""The language of regression formulas, such as "arm*age + log(dose)". It is parsed, never run."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Iterable
from typing import NoReturn, TypeAlias

import attrs
import numpy as np

from genfam.errors import FamilyError, listing, suggestion
from genfam.symbolic.expr import Array
from genfam.symbolic.scanning import LONGEST_TEXT, WORD, Scanner

MOST_COEFFICIENTS = 500
"""In all the formulas of one model. More is nearly always an id column taken for a factor."""
_MOST_BRACKETS = 50  # far within Python's limit on recursion
_NAME = rf"`[^`]+`|{WORD}(?:\.\w+)*"  # R's data sets have names such as ph.ecog
_QUOTED = r"""`[^`]*`|"[^"]*"|'[^']*'"""


@attrs.frozen
class Transform:
    """A function of a column, with a test and a word for the values that it takes."""

    apply: Callable[[Array], Array]
    allows: Callable[[Array], Array]
    needs: str


TRANSFORMS = {
    "log": Transform(np.log, lambda x: x > 0, "positive values"),
    "sqrt": Transform(np.sqrt, lambda x: x >= 0, "values of 0 or more"),
    "inverse": Transform(np.reciprocal, lambda x: x != 0, "values other than 0"),
}
_FUNCTIONS = (*TRANSFORMS, "factor")


@attrs.frozen
class Variable:
    """A column, perhaps inside a transform or `factor`."""

    column: str
    function: str | None = None

    def __str__(self) -> str:
        return f"{self.function}({self.column})" if self.function in TRANSFORMS else self.column


Term: TypeAlias = tuple[Variable, ...]
"""A main effect, or an interaction of several variables in the order written."""


@attrs.frozen
class Formula:
    """A formula multiplied out, and the reference levels that it names, by column."""

    terms: tuple[Term, ...]
    references: dict[str, str]


def distinct(terms: Iterable[Term]) -> list[Term]:
    """Each term once: a:b is b:a, and a:a is a."""
    found: dict[frozenset[Variable], Term] = {}
    for term in terms:
        found.setdefault(frozenset(term), tuple(dict.fromkeys(term)))
        if len(found) > MOST_COEFFICIENTS:
            raise FamilyError(
                f"A model may have at most {MOST_COEFFICIENTS} coefficients, and this formula "
                "multiplies out to more terms than that. Write the interactions that you need "
                "with ':'."
            )
    return list(found.values())


def _interactions(left: list[Term], right: list[Term]) -> Iterable[Term]:
    return (one + other for one, other in itertools.product(left, right))


class _Reader(Scanner):
    """As in R, ':' binds tighter than '*', and '*' than '+'."""

    def __init__(self, text: str) -> None:
        super().__init__(text)
        self.references: dict[str, str] = {}
        self.depth = 0

    def refuse(self, reason: str) -> NoReturn:
        raise self.error(f"Cannot read {self.text!r:.200}: {reason}")

    def sum(self) -> list[Term]:
        terms = self.crossing()
        while self.take(r"\+"):
            terms = distinct(terms + self.crossing())
        return terms

    def crossing(self) -> list[Term]:
        terms = self.interaction()
        while self.take(r"\*(?!\*)"):
            right = self.interaction()
            terms = distinct(itertools.chain(terms, right, _interactions(terms, right)))
        return terms

    def interaction(self) -> list[Term]:
        terms = self.atom()
        while self.take(":"):
            terms = distinct(_interactions(terms, self.atom()))
        return terms

    def atom(self) -> list[Term]:
        if self.peek(r"-?\s*[01]\s*(?:[+)]|$)"):
            self.refuse(
                "a formula has no intercept to add or remove, since the family's own parameters "
                "are those at covariates of zero. Write only the covariates."
            )
        if not self.take(r"\("):
            return [(self.variable(),)]
        self.depth += 1
        if self.depth > _MOST_BRACKETS:
            self.refuse(f"it nests more than {_MOST_BRACKETS} brackets.")
        terms = self.sum()
        self.need(r"\)", "'+', ':', '*' or ')'")
        self.depth -= 1
        return terms

    def column(self) -> str:
        return self.need(_NAME, "a column's name (in backticks, unless it is one word)").strip("`")

    def variable(self) -> Variable:
        function = self.take(rf"{WORD}(?=\s*\()")
        if function is None:
            return Variable(self.column())
        if function not in _FUNCTIONS:
            self.refuse(
                f"there is no function {function!r}.{suggestion(function, _FUNCTIONS)} There are "
                f"{listing(_FUNCTIONS)}. For anything else, add a column to the table."
            )
        self.take(r"\(")
        column = self.column()
        if function == "factor" and self.take(","):
            self.take(r"ref(?:erence)?\s*=")
            quoted = self.take(_QUOTED)
            level = quoted[1:-1] if quoted else self.need(r"[^\s,()][^,()]*", "a level").rstrip()
            if self.references.setdefault(column, level) != level:
                self.refuse(f"it gives {column} two reference levels.")
        self.need(r"\)", f"')', since {function} takes one column and no arithmetic,")
        return Variable(column, function)


def parse(text: str) -> Formula:
    """Read a formula.

    >>> [":".join(map(str, term)) for term in parse("arm*(age + log(dose))").terms]
    ['arm', 'age', 'log(dose)', 'arm:age', 'arm:log(dose)']
    """
    if not isinstance(text, str):
        raise FamilyError(f"A formula is text, such as 'age + sex'; got {text!r:.60}.")
    if len(text) > LONGEST_TEXT:
        raise FamilyError(f"A formula may have at most {LONGEST_TEXT} characters; got {len(text)}.")
    reader = _Reader(text)
    if reader.peek(r"[^`'\"]*~"):
        reader.refuse("the sample is the response, so write only what follows the '~'.")
    terms = reader.sum()
    if reader.peek(r"\^|\*\*|/"):
        reader.refuse("a formula has no powers or ratios. Add such a column to the table.")
    reader.finish("'+', ':' or '*' (a name with spaces or signs goes in backticks)")
    return Formula(tuple(terms), reader.references)
