"""Formulas rearranged as a person would write them. This is for printing, not for accuracy.

Every rule holds wherever the formula is real, so none needs to know the sign of a parameter.
"""

from __future__ import annotations

import functools
from collections.abc import Hashable, Iterable, Iterator
from fractions import Fraction

from genfam.symbolic.elementary import exp, expm1, log, log1p, power
from genfam.symbolic.expr import (
    MINUS_ONE,
    ONE,
    ZERO,
    E,
    Expr,
    Symbol,
    add,
    as_expr,
    constant,
    div,
    mul,
    neg,
    raw,
    sub,
    substitute,
    walk,
)
from genfam.symbolic.printing import size

Factors = dict[Expr, Expr]
"""The exponent of each base. That of `E` is the argument of exp."""
Term = tuple[Fraction, Factors]

_MOST_TERMS = 48
"""A product that would multiply out to more than this does not get shorter that way."""
_HIGHEST_POWER = 8
"""Beyond this, a number's power is shorter than its digits."""
_LONGEST = 200
"""Clearing the fractions of a formula with more symbols takes long, and gains nothing."""
_remembered = functools.lru_cache(maxsize=8192)


def shortest(*forms: Expr) -> Expr:
    """The first of the forms that print in the fewest symbols."""
    return min(forms, key=size)


@_remembered
def _varies(node: Expr) -> bool:
    """Whether it holds a variable, as opposed to parameters alone."""
    if isinstance(node.op, Symbol):
        return node.op.name in ("x", "G") or node.op.name.startswith("#")
    return any(map(_varies, node.args))


def _whole(node: Expr) -> int | None:
    value = constant(node)
    return int(value) if value is not None and value.denominator == 1 else None


def _is_sum(node: Expr) -> bool:
    return node.op in (add, sub)


def _exponent(node: Expr) -> Expr:
    if not node.args:
        return node
    node = tidy(node)
    return shortest(node, expanded(node))


@_remembered
def _key(base: Expr) -> Hashable:
    """The same for sums that differ only in the order of their terms."""
    return frozenset((n, frozenset(f.items())) for n, f in terms(base)) if _is_sum(base) else base


def _times(*parts: Term) -> Term:
    number, factors, bases = Fraction(1), Factors(), dict[Hashable, Expr]()
    for coefficient, more in parts:
        number *= coefficient
        for written, exponent in more.items():
            base = bases.setdefault(_key(written), written)
            factors[base] = _exponent(factors[base] + exponent) if base in factors else exponent
    return number, {base: exponent for base, exponent in factors.items() if exponent is not ZERO}


def _raised(base: Expr, exponent: Expr) -> Term:
    number, factors = term(base)
    n = _whole(exponent)
    if n is not None and (number or n > 0) and (abs(number) == 1 or abs(n) <= _HIGHEST_POWER):
        return number**n, {b: _exponent(e * exponent) for b, e in factors.items()}
    if number == 1 and len(factors) == 1:
        ((inner, own),) = factors.items()
        if inner is E or (_whole(own) or 1) % 2:  # an even power hides the sign of its base
            return number, {inner: _exponent(own * exponent)}
    if factors and abs(number.numerator) == 1 and all(e is MINUS_ONE for e in factors.values()):
        return _raised(product((1 / number, dict.fromkeys(factors, ONE))), _exponent(-exponent))
    return Fraction(1), {base: exponent}


def term(node: Expr) -> Term:
    """A tidy formula as a number times powers."""
    if (value := constant(node)) is not None:
        return value, {}
    if node.op is neg:
        return _times((Fraction(-1), {}), term(node.args[0]))
    if node.op is mul:
        return _times(*map(term, node.args))
    if node.op is div:
        return _times(term(node.args[0]), _raised(node.args[1], MINUS_ONE))
    if node.op is power:
        return _raised(*node.args)
    if _is_sum(node) and all(number < 0 for number, _ in terms(node)):
        return Fraction(-1), {tidy(-node): ONE}
    return Fraction(1), {E: node.args[0]} if node.op is exp else {node: ONE}


def terms(node: Expr) -> list[Term]:
    """A tidy formula as a sum."""
    if node.op is neg:
        return [(-number, factors) for number, factors in terms(node.args[0])]
    if _is_sum(node):
        left, right = node.args
        return terms(left) + terms(right if node.op is add else raw(neg, right))
    return [term(node)]


