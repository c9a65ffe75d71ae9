"""The expression graph that every formula is traced into.

Nodes are interned, so equal subexpressions are one object and are computed once.
Constants are exact fractions, so a graph holds at any precision.
"""

from __future__ import annotations

import math
import numbers
import operator
import threading
import weakref
from collections.abc import Callable, Container, Iterable, Mapping, Sequence
from decimal import Decimal
from fractions import Fraction
from typing import Any, NoReturn, TypeAlias

import attrs
import numpy as np
import numpy.typing as npt

from genfam.errors import FormulaError

Array: TypeAlias = npt.NDArray[Any]
Operand: TypeAlias = "Expr | float | Fraction"
Partials: TypeAlias = Sequence["Operand | None"]


class Op:
    """An operation: how to run it in NumPy and in mpmath, and how to differentiate it."""

    name: str
    is_exact = False
    """Whether its result is never rounded, as that of a choice or a change of sign is not."""
    effort = 1
    """About how many elementary operations take as long in mpmath."""

    def fast(self, *args: Any) -> Any:
        """Evaluate on NumPy arrays or scalars."""
        raise NotImplementedError

    def precise(self, ctx: Any, *args: Any) -> Any:
        """Evaluate on numbers of the mpmath context `ctx`."""
        raise FormulaError(f"{self.name} cannot run in high precision.")

    def partial(self, node: Expr, i: int) -> Operand | None:
        """The derivative of `node` in its argument `i`; None if it only helps to evaluate."""
        return None

    def roughened(self) -> Op:
        """A quicker one, which need hold only three or four digits; see `Program.rough`."""
        return self

    def __call__(self, *args: Operand) -> Expr:
        return raw(self, *map(as_expr, args))


FUNCTIONS: dict[str, Function] = {}


class Function(Op):
    """An operation given by plain callables. It pickles by its name.

    `partials(node, *args)` gives a derivative for each leading argument, and
    `simplify(*args)` gives a simpler equal expression or None.
    """

    def __init__(
        self,
        name: str,
        fast: Callable[..., Any],
        precise: Callable[..., Any],
        partials: Callable[..., Partials] = lambda *_: (),
        simplify: Callable[..., Expr | None] = lambda *_: None,
        *,
        is_exact: bool = False,
        effort: int = 1,
    ) -> None:
        self.name, self.is_exact, self.effort = name, is_exact, effort
        self.fast = fast  # type: ignore[method-assign]
        self.precise = precise  # type: ignore[method-assign]
        self._partials = partials
        self._simplify = simplify
        FUNCTIONS[name] = self

    def partial(self, node: Expr, i: int) -> Operand | None:
        partials = self._partials(node, *node.args)
        return partials[i] if i < len(partials) else None

    def __call__(self, *args: Operand) -> Expr:
        nodes: Any = args
        for arg in args:
            if type(arg) is not Expr:
                nodes = list(map(as_expr, args))
        simpler = self._simplify(*nodes)
        return raw(self, *nodes) if simpler is None else simpler

    def __reduce__(self) -> tuple[Any, ...]:
        return _function, (self.name,)

    def __repr__(self) -> str:
        return self.name


def _function(name: str) -> Function:
    return FUNCTIONS[name]


@attrs.frozen(cache_hash=True)
class Symbol(Op):
    """A variable. The library's own start with '#', so they cannot meet a parameter's name."""

    name: str


@attrs.frozen(cache_hash=True)
class Constant(Op):
    """An exact rational number."""

    value: Fraction
    name = "constant"

    def fast(self, *args: Any) -> Any:
        return np.float64(self.value)

    def precise(self, ctx: Any, *args: Any) -> Any:
        return ctx.mpf(self.value.numerator) / self.value.denominator


_UFUNC_NAMES = {
    "subtract": "sub",
    "multiply": "mul",
    "divide": "div",
    "negative": "neg",
    "float_power": "power",
    "_lambertw": "lambertw",
}
VOCABULARY: dict[str, Callable[..., Expr]] = {}
"""What a formula may call, under the names of NumPy's and SciPy's ufuncs."""


class UnknownFunctionError(FormulaError):
    """A formula calls a function that genfam lacks."""

    def __str__(self) -> str:
        known = ", ".join(sorted(set(VOCABULARY) - {"add", "sub", "mul", "div", "neg"}))
        return f"A formula cannot use {self.args[0]}. Write it with arithmetic and {known}."


