"""Equations set within the width of a page, by naming their parts and breaking their lines."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator

from genfam.model.display import Display
from genfam.symbolic.expr import ONE, Expr, add, div, mul, neg, raw, sub

LINE = 37.0
"""In ems: 16 cm at 12 pt is 38.7, and the rest allows for errors in `width`."""
_MOST_LINES = 2
"""An equation that takes more is easier to read with its repeated parts named."""
_LEAST_ROOM = 12.0
"""For a right side, in ems, however long the left side is."""
_TOKEN = re.compile(r"\\[A-Za-z]+|\\.|\S")
_SCRIPT = 0.78
"""The width of a letter in an exponent, as a share of its usual width."""
_WIDTHS = {r"\left": 0.55, r"\right": 0.45, r"\,": 0.17, r"\exp": 1.7, r"\int": 1.2, r"\sqrt": 1.1}
_WIDTHS |= {r"\mathrm": 0.0, r"\mathop": 0.3, r"\sum": 1.6, r"\cdots": 1.5, r"\quad": 1.0}
_WIDTHS |= dict.fromkeys(["+", "-", "=", "<", r"\times", r"\to"], 1.3)
_WIDTHS |= dict.fromkeys("()[]iljft,.;", 0.4) | dict.fromkeys("mwMW", 0.95)
"""In ems, rounded up. Any other letter or digit is about half an em, and a capital is wider."""


def _group(tokens: Iterator[str]) -> float:
    """The width of what comes before the closing brace."""
    total = 0.0
    for token in tokens:
        if token == "}":
            break
        if token in (r"\frac", "^", "_"):
            parts = [_group(tokens) for _ in range(1 + (token == r"\frac")) if next(tokens)]
            total += max(parts) + 0.3 if len(parts) > 1 else _SCRIPT * parts[0]
        elif token == "{":
            total += _group(tokens)
        elif token in _WIDTHS:
            total += _WIDTHS[token]
        elif re.match(r"\\(arc|log|lim|sin|cos|tan)", token):
            total += 0.5 * len(token) - 0.3
        else:
            total += 0.8 if token.lstrip("\\")[:1].isupper() else 0.56
    return total


def width(latex: str) -> float:
    """About how wide some mathematics is, in ems. Scripts must be in braces."""
    return _group(iter(_TOKEN.findall(latex)))


def _factors(node: Expr) -> list[Expr]:
    return [f for arg in node.args for f in _factors(arg)] if node.op is mul else [node]


def _pieces(shown: Display, node: Expr, room: float) -> list[tuple[str, str, Expr]]:
    """Where a formula may break: each piece with the sign that would start its line."""
    text = shown.show(node, latex=True)
    if width(text) <= room:
        return [("", text, node)]
    if node.op in (add, sub, neg):
        *first, last = node.args
        (_, text, part), *rest = _product(shown, last, room)
        before = _pieces(shown, first[0], room) if first else []
        return [*before, ("+" if node.op is add else "-", text, part), *rest]
    return _product(shown, node, room)


def _product(shown: Display, node: Expr, room: float) -> list[tuple[str, str, Expr]]:
    factors = [node]
    if width(shown.show(node, latex=True)) > room:
        factors = _factors(node.args[0] if node.op is div else node)
        if node.op is div:  # the denominator keeps the factors above it that fit
            top = ONE
            while factors and width(shown.show(top * factors[0], latex=True)) < room - 1:
                top = top * factors.pop(0)
            factors.insert(0, raw(div, top, node.args[1]))
    texts = [shown.show(f, latex=True) for f in factors]
    return [
        (r"\times" if i else "", rf"\left({text}\right)" if f.op in (add, sub) else text, f)
        for i, (f, text) in enumerate(zip(factors, texts, strict=True))
    ]


def filled(pieces: Iterable[tuple[str, str]], room: float) -> list[str]:
    """Lines of pieces, each of which comes with the sign that joins it to the one before."""
    lines: list[str] = []
    for sign, text in pieces:
        joint = r"\," if sign == r"\times" else f" {sign} "
        if lines and width(lines[-1] + joint + text) <= room:
            lines[-1] += joint + text
        else:
            lines.append(f"{sign} {text}".strip())
    return lines


def _set(shown: Display, formula: Expr, room: float) -> tuple[list[str], Expr | None]:
    """The lines of a formula, and a part that should be named first, if there is one."""
    inner = room - width(r"\times\left(\right)")
    pieces = _pieces(shown, formula, room if fits(shown, formula, room) else inner)
    lines = filled(((sign, text) for sign, text, _ in pieces), room)
    wide = [
        node for _, _, node in pieces if not fits(shown, node, room if len(pieces) < 2 else inner)
    ]
    parts = shown.repeated(formula) if wide or len(lines) > _MOST_LINES else []
    if wide and not parts:
        parts = shown.repeated(wide[0], least=1)
        parts = [part for part in parts if fits(shown, part, inner)] or parts
    return lines, parts[0] if parts else None


def broken(shown: Display, formula: Expr, room: float) -> list[str] | None:
    """The few lines of a formula with no part named, or None if it needs more."""
    lines = _set(shown, formula, room)[0]
    return lines if len(lines) <= _MOST_LINES and max(map(width, lines)) <= room else None


def fits(shown: Display, formula: Expr, room: float) -> bool:
    """Whether a formula takes no more than so many ems."""
    return width(shown.show(formula, latex=True)) <= room


def room_beside(lefts: Iterable[str]) -> float:
    """What a line leaves for the right sides of equations with these left sides."""
    return max(_LEAST_ROOM, LINE - max(map(width, lefts)) - width(r"= \quad ,"))


def aligned(equations: Iterable[tuple[str, list[str]]]) -> str:
    """A display of equations, given the left side of each and the lines of its right side."""
    rows = (rf"{left} &= " + " \\\\\n  &\\quad ".join(lines) for left, lines in equations)
    return "\\begin{align*}\n" + ", \\displaybreak[0]\\\\\n".join(rows) + "\n\\end{align*}"


def on_page(shown: Display) -> str:
    """The main equation, and after the word "where" those of the names in it."""
    while True:
        final = shown.lettered(bare=True)
        lefts = final.left_sides(latex=True)
        results = [_set(shown, formula, room_beside(lefts)) for formula in shown.formulas]
        if (part := next((p for _, p in results if p is not None), None)) is None:
            break
        shown = shown.naming(part)
    lines = (_set(final, formula, room_beside(lefts))[0] for formula in final.formulas)
    main, *others = zip(lefts, lines, strict=True)
    return aligned([main]) + (f"\nwhere\n{aligned(others)}" if others else "")