def _chain(parts: list[Expr]) -> Expr:
    return functools.reduce(lambda a, b: raw(mul, a, b), parts) if parts else ONE


def _over(above: list[Expr], below: list[Expr]) -> Expr:
    return raw(div, _chain(above), _chain(below)) if below else _chain(above)


def product(part: Term) -> Expr:
    """The formula of a term: its constants first, then what varies."""
    number, factors = part
    if not number or not factors:
        return as_expr(number)
    size_ = abs(number)
    is_decimal = size_.denominator > 12 and Fraction(repr(float(size_))) == size_
    top, bottom = (size_, 1) if is_decimal else (size_.numerator, size_.denominator)
    above, below = ([as_expr(n)] if n != 1 else [] for n in (top, bottom))
    for base, exponent in factors.items():
        value = constant(exponent)
        side, shown = (below, as_expr(-value)) if value and value < 0 else (above, exponent)
        side.append(base if shown is ONE else raw(exp, shown) if base is E else base**shown)
    for side in (above, below):
        side.sort(key=lambda factor: (_varies(factor), factor.op is exp, bool(factor.args)))
    fixed, moving = ([f for f in above if _varies(f) == wanted] for wanted in (False, True))
    is_long = len(moving) > 1 or any(fixed and f.op in (power, exp) for f in moving)
    if below and is_long and not any(map(_varies, below)):
        result = _chain([_over(fixed, below), *moving])
    else:
        result = _over(above, below)
    return raw(neg, result) if number < 0 else result


def total(parts: Iterable[Term]) -> Expr:
    """The formula of a sum, with like terms collected and a positive one first."""
    collected: dict[frozenset[tuple[Expr, Expr]], Term] = {}
    for part in parts:
        for number, factors in terms(product(part)) if len(part[1]) == 1 else [part]:
            key = frozenset(factors.items())
            before, first = collected.get(key, (Fraction(0), factors))
            collected[key] = before + number, first
    kept = [part for part in collected.values() if part[0]]
    if not kept:
        return ZERO
    result = product(kept.pop(next((i for i, part in enumerate(kept) if part[0] > 0), 0)))
    for number, factors in kept:
        result = raw(add if number > 0 else sub, result, product((abs(number), factors)))
    return result


def _exp(z: Expr) -> Expr:
    """With each exp(c log b) as b^c."""
    rest, powers = [], []
    for number, factors in terms(z):
        logs = [base for base in factors if base.op is log]
        others = {base: e for base, e in factors.items() if base not in logs}
        if len(logs) == 1 and factors[logs[0]] is ONE and not any(map(_varies, others)):
            powers.append(_raised(logs[0].args[0], product((number, others))))
        else:
            rest.append((number, factors))
    return product(_times(*powers, (Fraction(1), {E: total(rest)})))


def _log(z: Expr) -> Expr:
    number, factors = term(z)
    if E in factors:
        return tidy(factors.pop(E) + raw(log, product((number, factors))))
    if number == 1 and len(factors) == 1:
        ((base, exponent),) = factors.items()
        if exponent is not ONE and (_whole(exponent) or 1) % 2:
            return tidy(exponent * raw(log, base))
    return ZERO if z is ONE else raw(log, z)


@_remembered
def _tidied(node: Expr) -> Expr:
    """A node whose arguments are tidy."""
    if node.op is log1p:
        return _log(tidy(raw(add, ONE, *node.args)))
    if node.op is expm1:
        return tidy(raw(exp, *node.args) - 1)
    if node.op in (exp, log):
        return (_exp if node.op is exp else _log)(*node.args)
    if node.op in (add, sub, neg):
        return total(terms(node))
    if node.op in (mul, div, power):
        number, factors = _times(term(node))
        return product((number, factors))
    return node


@_remembered
def tidy(formula: Expr) -> Expr:
    """With like terms and like factors collected, and inverse functions cancelled.

    >>> from genfam.symbolic.expr import symbol
    >>> from genfam.symbolic.printing import render
    >>> render(tidy(-log(1 - (1 - exp(-symbol("x")))) * 2 / symbol("a")))
    '2*x/a'
    """
    new: dict[Expr, Expr] = {}
    for node in walk([formula]):
        new[node] = _tidied(raw(node.op, *(new[a] for a in node.args)))
    return new[formula]