class Expr:
    """A node of the graph. Arithmetic on nodes, and NumPy's ufuncs, build more nodes."""

    __slots__ = ("__weakref__", "args", "op")
    op: Op
    args: tuple[Expr, ...]

    def __add__(self, other: Operand) -> Expr:
        return add(self, other)

    def __radd__(self, other: Operand) -> Expr:
        return add(other, self)

    def __sub__(self, other: Operand) -> Expr:
        return sub(self, other)

    def __rsub__(self, other: Operand) -> Expr:
        return sub(other, self)

    def __mul__(self, other: Operand) -> Expr:
        return mul(self, other)

    def __rmul__(self, other: Operand) -> Expr:
        return mul(other, self)

    def __truediv__(self, other: Operand) -> Expr:
        return div(self, other)

    def __rtruediv__(self, other: Operand) -> Expr:
        return div(other, self)

    def __pow__(self, other: Operand) -> Expr:
        return FUNCTIONS["power"](self, other)

    def __rpow__(self, other: Operand) -> Expr:
        return FUNCTIONS["power"](other, self)

    def __neg__(self) -> Expr:
        return neg(self)

    def __pos__(self) -> Expr:
        return self

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *args: Any, **options: Any) -> Expr:
        name = _UFUNC_NAMES.get(ufunc.__name__, ufunc.__name__)
        if method != "__call__" or options or name not in VOCABULARY:
            raise UnknownFunctionError(ufunc.__name__)
        # SciPy's lambertw passes on a tolerance too.
        return VOCABULARY[name](*args[: 2 if name == "lambertw" else None])

    @property
    def real(self) -> Expr:
        """Itself. Authors write `lambertw(z).real`, since SciPy's result is complex."""
        return self

    def __float__(self) -> NoReturn:
        raise FormulaError(
            "A formula's arguments are symbols, not floats, so the math module cannot take them. "
            "Write np.exp, np.log, np.sin and so on, or take them from genfam.formula."
        )

    def _no_branches(self, *_: Any) -> NoReturn:
        raise FormulaError(
            "A formula cannot branch on its arguments (if, min, max, abs, comparisons, np.where). "
            "Write the one expression that holds inside the support, and declare the support "
            "and the parameters' domains in the decorator."
        )

    __bool__ = __lt__ = __le__ = __gt__ = __ge__ = __abs__ = _no_branches

    def __xor__(self, other: Any) -> NoReturn:
        raise FormulaError("Write ** for a power in a formula, not ^.")

    __rxor__ = __xor__

    def __reduce__(self) -> tuple[Any, ...]:
        nodes = walk([self])
        place = {node: i for i, node in enumerate(nodes)}
        return _unflatten, ([(n.op, [place[a] for a in n.args]) for n in nodes],)

    def __repr__(self) -> str:
        return f"<formula in {', '.join(s.op.name for s in symbols(self)) or 'no variable'}>"


class _Reference(weakref.ref[Expr]):
    """To a node. It is all that the garbage collector has to visit beside the node and its key."""

    __slots__ = ("key",)
    key: tuple[Any, ...]


_interned: dict[tuple[Any, ...], _Reference] = {}
"""A `WeakValueDictionary` would do, but takes a third of the time of compiling a family."""
_interning = threading.RLock()


def _forget(dead: _Reference) -> None:
    with _interning:
        if _interned.get(dead.key) is dead:
            del _interned[dead.key]


def raw(op: Op, *args: Expr) -> Expr:
    """The node `op(*args)`, with no simplification."""
    key = op, args
    with _interning:
        known = _interned.get(key)
        if known is None or (node := known()) is None:
            node = Expr()
            node.op, node.args = key
            known = _Reference(node, _forget)
            known.key, _interned[key] = key, known
        return node


def _unflatten(rows: list[tuple[Op, list[int]]]) -> Expr:
    nodes: list[Expr] = []
    for op, places in rows:
        nodes.append(raw(op, *(nodes[i] for i in places)))
    return nodes[-1]


def symbol(name: str) -> Expr:
    """The variable of this name."""
    return raw(Symbol(name))


ZERO, ONE = raw(Constant(Fraction(0))), raw(Constant(Fraction(1)))
_SMALL = {n: raw(Constant(Fraction(n))) for n in range(-2, 5)}
PI = raw(Function("pi", lambda: np.float64(np.pi), lambda ctx: +ctx.pi))
E = raw(Function("e", lambda: np.float64(np.e), lambda ctx: +ctx.e))


