"""The decorators that turn a formula into a baseline or a generator."""

from __future__ import annotations

import inspect
import itertools
import math
import operator
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, Literal

from genfam.api import tracing
from genfam.api.family import Family
from genfam.api.generator import Generator, from_step
from genfam.errors import FormulaError
from genfam.model.combination import Combination
from genfam.model.law import G, Support, U, X
from genfam.model.model import Model
from genfam.model.parameters import Domain
from genfam.model.steps import (
    Baseline,
    Density,
    Hazard,
    Quantile,
    Reshaping,
    Transformation,
    Weighting,
)
from genfam.symbolic.elementary import exp
from genfam.symbolic.expr import Expr, as_expr, symbol, symbols

Formula = Callable[..., Any]
Ends = tuple[float, float] | Formula
SpecialCases = Iterable[tuple[Mapping[str, float], Any]]
GIVES: dict[str, tuple[type[Baseline], Callable[[Expr], Expr]]] = {
    "cdf": (Baseline, operator.pos),
    "sf": (Baseline, lambda f: 1 - f),
    "cumulative_hazard": (Baseline, lambda f: 1 - exp(-f)),
    "pdf": (Density, operator.pos),
    "hazard": (Hazard, operator.pos),
    "quantile": (Quantile, operator.pos),
}
"""For each function that an author may give: the kind of step, and the formula that it takes."""


def _of_parameters(function: Formula, names: Iterable[str]) -> Any:
    """Call a function of some of the parameters, which it asks for by name."""
    asked = tracing.argument_names(function)
    if unknown := [name for name in asked if name not in names]:
        raise FormulaError(f"{unknown[0]} is not a parameter of this plugin.")
    return tracing.call(function, map(symbol, asked))


def _support(ends: Ends, names: Iterable[str]) -> Support:
    pair = _of_parameters(ends, names) if callable(ends) else ends
    numbers = isinstance(pair, Sequence) and not any(isinstance(end, Expr) for end in pair)
    if not isinstance(pair, Sequence) or len(pair) != 2 or (numbers and not pair[0] < pair[1]):
        raise FormulaError(f"A support is a pair (low, high) with low < high; got {pair!r}.")
    low, high = (
        None if not isinstance(end, Expr) and math.isinf(end) else as_expr(end) for end in pair
    )
    return Support(low, high)


def _traced(
    function: Formula,
    variables: Sequence[Expr],
    domains: Mapping[str, Domain],
    keep_positive: Formula | None,
    special_cases: SpecialCases,
) -> dict[str, Any]:
    """The fields that every step has."""
    names, name = tracing.argument_names(function, domains), getattr(function, "__name__", "")
    tracing.check_plugin_name(name)
    leading = ", ".join("u" if v is U else v.op.name for v in variables)
    if len(names) < len(variables) or not domains.keys().isdisjoint(names[: len(variables)]):
        raise FormulaError(
            f"The formula of {name} must take {leading} first, and then its parameters."
        )
    parameters = tracing.parameters(names[len(variables) :], domains, name)
    result = tracing.call(function, [*variables, *(p.symbol for p in parameters)])
    if result is None:
        raise FormulaError(f"The formula of {name} returns nothing.")
    conditions = _of_parameters(keep_positive, domains) if keep_positive else ()
    return {
        "name": name,
        "parameters": parameters,
        "formula": as_expr(result),
        "doc": inspect.getdoc(function) or "",
        "keep_positive": tuple(
            map(as_expr, conditions if isinstance(conditions, Sequence) else [conditions])
        ),
        "special_cases": tuple((tuple(values.items()), same) for values, same in special_cases),
    }


def _varying(fields: dict[str, Any], variable: Expr) -> dict[str, Any]:
    if variable not in symbols(fields["formula"]):
        raise FormulaError(
            f"The formula of {fields['name']} does not depend on its first argument."
        )
    return fields


def _needs_brackets(function: object, decorator: str) -> None:
    if function is not None:
        raise FormulaError(
            f"Write @gf.{decorator}(...) with brackets, and name each parameter's domain in them."
        )


def _check_gives(gives: str, known: Iterable[str]) -> None:
    if gives not in list(known):
        raise FormulaError(f"gives must be one of {', '.join(map(repr, known))}; got {gives!r}.")


def baseline_from(fields: dict[str, Any], gives: str, support: Support) -> Family:
    """The baseline whose formula, among the fields of its step, is the function `gives`."""
    _check_gives(gives, GIVES)
    kind, to_formula = GIVES[gives]
    if kind in (Baseline, Quantile):  # a constant density or hazard is a law
        _varying(fields, U if kind is Quantile else X)
    fields["formula"] = to_formula(fields["formula"])
    return Family(Model.of(kind(**fields, support=support)))


def generator_from(
    fields: dict[str, Any], gives: str = "cdf", cdfs: Sequence[Expr] = (G,), defective: bool = False
) -> Generator:
    """The same for a generator of those cdfs."""
    _check_gives(gives, [name for name, (kind, _) in GIVES.items() if kind is Baseline])
    for cdf in cdfs[1:]:
        if cdf not in symbols(fields["formula"]):
            raise FormulaError(
                f"The formula of {fields['name']} does not use its cdf {cdf.op.name}."
            )
    fields["formula"] = GIVES[gives][1](_varying(fields, G)["formula"])
    if len(cdfs) == 1 and not defective:
        return from_step(Reshaping(**fields))
    return from_step(Combination(**fields, cdfs=tuple(cdfs), defective=defective))


