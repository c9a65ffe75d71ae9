"""The NumPy back end: a graph laid out as a list of calls."""

from __future__ import annotations

import collections
import functools
import operator
from collections.abc import Callable, Sequence
from typing import Any

import attrs
import numpy as np

from genfam.errors import FormulaError
from genfam.symbolic.expr import (
    Array,
    Expr,
    Op,
    Operand,
    Symbol,
    add,
    div,
    mul,
    neg,
    raw,
    sub,
    symbol,
    walk,
)

BLOCK = 8192
"""Values taken at a time, so that the intermediate arrays stay in the processor's cache."""

# The C library on Linux hands freed memory back to the system, and takes it again page by page,
# until it has seen a larger array freed. That would double the time of a block of a long formula.
np.empty(256 * BLOCK)

Index = tuple[int, ...]
"""Which derivative: () is the value, (i,) the first in argument i, and (i, j) a second."""


class Kernel:
    """A function whose value and derivatives come from one numerical calculation."""

    name: str
    is_integral = False
    """Whether it takes a quadrature, which is slow in high precision."""

    def jets(self, wanted: Sequence[Index], *args: Any) -> dict[Index, Any]:
        """The value and at least the derivatives in `wanted`."""
        raise NotImplementedError

    def precise(self, ctx: Any, *args: Any) -> Any:
        """The value, in the mpmath context `ctx`."""
        raise FormulaError(f"{self.name} cannot run in high precision.")

    def varies_with(self, i: int) -> bool:
        """Whether argument `i` is a true argument, and not a help in evaluating."""
        return True

    def nudged(self, trial: int) -> Kernel:
        """The same with its own inner errors changed, if it can show them; see `rounding`."""
        return self

    def roughened(self) -> Kernel:
        """A quicker one, which need hold only three or four digits; see `Program.rough`."""
        return self

    def __call__(self, *args: Operand) -> Expr:
        return Jet(self, ())(*args)


@attrs.frozen(cache_hash=True)
class Jet(Op):
    """One derivative of a kernel."""

    kernel: Kernel
    index: Index
    name = "jet"

    def fast(self, *args: Any) -> Any:
        return self.kernel.jets([self.index], *args)[self.index]

    def precise(self, ctx: Any, *args: Any) -> Any:
        def value(*moved: Any) -> Any:
            return self.kernel.precise(ctx, *moved)

        if not self.index:
            return value(*args)
        return ctx.diff(value, args, [self.index.count(i) for i in range(len(args))])

    def partial(self, node: Expr, i: int) -> Expr | None:
        if not self.kernel.varies_with(i):
            return None
        if len(self.index) == 2:
            raise FormulaError(f"{self.kernel.name} has no third derivative.")
        return Jet(self.kernel, tuple(sorted((*self.index, i))))(*node.args)


def flattened(args: Sequence[Any]) -> tuple[tuple[int, ...], list[Array]]:
    """The shape that arrays broadcast to, and each with that many entries in one row."""
    shape = np.broadcast(*args).shape
    return shape, [_filled(arg, shape).ravel() for arg in args]


_Step = tuple[Any, Callable[..., Any], tuple[Any, ...]]
_ARITHMETIC = {op.fast for op in (add, sub, mul, div)}
SHAPE = symbol("#shape")


def _shared(outputs: Sequence[Expr], inputs: Sequence[Expr]) -> list[Expr]:
    """The outputs with signs moved outward, and with a + b and b + a as one node."""
    new = {node: node for node in inputs}
    for node in walk(outputs, new):
        op, args = node.op, [*map(new.__getitem__, node.args)]
        if op in (add, sub, mul, div) and any(signs := (args[0].op is neg, args[1].op is neg)):
            a, b = (arg.args[0] if sign else arg for arg, sign in zip(args, signs, strict=True))
            if op in (mul, div):
                new[node] = _ordered(op, a, b) if all(signs) else -_ordered(op, a, b)
            elif signs[0] == (signs[1] != (op is sub)):
                new[node] = -_ordered(add, a, b) if signs[0] else _ordered(add, a, b)
            else:
                new[node] = raw(sub, b, a) if signs[0] else raw(sub, a, b)
        else:
            new[node] = neg(*args) if op is neg else _ordered(op, *args)
    return [new[node] for node in outputs]


