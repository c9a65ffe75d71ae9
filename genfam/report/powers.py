"""The expansion of a family's cdf in powers of its baseline's, for a paper."""

from __future__ import annotations

import contextlib
from collections.abc import Iterator

from genfam.api.distribution import Distribution
from genfam.api.family import Family
from genfam.errors import AccuracyWarning, FamilyError, ParameterError
from genfam.model.display import Display
from genfam.model.law import X
from genfam.report import layout
from genfam.series import Expansion, expand
from genfam.series.symbolic import in_powers
from genfam.silence import silenced
from genfam.symbolic.expr import ZERO, Expr, symbol
from genfam.symbolic.printing import Template, escape_latex, latex_name, number, render
from genfam.symbolic.tidying import simplified

_TERMS = 4
_EXAMPLES = ((1.5, 2.5, 0.4), (0.5, 1.5, 0.6), (0.25, 0.5, 0.2))
"""Distances from the end of a domain. They are not whole, so that no series ends by accident."""


def _examples(family: Family) -> Iterator[Distribution]:
    for first, second, share in _EXAMPLES:
        values = []
        for i, domain in enumerate(family.domains.values()):
            step = (first, second)[i % 2]
            choices = (step, domain.low + step, domain.high - step)
            inside = [v for v in choices if domain.interior.contains(v)]
            values.append(inside[0] if inside else domain.low + share * (domain.high - domain.low))
        with contextlib.suppress(ParameterError):
            yield family(*(float(f"{value:.6g}") for value in values))


def _weight(value: float) -> str:
    digits, _, exponent = f"{abs(value):.4g}".partition("e")
    return digits + (rf" \times 10^{{{int(exponent)}}}" if exponent else "")


def _by_example(series: Expansion, cdf: str) -> str:
    """The first terms at one set of values, where no formula was found for the weights."""
    pieces = [
        ("-" if w < 0 else "+" if i else "", rf"{_weight(w)}\,{cdf}^{{{p:.6g}}}")
        for i, (w, p) in enumerate(zip(series.weights[:_TERMS], series.powers, strict=False))
    ]
    pieces += [("+", r"\cdots")] * (len(series.weights) > _TERMS)
    params = series.distribution.params
    values = ", ".join(f"${latex_name(name)} = {number(float(v))}$" for name, v in params.items())
    equation = layout.aligned([("F(x)", layout.filled(pieces, layout.room_beside(["F(x)"])))])
    reach = f"The series converges for ${cdf}$ below about {min(series.radius, 1):.2g}."
    ending = reach if len(series.weights) > _TERMS else "There are no further terms."
    return f"{f'At {values},' if values else 'Then'}\n{equation}\n{ending}"


def _in_full(cdf: str, lead: Expr, step: Expr, weights: list[Expr]) -> str:
    """A series that ends."""
    base = Template(cdf, cdf)(X)
    total = sum((w * base ** simplified(lead + k * step) for k, w in enumerate(weights)), ZERO)
    return "Then\n" + layout.on_page(Display(simplified(total)))


def _in_general(family: Family, cdf: str, lead: Expr, step: Expr, weights: list[Expr]) -> str:
    taken = {name.rstrip("0123456789_") for name in family.parameters}
    index, letter = (next((c for c in cs if c not in taken), cs[0] * 2) for cs in ("kjnm", "wvcd"))
    exponent = simplified(lead + step * symbol(index))
    total = rf"\sum_{{{index}=0}}^{{\infty}} {letter}_{{{index}}}\,{cdf}"
    shown = Display(ZERO, reserved=frozenset(family.parameters))
    rows = []
    for k, weight in enumerate(weights):
        left = f"{letter}_{{{k}}}"
        if (lines := layout.broken(shown, weight, layout.room_beside([left]))) is None:
            break
        rows.append((left, lines))
    main = layout.aligned([("F(x)", [f"{total}^{{{render(exponent, latex=True)}}}"])])
    first = f", where the first weights are\n{layout.aligned(rows)}" if rows else "."
    return f"Then\n{main}\nfor small enough ${cdf}${first}"


def expansion(family: Family) -> str | None:
    """The cdf as a sum of powers of the baseline's cdf, as sentences and displays of LaTeX.

    The first weights are formulas where the powers rise in equal steps, and otherwise numbers at
    stated values of the parameters. It needs amsmath.

    Parameters
    ----------
    family
        Any family.

    Returns
    -------
    str or None
        None for a baseline, and where `genfam.series.expand` finds no such series.

    Examples
    --------
    >>> import genfam as gf
    >>> "w_{0} &= b" in expansion(gf.family("kumaraswamy(weibull)"))
    True
    """
    if (d := next(_examples(family), None)) is None:
        return None
    try:
        with silenced(AccuracyWarning):
            series = expand(d, _TERMS + 1, transform_baseline=True)
    except FamilyError:
        return None
    if len(series.baseline.params) == len(d.params) and series.powers.tolist() == [1]:
        return None
    cdf = next(f"{c}(x)" for c in ("G", "H", "R", "GG") if c not in family.parameters)
    name = escape_latex(str(series.baseline.family)).replace("(", r"(\allowbreak{}")
    opening = rf"{{\raggedright Let ${cdf}$ be the cdf of the baseline, \texttt{{{name}}}.\par}}"
    if (general := in_powers(series, _TERMS)) is None:
        body = _by_example(series, cdf)
    elif len(series.weights) == sum(w is not ZERO for w in general[2]):
        body = _in_full(cdf, *general)
    else:
        body = _in_general(family, cdf, *general)
    return f"{opening}\n\\noindent {body}"