def baseline(
    _function: None = None,
    /,
    *,
    gives: Literal["cdf", "sf", "cumulative_hazard", "pdf", "hazard", "quantile"] = "cdf",
    support: Ends = (0, math.inf),
    keep_positive: Formula | None = None,
    special_cases: SpecialCases = (),
    **domains: Domain,
) -> Callable[[Formula], Family]:
    """Make a family from a function of x and its parameters.

    Write the formula with arithmetic and the functions of `genfam.formula`.

    Parameters
    ----------
    gives
        Which function the formula is. A quantile function's first argument is the probability.
    support
        A pair (low, high), or a function of some parameters that returns one.
    keep_positive
        A function of some parameters that must be positive: a constraint that joins them.
    special_cases
        Pairs of some values and the family (or its text) that they give, whose parameters are the
        remaining ones in order. The conformance kit checks them.
    **domains
        Each parameter's domain, by name: `positive`, `nonnegative`, `real` or an `interval`.

    Returns
    -------
    callable
        The decorator, which turns the function into a `Family` of the same name.

    Examples
    --------
    >>> import genfam as gf
    >>> @gf.baseline(gives="sf", a=gf.positive)
    ... def power_tail(x, a):
    ...     return (1 + x) ** -a
    >>> print(power_tail(a=2).cdf(1))
    0.75
    """
    _needs_brackets(_function, "baseline")
    _check_gives(gives, GIVES)

    def decorate(function: Formula) -> Family:
        variable = U if gives == "quantile" else X
        fields = _traced(function, [variable], domains, keep_positive, special_cases)
        return baseline_from(fields, gives, _support(support, domains))

    return decorate


def generator(
    _function: None = None,
    /,
    *,
    positive_support: bool = False,
    defective: bool = False,
    keep_positive: Formula | None = None,
    special_cases: SpecialCases = (),
    **domains: Domain,
) -> Callable[[Formula], Generator]:
    """Make a generator from its cdf, a function of the inner cdf G and its parameters.

    Further arguments that come right after G, start with a capital and have no domain, as H in
    `mixture(G, H, weight)`, are more cdfs. The generator then takes as many families.

    Parameters
    ----------
    positive_support
        Whether to refuse families that can be negative.
    defective
        Whether the cdf may end below 1, as a cure's does. The rest of the mass is at infinity.
    keep_positive, special_cases
        As for `baseline`. In `special_cases`, None stands for G itself.
    **domains
        Each parameter's domain, by name: `positive`, `nonnegative`, `real` or an `interval`.

    Returns
    -------
    callable
        The decorator, which turns the function into a `Generator` of the same name.

    Examples
    --------
    >>> import genfam as gf
    >>> @gf.generator(a=gf.positive)
    ... def squared_tail(G, a):
    ...     return (1 - (1 - G) ** 2) ** a
    >>> squared_tail(gf.family("weibull")).parameters
    ('shape', 'scale', 'a')
    """
    _needs_brackets(_function, "generator")

    def decorate(function: Formula) -> Generator:
        later = tracing.argument_names(function, domains)[1:]
        others = itertools.takewhile(lambda name: name[0].isupper() and name not in domains, later)
        cdfs = [G, *map(symbol, others)]
        fields = _traced(function, cdfs, domains, keep_positive, special_cases)
        return generator_from(
            fields | {"positive_support": positive_support}, "cdf", cdfs, defective
        )

    return decorate


def transformation(
    _function: None = None,
    /,
    *,
    positive_support: bool = False,
    keep_positive: Formula | None = None,
    special_cases: SpecialCases = (),
    **domains: Domain,
) -> Callable[[Formula], Generator]:
    """Make a generator that gives the law of a monotone function of x and its parameters.

    Parameters
    ----------
    positive_support, keep_positive, special_cases
        As for `generator`.
    **domains
        Each parameter's domain, by name: `positive`, `nonnegative`, `real` or an `interval`.

    Returns
    -------
    callable
        The decorator, which turns the function into a `Generator` of the same name.

    Examples
    --------
    >>> import genfam as gf
    >>> @gf.transformation(c=gf.positive)
    ... def stretched(x, c):
    ...     return c * x
    >>> print(stretched(gf.family("exponential"))(scale=2, c=3).mean().round(9))
    6.0
    """
    _needs_brackets(_function, "transformation")

    def decorate(function: Formula) -> Generator:
        fields = _varying(_traced(function, [X], domains, keep_positive, special_cases), X)
        return from_step(Transformation(**fields, positive_support=positive_support))

    return decorate


def weighting(
    _function: None = None,
    /,
    *,
    support: Ends = (-math.inf, math.inf),
    positive_support: bool = False,
    keep_positive: Formula | None = None,
    special_cases: SpecialCases = (),
    **domains: Domain,
) -> Callable[[Formula], Generator]:
    """Make a generator that multiplies the density by a function of x, G and its parameters.

    The result is normalised numerically.

    Parameters
    ----------
    support
        As for `baseline`. A finite end cuts the family off there.
    positive_support, keep_positive, special_cases
        As for `generator`.
    **domains
        Each parameter's domain, by name: `positive`, `nonnegative`, `real` or an `interval`.

    Returns
    -------
    callable
        The decorator, which turns the function into a `Generator` of the same name.

    Examples
    --------
    >>> import genfam as gf
    >>> @gf.weighting(positive_support=True, k=gf.positive)
    ... def size_biased(x, G, k):
    ...     return x**k
    >>> print(size_biased(gf.family("exponential"))(scale=1, k=2).mean().round(6))  # a gamma law
    3.0
    """
    _needs_brackets(_function, "weighting")

    def decorate(function: Formula) -> Generator:
        fields = _traced(function, [X, G], domains, keep_positive, special_cases)
        return from_step(
            Weighting(
                **fields, window=_support(support, domains), positive_support=positive_support
            )
        )

    return decorate