def _ordered(op: Op, *args: Expr) -> Expr:
    if (op is add or op is mul) and id(args[0]) > id(args[1]):
        return raw(op, args[1], args[0])
    return raw(op, *args)


def _steps(nodes: list[Expr]) -> list[_Step]:
    """(result, function, arguments) for each node. The jets of a kernel share one call."""
    wanted: dict[Any, list[Index]] = {}
    for node in nodes:
        if isinstance(node.op, Jet):
            wanted.setdefault((node.op.kernel, node.args), []).append(node.op.index)
    steps: list[_Step] = []
    for node in nodes:
        op = node.op
        if isinstance(op, Symbol):
            raise FormulaError(f"No value was given for {op.name}.")
        if isinstance(op, Jet):
            call = (op.kernel, node.args)
            if call in wanted:
                steps.append((call, functools.partial(op.kernel.jets, wanted.pop(call)), node.args))
            steps.append((node, operator.itemgetter(op.index), (call,)))
        else:
            steps.append((node, op.fast, node.args))
    return steps


def _filled(value: Any, shape: tuple[int, ...]) -> Array:
    if value.shape != shape:
        given, value = value, np.empty(shape)
        value[...] = given
    return value  # type: ignore[no-any-return]


def _operand(value: Any, shape: tuple[int, ...]) -> Array:
    return _filled(value, shape) if value.ndim else np.asarray(value)


def _for_table(
    steps: list[_Step], inputs: Sequence[Expr], outputs: Sequence[Expr], columns: int
) -> tuple[list[_Step], list[Any]]:
    """The same steps and outputs, for inputs that are columns, then rows, and last their shape.

    NumPy takes three times as long to broadcast a small array, or to convert a number, as to
    multiply by it. So an operand that serves the whole table more than once is prepared once.
    """
    by_column, by_row, whole = 1, 2, 3
    varies: dict[Any, int] = {x: by_column if i < columns else by_row for i, x in enumerate(inputs)}
    uses: collections.Counter[Any] = collections.Counter()
    for result, function, args in steps:
        varies[result] = functools.reduce(operator.or_, map(varies.__getitem__, args), 0)
        if varies[result] == whole and function in _ARITHMETIC:
            uses.update(a for a in args if varies[a] != whole)
    found: list[_Step] = []
    made = set()

    def prepared(function: Callable[..., Any], *args: Any) -> Any:
        if (key := (function, args[0])) not in made:
            made.add(key)
            found.append((key, function, args))
        return key

    def operand(arg: Any) -> Any:
        if not varies[arg]:
            return prepared(np.asarray, arg)
        return prepared(_operand, arg, inputs[-1]) if uses[arg] > 1 else arg

    for result, function, args in steps:
        is_wide = varies[result] == whole and function in _ARITHMETIC
        found.append((result, function, tuple(map(operand, args)) if is_wide else args))
    return found, [y if varies[y] == whole else prepared(_filled, y, inputs[-1]) for y in outputs]


def _absorbing_product(a: Any, b: Any) -> Any:
    return np.where((a == 0) | (b == 0), 0.0, a * b)


def _roughened(function: Any) -> Any:
    """The quicker form of a step's function, if it belongs to an op or a kernel that has one."""
    if isinstance(function, functools.partial):
        return functools.partial(_roughened(function.func), *function.args, **function.keywords)
    owner = getattr(function, "__self__", None)
    if isinstance(owner, (Op, Kernel)):
        return getattr(owner.roughened(), function.__name__)
    return function


