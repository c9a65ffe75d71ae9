"""Exact derivatives of a graph, as more graph."""

from __future__ import annotations

from collections.abc import Container, Iterable, Sequence

from genfam.symbolic.elementary import where
from genfam.symbolic.expr import ONE, ZERO, Expr, Operand, dependents, walk

_PartialCache = dict[tuple[Expr, int], "Operand | None"]


def _partial(cache: _PartialCache, node: Expr, i: int) -> Operand | None:
    if (node, i) not in cache:
        cache[node, i] = node.op.partial(node, i)
    return cache[node, i]


def _differentiable(
    roots: Sequence[Expr], variables: Sequence[Expr], cache: _PartialCache
) -> list[Expr]:
    """The nodes through which a derivative flows from `variables` to `roots`, in order."""
    changing = dependents(roots, variables)
    needed = set(roots)
    order = []
    for node in reversed(walk(roots)):
        if node in needed and node in changing:
            order.append(node)
            for i, arg in enumerate(node.args):
                if arg in changing and (
                    i > 0 if node.op is where else _partial(cache, node, i) is not None
                ):
                    needed.add(arg)
    return order[::-1]


def _forward(
    order: list[Expr], variable: Expr, cache: _PartialCache, held: Container[Expr] = ()
) -> tuple[dict[Expr, Expr], dict[Expr, Expr]]:
    """The derivatives of the nodes, with none passed on by those in `held`; and theirs."""
    slope = {variable: ONE}
    stopped: dict[Expr, Expr] = {}
    for node in order:
        if slope.keys().isdisjoint(node.args):
            continue
        if node.op is where:
            total = where(node.args[0], *(slope.get(a, ZERO) for a in node.args[1:]))
        else:
            total = ZERO
            for i, arg in enumerate(node.args):
                if arg in slope and (partial := _partial(cache, node, i)) is not None:
                    total = total + slope[arg] * partial
        if total is not ZERO:
            (stopped if node in held else slope)[node] = total
    return slope, stopped


def derivative(root: Expr, variable: Expr) -> Expr:
    """The derivative of one expression in one variable."""
    cache: _PartialCache = {}
    slope, _ = _forward(_differentiable([root], [variable], cache), variable, cache)
    return slope.get(root, ZERO)


def gradient(root: Expr, variables: Sequence[Expr]) -> list[Expr]:
    """All first derivatives, by one backward pass.

    A branch of `where` that is not taken gets a zero, but zero times its NaN would still be
    NaN. So a branch that can fail takes its inputs through a `where` of its own.
    """
    cache: _PartialCache = {}
    order = _differentiable([root], variables, cache)
    flowing = set(order)
    adjoint = {root: ONE}
    for node in reversed(order):
        weight = adjoint.get(node, ZERO)
        for i, arg in enumerate(node.args):
            if arg not in flowing:
                continue
            if node.op is where and i > 0:
                share = where(node.args[0], *((weight, ZERO) if i == 1 else (ZERO, weight)))
            elif (partial := _partial(cache, node, i)) is not None:
                share = weight * partial
            else:
                continue
            adjoint[arg] = adjoint.get(arg, ZERO) + share
    return [adjoint.get(variable, ZERO) for variable in variables]


def _junctions(order: list[Expr], variables: Sequence[Expr], among: Iterable[Expr]) -> list[Expr]:
    """Nodes through which several variables flow as one, so that one derivative serves them all.

    A baseline's parameters, say, reach every generator through its cdf alone. Such nodes are
    added one by one, for as long as that lessens the count of products in the chain rule.
    """
    place = {node: i for i, node in enumerate(order)}
    sources = [[place[a] for a in node.args if a in place] for node in order]

    def reach(own: dict[int, int]) -> list[int]:
        """For each node, a bit for each variable or junction that it must be differentiated in."""
        masks: list[int] = []
        for i, args in enumerate(sources):
            if not (mask := own.get(i, 0)):
                for a in args:
                    mask |= masks[a]
            masks.append(mask)
        return masks

    def cost(masks: list[int]) -> int:
        return sum(m.bit_count() * len(args) for m, args in zip(masks, sources, strict=True))

    bits = {place[v]: 1 << j for j, v in enumerate(variables) if v in place}
    candidates = [place[node] for node in among if node in place]
    chosen: set[int] = set()
    while True:
        masks, bit = reach(bits), 1 << len(variables) + len(chosen)
        meetings = (i for i in candidates if all(masks[a] != masks[i] for a in sources[i]))
        prices = {i: cost(reach(bits | {i: bit})) for i in meetings if masks[i].bit_count() > 1}
        best = min(prices, key=prices.__getitem__, default=None)
        # A junction itself costs a product or so for each entry of the Hessian.
        if best is None or prices[best] >= cost(masks) - len(variables) ** 2:
            return [order[i] for i in sorted(chosen)]
        chosen.add(best)
        bits[best] = bit


def _unconditional(root: Expr) -> list[Expr]:
    """The nodes that count whichever branches are taken. Any other may be NaN, and do no harm."""
    nodes, counting = walk([root]), {root}
    for node in reversed(nodes):
        if node in counting and node.op is not where:
            counting.update(node.args)
    return [node for node in nodes if node in counting]


def gradient_and_hessian(root: Expr, variables: Sequence[Expr]) -> list[Expr]:
    """The first derivatives, and then the second in the order of `numpy.triu_indices`."""
    cache: _PartialCache = {}
    first = gradient(root, variables)
    order = _differentiable(first, variables, cache)
    junctions = _junctions(order, variables, _unconditional(root))
    slopes, at_junctions = {}, {}
    for node in (*variables, *junctions):
        slopes[node], at_junctions[node] = _forward(order, node, cache, junctions)

    def chained(rates: dict[Expr, Expr], table: dict[Expr, dict[Expr, Expr]], of: Expr) -> Expr:
        return sum((rate * table[node].get(of, ZERO) for node, rate in rates.items()), ZERO)

    second = []
    for i, variable in enumerate(variables):
        rates = {variable: ONE}
        for node in junctions:
            rates[node] = chained(rates, at_junctions, node)
        second += [chained(rates, slopes, entry) for entry in first[i:]]
    return first + second