_BITS_OF_A_CONSTANT = 1024  # 300 digits for uses that need a fraction; more is slow for some


class Exact(float):
    """A float that remembers the exact number that it was rounded from."""

    fraction: Fraction
    constant = ""
    """mpmath's name for it, if it is one such as pi, which no fraction holds."""

    @staticmethod
    def keeping(given: Any) -> float:
        """`given` as a float: an `Exact` if it is a text, a fraction or an mpmath number."""
        if isinstance(given, Exact):
            return given
        if hasattr(given, "_mpf_"):
            return Exact._from_mpmath(given)
        if not isinstance(given, (str, int, Fraction, Decimal)):
            return float(given)
        if isinstance(given, str) and "/" not in given and not 0 < abs(float(given)) < math.inf:
            return float(given)  # an exponent out of range must not be multiplied out
        result = Exact(Fraction(given))
        result.fraction = Fraction(given)
        return result if result.fraction != float(result) else float(result)

    @staticmethod
    def _from_mpmath(given: Any) -> float:
        if not 0 < abs(float(given)) < math.inf:
            return float(given)  # NaN and inf have no mantissa, and a vast exponent is of no use
        # A constant is a rule for any precision. So is mpmath.eps, but it has no one value.
        is_constant = hasattr(given, "name") and given.name != "epsilon of working precision"
        parts = given.func(_BITS_OF_A_CONSTANT, "n") if is_constant else given._mpf_
        negative, mantissa, exponent, _ = parts
        result = Exact.keeping((-1) ** negative * int(mantissa) * Fraction(2) ** exponent)
        if is_constant and isinstance(result, Exact):
            names = (name for name, value in vars(given.context).items() if value is given)
            result.constant = next(names, "")
        return result


def exact(value: float) -> Fraction:
    """The number that a float stands for."""
    return value.fraction if isinstance(value, Exact) else Fraction(value)


def _simple_fraction(value: float, tolerance: float) -> Fraction | None:
    fraction = Fraction(value).limit_denominator(360)
    close = abs(float(fraction) - value) <= tolerance * abs(value)
    return fraction if close and abs(fraction.numerator) <= 3600 else None


def as_expr(value: Any) -> Expr:
    """A node for a number. A float is read as its author meant it: 1/3, 0.1, pi/2 or e."""
    if isinstance(value, Expr):
        return value
    if type(value) is int and value in _SMALL:
        return _SMALL[value]
    if isinstance(value, Exact):
        return as_expr(value.fraction)
    if isinstance(value, numbers.Rational):
        return raw(Constant(Fraction(int(value.numerator), int(value.denominator))))
    if isinstance(value, np.ndarray) and value.ndim == 0:
        return as_expr(value.item())
    if not isinstance(value, numbers.Real) or not math.isfinite(value):
        raise FormulaError(
            f"A formula can hold only its arguments and finite numbers; got {value!r}."
        )
    number = float(value)
    if (fraction := _simple_fraction(number, 0)) is not None:
        return as_expr(fraction)
    if (fraction := _simple_fraction(number / math.pi, 3e-16)) is not None:
        return fraction.numerator * PI / fraction.denominator
    if (fraction := _simple_fraction(number * math.pi, 3e-16)) is not None:
        return fraction.numerator / (fraction.denominator * PI)
    return {math.e: E, math.e - 1: E - 1}.get(number, as_expr(Fraction(repr(number))))


def constant(node: Expr) -> Fraction | None:
    """The value of a node that is a rational number."""
    return node.op.value if type(node.op) is Constant else None


def _fold(function: Callable[[Fraction, Fraction], Fraction], a: Expr, b: Expr) -> Expr | None:
    if type(a.op) is Constant and type(b.op) is Constant:
        return as_expr(function(a.op.value, b.op.value))
    return None


def _simplify_add(a: Expr, b: Expr) -> Expr | None:
    if a is ZERO or b is ZERO:
        return b if a is ZERO else a
    if b.op is neg:
        return a - b.args[0]
    if a is ONE and b.op.name == "expm1":
        return FUNCTIONS["exp"](*b.args)
    return _fold(operator.add, a, b)


def _simplify_sub(a: Expr, b: Expr) -> Expr | None:
    if b is ZERO:
        return a
    if a is ZERO:
        return -b
    if a is b:
        return ZERO
    if b.op is neg:
        return a + b.args[0]
    if b.op is sub and b.args[0] is a:
        return b.args[1]
    return _fold(operator.sub, a, b)