class Program:
    """Evaluates `outputs` for arrays of `inputs`, which broadcast. It never warns.

    If the last input is `SHAPE`, all outputs have the shape of a table that is given there. The
    first `columns` inputs then change from column to column of it, and the others do not.
    """

    def __init__(self, inputs: Sequence[Expr], outputs: Sequence[Expr], columns: int = 0) -> None:
        outputs = _shared(outputs, inputs)
        place: dict[Any, int] = {node: i for i, node in enumerate(inputs)}
        steps = _steps(walk(outputs, place))
        if inputs and inputs[-1] is SHAPE:
            steps, outputs = _for_table(steps, inputs, outputs, columns)
        last_use = {arg: i for i, (_, _, args) in enumerate(steps) for arg in args}
        self._registers: list[Any] = [None] * len(inputs)
        tape: list[tuple[Callable[..., Any], int, int, int, Any]] = []
        known: set[Any] = set()
        kept = {*inputs, *outputs}
        spare: list[int] = []
        for i, (result, function, args) in enumerate(steps):
            sources = [place[a] for a in args]
            if known.issuperset(args):
                known.add(result)
                place[result] = len(self._registers)
                with np.errstate(all="ignore"):
                    self._registers.append(function(*(self._registers[s] for s in sources)))
                continue
            # Reusing a register frees its array at once, and the next one takes that warm memory.
            spare += {
                place[a] for a in args if last_use[a] == i and a not in kept and a not in known
            }
            if not spare:
                spare.append(len(self._registers))
                self._registers.append(None)
            place[result] = spare.pop()
            many = operator.itemgetter(*sources) if len(args) > 2 else None
            second = sources[1] if len(args) == 2 else -1
            tape.append((function, place[result], sources[0], second, many))
        # By columns, so that the garbage collector has no object to visit for each step.
        self._tape = list(zip(*tape, strict=True))
        self._outputs = [place[node] for node in outputs]

    @np.errstate(all="ignore")
    def __call__(self, *values: Any) -> list[Any]:
        """Run once. An output has only the shape of the inputs that it depends on."""
        return self.run(values)

    def run(self, values: Sequence[Any]) -> list[Any]:
        """The same for a caller that has silenced NumPy's warnings."""
        r = self._registers.copy()
        r[: len(values)] = values
        for function, target, first, second, many in zip(*self._tape):  # noqa: B905  It is slow.
            if second >= 0:
                r[target] = function(r[first], r[second])
            elif many:
                r[target] = function(*many(r))
            else:
                r[target] = function(r[first])
        return [r[i] for i in self._outputs]

    @functools.cached_property
    def absorbing(self) -> Program:
        """The same, but slower, where zero times anything is zero.

        That is the limit in the derivatives of a probability such as exp(-exp(u)), which reaches
        0 or 1 long before its inner parts overflow.
        """
        return self._with(lambda function: _absorbing_product if function is mul.fast else function)

    @functools.cached_property
    def rough(self) -> Program:
        """The same with integrals and roots to a few digits, which is enough to choose starts."""
        return self._with(_roughened)

    def _with(self, replaced: Callable[[Any], Any]) -> Program:
        twin = object.__new__(Program)
        twin._registers, twin._outputs = self._registers, self._outputs
        twin._tape = self._tape and [tuple(map(replaced, self._tape[0])), *self._tape[1:]]
        return twin

    def full(self, *values: Any) -> list[Array]:
        """Run block by block, and give every output the whole broadcast shape."""
        arrays = [np.asarray(v, dtype=float) for v in values]
        shape = np.broadcast_shapes(*{a.shape for a in arrays})
        flat = [
            a.ravel()[0] if a.size == 1 else np.broadcast_to(a, shape).reshape(-1) for a in arrays
        ]
        results = [np.empty(shape) for _ in self._outputs]
        for start in range(0, results[0].size, BLOCK):
            block = slice(start, start + BLOCK)
            parts = self(*[a[block] if a.ndim else a for a in flat])
            for result, part in zip(results, parts, strict=True):
                result.reshape(-1)[block] = part
        return results


@functools.lru_cache(maxsize=2048)
def compiled(inputs: tuple[Expr, ...], outputs: tuple[Expr, ...]) -> Program:
    """The program for these outputs, built once."""
    return Program(inputs, outputs)
