"""The printed cdf, density, hazard and quantile function of a model."""

from __future__ import annotations

import itertools
from typing import Literal, get_args

import attrs
import numpy as np

from genfam.errors import FamilyError, ParameterError, suggestion
from genfam.model.display import Display
from genfam.model.display_calculus import slope, solutions
from genfam.model.law import U, X
from genfam.model.model import Model
from genfam.symbolic.expr import Array, Expr, substitute, walk
from genfam.symbolic.printing import Template, size
from genfam.symbolic.tidying import factored, shortest, simplified

Of = Literal["cdf", "pdf", "hazard", "quantile"]

_LONGEST = 120
"""With more symbols than this, an equation names the parts that it repeats."""
_MOST_BRANCHES = 64
"""Each quadratic in a cdf doubles the candidates for its inverse."""
_TRIALS = 200
_LEAST_SHARE = 0.95
"""The right branch passes all but the few trials in which a plain formula loses its digits."""
_SAME = 1e-6


def _slope(cdf: Expr) -> Expr:
    """Tidying first may shorten the derivative, or may hide the chain of functions."""
    return shortest(*(simplified(slope(f, X)) for f in dict.fromkeys([cdf, simplified(cdf)])))


def _density(shown: Display) -> Display:
    slopes = [
        (name.op.slope(*name.args), _slope(body))
        for name, body in shown.definitions
        if isinstance(name.op, Template) and name.op.slope
    ]
    pairs = zip(slopes, shown.definitions, strict=True)
    return Display(_slope(shown.cdf), tuple(itertools.chain(*pairs)), ("f", "pdf"))


def _hazard(shown: Display) -> Display:
    density, survival = _density(shown), 1 - shown.cdf
    forms = (
        simplified(density.cdf / s) for s in (survival, factored(survival), simplified(survival))
    )
    return Display(shortest(*forms), density.definitions, ("h", "hazard"))


def _written_out(shown: Display) -> Expr:
    """The cdf with no names in it."""
    cdf = shown.cdf
    for name, body in reversed(shown.definitions):
        calls = [node for node in walk([cdf]) if node.op == name.op]
        bodies = (substitute(body, dict(zip(name.args, c.args, strict=True))) for c in calls)
        cdf = substitute(cdf, dict(zip(calls, bodies, strict=True)))
    return cdf


def _values(formula: Expr, given: dict[Expr, Array]) -> Array:
    known: dict[Expr, Array | float] = dict(given)
    for node in walk([formula], given):
        is_printed = isinstance(node.op, Template)
        known[node] = np.nan if is_printed else node.op.fast(*(known[a] for a in node.args))
    return np.full(_TRIALS, known[formula], dtype=float)


def _trials(model: Model) -> tuple[dict[Expr, Array], Array]:
    """Moderate parameters with a probability for each, and which of them give a law."""
    rng, law = np.random.default_rng(0), model.law
    given = {p.symbol: p.domain.value_at(rng.uniform(-1, 1, _TRIALS)) for p in model.free}
    given |= {name: _values(value, {}) for name, value in model.constants.items()}
    top = np.exp(_values(law.limit[0], given)) if law.limit else 1
    valid = np.ones(_TRIALS, dtype=bool)
    for constraint in law.constraints:
        valid &= constraint.domain.contains(_values(constraint.value, given))
    return given | {U: top * rng.uniform(0.1, 0.9, _TRIALS)}, valid


def _quantile(model: Model) -> Display:
    """The cdf is solved for x, and a root counts only if the law gives its probability back."""
    cdf, law = _written_out(model.display()), model.law

    def holds(root: Expr) -> bool:
        back = np.exp(_values(law.at(law.p.log_cdf, X), given | {X: _values(root, given)}))
        return bool(valid.any() and np.mean(np.abs(back - given[U])[valid] < _SAME) >= _LEAST_SHARE)

    roots: list[Expr] = []
    with np.errstate(all="ignore"):
        given, valid = _trials(model)
        for form in (cdf, simplified(cdf)):
            branches = itertools.islice(solutions(form, X, U), _MOST_BRANCHES)
            roots += itertools.islice(filter(holds, branches), 1)
    if roots:
        return Display(shortest(*map(simplified, roots)), head=("Q", "quantile"))
    raise FamilyError(
        f"No closed form was found for the quantile function of {model}. A distribution's ppf "
        "computes its quantiles numerically."
    )


def equations(model: Model, of: Of, cdf: Display | None = None) -> Display:
    """One of a model's functions, tidied. `cdf` is another way to display its cdf."""
    if of not in (choices := get_args(Of)):
        raise ParameterError(
            f"of must be 'cdf', 'pdf', 'hazard' or 'quantile'; got {of!r}."
            f"{suggestion(str(of), choices)}"
        )
    shown = cdf or model.display()
    if of == "quantile":
        shown = _quantile(model)
    elif of != "cdf":
        shown = _density(shown) if of == "pdf" else _hazard(shown)
    shown = attrs.evolve(shown.tidied(), reserved=frozenset(p.name for p in model.parameters))
    while of == "quantile" and size(shown.cdf) > _LONGEST and (parts := shown.repeated(shown.cdf)):
        shown = shown.naming(parts[0])
    return shown