def _simplify_mul(a: Expr, b: Expr) -> Expr | None:
    if a is ZERO or b is ZERO:
        return ZERO
    if a is ONE or b is ONE:
        return b if a is ONE else a
    if a is MINUS_ONE or b is MINUS_ONE:
        return -b if a is MINUS_ONE else -a
    if a.op is neg:
        return -(a.args[0] * b)
    if b.op is neg:
        return -(a * b.args[0])
    return _fold(operator.mul, a, b)


def _simplify_div(a: Expr, b: Expr) -> Expr | None:
    if b is ZERO:
        return None
    if a is ZERO or b is ONE:
        return a
    if a is b:
        return ONE
    return _fold(operator.truediv, a, b)


def _simplify_neg(a: Expr) -> Expr | None:
    return a.args[0] if a.op is neg else _fold(operator.sub, ZERO, a)


def _arithmetic(name: str, function: Callable[..., Any], *rules: Callable[..., Any]) -> Function:
    op = VOCABULARY[name] = Function(name, function, lambda _, *args: function(*args), *rules)
    return op


def _precise_divide(ctx: Any, a: Any, b: Any) -> Any:
    return a / b if b else a * ctx.inf


MINUS_ONE = as_expr(-1)
add = _arithmetic("add", operator.add, lambda *_: (ONE, ONE), _simplify_add)
sub = _arithmetic("sub", operator.sub, lambda *_: (ONE, MINUS_ONE), _simplify_sub)
mul = _arithmetic("mul", operator.mul, lambda _, a, b: (b, a), _simplify_mul)
neg = _arithmetic("neg", operator.neg, lambda *_: (MINUS_ONE,), _simplify_neg)
neg.is_exact = True
div = VOCABULARY["div"] = Function(
    "div", operator.truediv, _precise_divide, lambda y, _, b: (1 / b, -(y / b)), _simplify_div
)


def walk(roots: Iterable[Expr], known: Container[Expr] = ()) -> list[Expr]:
    """The nodes under `roots`, each after its arguments, not entering those in `known`."""
    order: list[Expr] = []
    seen: set[Expr] = set()
    stack = [(root, False) for root in roots][::-1]
    while stack:
        node, entered = stack.pop()
        if entered:
            order.append(node)
        elif node not in seen and node not in known:
            seen.add(node)
            stack.append((node, True))
            for arg in reversed(node.args):
                if arg not in seen:
                    stack.append((arg, False))
    return order


def symbols(*roots: Expr) -> list[Expr]:
    """The variables under `roots`, in order of first use."""
    return [node for node in walk(roots) if type(node.op) is Symbol]


def dependents(roots: Iterable[Expr], variables: Iterable[Expr]) -> set[Expr]:
    """The nodes under `roots` that change with any of `variables`, and those themselves."""
    found = set(variables)
    for node in walk(roots):
        if not found.isdisjoint(node.args):
            found.add(node)
    return found


def substitute_all(roots: Sequence[Expr], mapping: Mapping[Expr, Expr]) -> list[Expr]:
    """Replace nodes, all at once, and simplify what changes."""
    new = dict(mapping)
    for node in walk(roots, mapping):
        args = tuple([new[a] for a in node.args])
        new[node] = node if args == node.args else node.op(*args)
    return [new[root] for root in roots]


def substitute(root: Expr, mapping: Mapping[Expr, Expr]) -> Expr:
    """`substitute_all` for one expression."""
    return substitute_all([root], mapping)[0]


def close_over(bodies: Sequence[Expr], variable: Expr) -> tuple[list[Expr], list[Expr]]:
    """Split `bodies` into functions of (`BOUND`, `slot(0)`, ...) and what fills those slots.

    Whatever does not change with `variable` goes into a slot, to be computed once outside.
    """
    inside = dependents(bodies, [variable])
    parts = [a for node in walk(bodies) if node in inside for a in node.args] + list(bodies)
    args = list(
        dict.fromkeys(a for a in parts if a not in inside and (a.args or type(a.op) is Symbol))
    )
    mapping = {variable: BOUND} | {a: slot(i) for i, a in enumerate(args)}
    return substitute_all(bodies, mapping), args


BOUND = symbol("#bound")


def slot(i: int) -> Expr:
    """Argument `i` of a closed body."""
    return symbol(f"#slot{i}")
