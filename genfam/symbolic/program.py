"""The NumPy back end: a graph laid out as a list of calls."""

from __future__ import annotations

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
    sub,
    symbol,
    walk,
)

BLOCK = 8192
"""Values taken at a time, so that the intermediate arrays stay in the processor's cache."""
_PLAIN_BLOCK = 2 * BLOCK  # a formula without its derivatives holds fewer arrays at once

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


def _steps(inputs: Sequence[Expr], outputs: Sequence[Expr]) -> tuple[list[_Step], list[Any]]:
    """(result, function, arguments) for each step, and the outputs. Inputs are numbered from 0.

    Signs are moved outward, so that most cancel; a + b and b + a are one step; and the jets of a
    kernel share one call. Meanwhile ~n stands for minus the result n.
    """
    steps: list[_Step] = []
    made: dict[tuple[Any, ...], int] = {}
    wanted: dict[int, list[Index]] = {}

    def step(kind: Any, function: Any, *args: int) -> int:
        if (result := made.setdefault((kind, args), new := len(inputs) + len(steps))) == new:
            steps.append((result, function, args))
        return result

    def signed(n: int) -> int:
        return n if n >= 0 else step(neg, neg.fast, ~n)

    number = {node: i for i, node in enumerate(inputs)}
    for node in walk(outputs, number):
        op = node.op
        if op is neg:
            result = ~number[node.args[0]]
        elif op is mul or op is add or op is sub or op is div:
            a, b = number[node.args[0]], number[node.args[1]]
            if op is sub:
                op, b = add, ~b
            if op is add and (a < 0) != (b < 0):
                result = step(sub, sub.fast, max(a, b), ~min(a, b))
            else:
                is_negative = a < 0 if op is add else (a < 0) != (b < 0)
                a, b = ~a if a < 0 else a, ~b if b < 0 else b
                result = step(op, op.fast, *((a, b) if op is div or a < b else (b, a)))
                result = ~result if is_negative else result
        elif isinstance(op, Symbol):
            raise FormulaError(f"No value was given for {op.name}.")
        elif isinstance(op, Jet):
            indices: list[Index] = []
            args = [signed(number[a]) for a in node.args]
            call = step(op.kernel, functools.partial(op.kernel.jets, indices), *args)
            if op.index not in (indices := wanted.setdefault(call, indices)):
                indices.append(op.index)
            result = step(op.index, operator.itemgetter(op.index), call)
        else:
            result = step(op, op.fast, *[signed(number[a]) for a in node.args])
        number[node] = result
    return steps, [signed(number[node]) for node in outputs]


def _filled(value: Any, shape: tuple[int, ...]) -> Array:
    if value.shape != shape:
        given, value = value, np.empty(shape)
        value[...] = given
    return value  # type: ignore[no-any-return]


def _operand(value: Any, shape: tuple[int, ...]) -> Array:
    return _filled(value, shape) if value.ndim else np.asarray(value)


def _for_table(
    steps: list[_Step], outputs: list[Any], columns: int, shape: int
) -> tuple[list[_Step], list[Any]]:
    """The same steps and outputs, for inputs that are columns, then rows, and last their shape.

    NumPy takes three times as long to broadcast a small array, or to convert a number, as to
    multiply by it. So an operand that serves the whole table more than once is prepared once.
    """
    by_column, by_row, whole = 1, 2, 3
    varies = [by_column] * columns + [by_row] * (shape + 1 - columns)
    uses = [0] * (shape + 1 + len(steps))
    for _, function, args in steps:
        way = 0
        for arg in args:
            way |= varies[arg]
        varies.append(way)
        if way == whole and function in _ARITHMETIC:
            for arg in args:
                uses[arg] += varies[arg] != whole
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
        return prepared(_operand, arg, shape) if uses[arg] > 1 else arg

    for step in steps:
        result, function, args = step
        is_wide = varies[result] == whole and function in _ARITHMETIC
        is_mixed = is_wide and varies[args[0]] & varies[args[1]] != whole
        found.append((result, function, tuple(map(operand, args))) if is_mixed else step)
    return found, [y if varies[y] == whole else prepared(_filled, y, shape) for y in outputs]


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
        steps, results = _steps(inputs, outputs)
        if inputs and inputs[-1] is SHAPE:
            steps, results = _for_table(steps, results, columns, len(inputs) - 1)
        place: dict[Any, int] = {i: i for i in range(len(inputs))}
        last_use = {arg: i for i, (_, _, args) in enumerate(steps) for arg in args}
        self._registers: list[Any] = [None] * len(inputs)
        tape: list[tuple[Callable[..., Any], int, int, int, Any]] = []
        known: set[Any] = set()
        kept = {*place, *results}
        spare: list[int] = []
        for i, (result, function, args) in enumerate(steps):
            sources = [place[a] for a in args]
            if known.issuperset(args):
                known.add(result)
                kept.add(result)
                place[result] = len(self._registers)
                with np.errstate(all="ignore"):
                    self._registers.append(function(*(self._registers[s] for s in sources)))
                continue
            # Reusing a register frees its array at once, and the next one takes that warm memory.
            for arg in args:
                if last_use[arg] == i and arg not in kept:
                    spare.append(place[arg])
                    last_use[arg] = -1
            if not spare:
                spare.append(len(self._registers))
                self._registers.append(None)
            place[result] = spare.pop()
            many = operator.itemgetter(*sources) if len(args) > 2 else None
            second = sources[1] if len(args) == 2 else -1
            tape.append((function, place[result], sources[0], second, many))
        # By columns, so that the garbage collector has no object to visit for each step.
        self._tape = list(zip(*tape, strict=True))
        self._outputs = [place[result] for result in results]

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
        for start in range(0, results[0].size, _PLAIN_BLOCK):
            block = slice(start, start + _PLAIN_BLOCK)
            parts = self(*[a[block] if a.ndim else a for a in flat])
            for result, part in zip(results, parts, strict=True):
                result.reshape(-1)[block] = part
        return results


@functools.lru_cache(maxsize=2048)
def compiled(inputs: tuple[Expr, ...], outputs: tuple[Expr, ...]) -> Program:
    """The program for these outputs, built once."""
    return Program(inputs, outputs)