@_remembered
def expanded(formula: Expr) -> Expr:
    """A tidy formula with its brackets multiplied out, unless that takes too many terms."""
    waiting, done = terms(formula)[::-1], list[Term]()
    while waiting:
        if len(waiting) + len(done) > _MOST_TERMS:
            return formula
        number, factors = waiting.pop()
        sums = [b for b, e in factors.items() if _is_sum(b) and _whole(e) in (1, 2)]
        if not sums:
            done.append((number, factors))
            continue
        base = max(sums, key=size)  # its terms may then absorb a smaller bracket
        rest = _times((number, factors), (Fraction(1), {base: MINUS_ONE}))
        waiting += [_times(rest, part) for part in terms(base)[::-1]]
    return total(done)


def _common(parts: list[Term]) -> Term:
    """The factors that all terms share, over their common denominator."""
    shared = Factors()
    for base in dict.fromkeys(base for _, factors in parts for base in factors):
        exponents = [factors.get(base, ZERO) for _, factors in parts]
        gaps = [constant(expanded(tidy(e - exponents[0]))) for e in exponents]
        known = [gap for gap in gaps if gap is not None]
        if len(known) == len(gaps):
            shared[base] = exponents[known.index(min(known))]
    sizes = {abs(number) for number, _ in parts}
    return _times((sizes.pop() if len(sizes) == 1 else Fraction(1), shared))


def _grouped(parts: list[Term]) -> Iterator[Expr]:
    """Four terms factored in pairs, as 1 + a + b + a b is."""
    for i in range(1, 4) if len(parts) == 4 else ():
        pairs = [parts[0], parts[i]], parts[1:i] + parts[i + 1 :]
        one, other = (term(factored(total(pair), 0)) for pair in pairs)
        shared = {_key(base) for base, exponent in other[1].items() if exponent is ONE}
        for base in (b for b, e in one[1].items() if _is_sum(b) and e is ONE and _key(b) in shared):
            inverse = Fraction(1), {base: MINUS_ONE}
            rest = total([_times(inverse, one), _times(inverse, other)])
            yield product(_times(term(base), term(rest)))


def factored(formula: Expr, rounds: int = 2) -> Expr:
    """A sum as one product, with what is left in its bracket as short as may be."""
    parts = terms(formula := tidy(formula))
    if len(parts) < 2:
        return formula
    number, shared = _common(parts)
    inverse = 1 / number, {base: _exponent(-e) for base, e in shared.items()}
    rest = total(_times(part, inverse) for part in parts)
    if rounds:
        rest = shortest(rest, expanded(rest), factored(expanded(rest), rounds - 1))
        rest = shortest(rest, *_grouped(terms(rest)))
    return product(_times((number, shared), term(rest)))


def _together(formula: Expr) -> Expr:
    """As one fraction, with none inside its brackets."""
    parts = []
    for number, factors in terms(formula):
        inner = (
            _raised(_together(base) if _is_sum(base) and _whole(e) else base, e)
            for base, e in factors.items()
        )
        parts.append(_times((number, {}), *inner))
    return factored(total(parts))


def _upright(formula: Expr) -> Expr:
    """With each 1 + z^-c as (z^c + 1)/z^c."""
    new = {}
    for node in filter(_is_sum, walk([formula])):
        powers = (pair for _, factors in terms(node) for pair in factors.items())
        if falling := {b: _exponent(-e) for b, e in powers if e.op is neg and b is not E}:
            scale = Fraction(1), falling
            new[node] = total(_times(part, scale) for part in terms(node)) / product(scale)
    return tidy(substitute(formula, new))


def simplified(formula: Expr) -> Expr:
    """`tidy`, with compound fractions cleared wherever that is shorter."""
    new: dict[Expr, Expr] = {}
    for node in walk([formula := tidy(formula)]):
        new[node] = form = _tidied(raw(node.op, *(new[a] for a in node.args)))
        powers = (pair for _, factors in terms(form) for pair in factors.items())
        if size(form) < _LONGEST and any(_is_sum(b) and (_whole(e) or 0) < 0 for b, e in powers):
            new[node] = shortest(form, _together(form), _together(_upright(form)))
    return unsigned(new[formula])


def unsigned(formula: Expr) -> Expr:
    """A tidy product with its minus sign taken into a bracket, where it has one."""
    number, factors = term(formula)
    brackets = [b for b, e in factors.items() if b.op is sub and _whole(e) in (1, -1)]
    if number >= 0 or not brackets:
        return formula
    turned = {(tidy(-b) if b is brackets[0] else b): e for b, e in factors.items()}
    return product((-number, turned)) if len(turned) == len(factors) else formula
