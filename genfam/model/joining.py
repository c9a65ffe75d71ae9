"""A formula in several cdfs, as sums of products that do not cancel.

Most such formulas are of the first degree in each cdf, or in some monotone function of each. Then
F is the sum, over the corners at which each of those is 0 or 1, of the formula's value there times
the corner's probability. The same holds for 1 - F and for the density, so both tails keep their
digits. Any other formula is taken as it is printed, on the log scale.
"""

from __future__ import annotations

import contextlib
import functools
import itertools
import operator
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import attrs
import numpy as np

from genfam.errors import FormulaError
from genfam.model import validity
from genfam.model.direct import Direct
from genfam.model.facts import Facts
from genfam.model.forms import unit_probability
from genfam.model.law import Constraint
from genfam.model.lowering import Lowering
from genfam.model.parameters import Parameter, interval
from genfam.model.probability import ROOT, Probability, Scale
from genfam.model.quantities import Bounded, NoRuleError
from genfam.model.trials import trials_of
from genfam.numerics.logscale import softplus
from genfam.symbolic.calculus import derivative
from genfam.symbolic.expr import ONE, ZERO, Expr, as_expr, substitute, symbol, symbols, walk
from genfam.symbolic.printing import render

_LEVELS = (-6, 0, 6)
"""The log odds at which the other cdfs are held while one is scanned for a fall."""
_BESIDE = {ZERO: as_expr(1e-300), ONE: 1 - as_expr(1e-15)}
"""Stand for the ends of a cdf where the formula is 0/0 at them."""


class Logs(NamedTuple):
    """The logs of a cdf, of its survival function and of its density."""

    cdf: Expr
    sf: Expr
    density: Expr

    @classmethod
    def of(cls, p: Probability) -> Logs:
        return cls(p.log_cdf, p.log_sf, p.log_density)


class Factor(NamedTuple):
    """A part of the formula that varies with one cdf alone, and stays between two values."""

    cdf: int
    part: Expr


@attrs.frozen(eq=False, slots=False)
class Joining:
    """An author's formula in several cdfs, or in one if it leaves mass at infinity."""

    name: str
    formula: Expr
    cdfs: tuple[Expr, ...]
    parameters: tuple[Parameter, ...]

    @functools.cached_property
    def facts(self) -> Facts:
        unit = interval(0, 1)
        names = [*(cdf.op.name for cdf in self.cdfs), *(f"#factor{j}" for j in range(16))]
        return Facts([*self.parameters, *(Parameter(name, unit) for name in names)])

    def at_corner(self, corner: Sequence[bool]) -> Expr:
        """The formula where each cdf is 1 or 0."""
        ends = {cdf: ONE if on else ZERO for cdf, on in zip(self.cdfs, corner, strict=True)}
        value = substitute(self.formula, ends)
        if np.isnan(self.facts.values(value)).all():
            near = self.facts.values(
                substitute(self.formula, {c: _BESIDE[e] for c, e in ends.items()})
            )
            if (level := np.round(np.nanmedian(near), 6)) in (0, 1):
                return as_expr(level)
        return self.facts.snap(value)

    def lowered(self, factor: Factor, scale: Scale) -> Bounded:
        """A factor, as a function of its cdf on that scale."""
        found = Lowering(self.cdfs[factor.cdf], unit_probability(scale), self.facts)(factor.part)
        if not isinstance(found, Bounded):
            raise NoRuleError
        return found

    def _in_factors(self, factors: Sequence[Factor]) -> Expr | None:
        """The formula in the factors' probabilities, if it is of the first degree in each."""
        names = [symbol(f"#factor{j}") for j in range(len(factors))]
        ranges = (self.lowered(factor, Scale.ODDS) for factor in factors)
        formula = substitute(
            self.formula,
            {
                f.part: q.start + (q.end - q.start) * p
                for f, q, p in zip(factors, ranges, names, strict=True)
            },
        )
        is_linear = all(self.facts.vanishes(derivative(derivative(formula, p), p)) for p in names)
        return formula if is_linear and len(factors) <= 8 else None

    @functools.cached_property
    def multilinear(self) -> tuple[tuple[Factor, ...], Expr] | None:
        """The factors, and the formula in them: the cdfs themselves, or else the largest parts."""
        largest, waiting = {}, [self.formula]
        while waiting:
            node = waiting.pop()
            if len(used := [i for i, cdf in enumerate(self.cdfs) if cdf in symbols(node)]) == 1:
                largest[node] = Factor(used[0], node)
            elif used:
                waiting += node.args
        for factors in (tuple(map(Factor, itertools.count(), self.cdfs)), tuple(largest.values())):
            with contextlib.suppress(NoRuleError):
                if len(factors) <= 8 and (formula := self._in_factors(factors)) is not None:
                    return factors, formula
        return None

    @property
    def factors(self) -> tuple[Factor, ...]:
        """What `logs` takes."""
        return (
            self.multilinear[0]
            if self.multilinear
            else tuple(map(Factor, itertools.count(), self.cdfs))
        )

    def _over_corners(self, formula: Expr, tails: Mapping[Expr, Logs], direct: Direct) -> Expr:
        """A multilinear formula as a sum over its corners."""
        total = ZERO
        for corner in itertools.product((ZERO, ONE), repeat=len(tails)):
            value = self.facts.snap(substitute(formula, dict(zip(tails, corner, strict=True))))
            logs = [
                own.cdf if end is ONE else own.sf
                for own, end in zip(tails.values(), corner, strict=True)
            ]
            if value is not ZERO and (trials_of(self.parameters).run(value) >= 0).all():
                value, logs = ONE, [direct.log(value), *logs]
            total += value * direct.exponential(functools.reduce(operator.add, logs, ZERO))
        return total

    def _sum(self, formula: Expr, tails: Mapping[Expr, Logs], direct: Direct) -> Expr:
        """The same, with a factor that the formula is proportional to kept whole."""
        used = {
            p: own for p, own in tails.items() if not self.facts.vanishes(derivative(formula, p))
        }
        formula = substitute(formula, dict.fromkeys(tails.keys() - used.keys(), ZERO))
        linear = all(
            self.facts.vanishes(derivative(derivative(formula, p), q))
            for p, q in itertools.combinations(used, 2)
        )
        if not linear or len(used) < 2:
            return self._over_corners(formula, used, direct)
        # A mixture needs one term for each component, not one for each corner.
        slopes = {p: substitute(derivative(formula, p), dict.fromkeys(used, ZERO)) for p in used}
        falling = {p for p, slope in slopes.items() if self.facts.sign(slope) < 0}
        least = substitute(formula, {p: ONE if p in falling else ZERO for p in used})
        terms = (
            self._over_corners(slopes[p] * (p - 1 if p in falling else p), {p: own}, direct)
            for p, own in used.items()
        )
        return sum(terms, self._over_corners(least, {}, direct))

    def logs(self, of_factors: Sequence[Logs], args: Mapping[Expr, Expr]) -> Logs:
        """The logs of the result from those of the factors. `args` names the parameters."""
        direct = Direct(self.parameters)
        # Stand-ins keep the components' parameters apart from the formula's own.
        stand_ins = [
            Logs(*(symbol(f"#log{j}.{i}") for i in range(3))) for j in range(len(of_factors))
        ]
        if self.multilinear:
            formula = self.multilinear[1]
            tails = {symbol(f"#factor{j}"): own for j, own in enumerate(stand_ins)}
            cdf, sf = self._sum(formula, tails, direct), self._sum(1 - formula, tails, direct)
            slopes = [self._sum(derivative(formula, p), tails, direct) for p in tails]
        else:
            at = {
                c: direct.probability(own.cdf, own.sf)
                for c, own in zip(self.cdfs, stand_ins, strict=True)
            }
            cdf, sf = substitute(self.formula, at), substitute(1 - self.formula, at)
            slopes = [substitute(derivative(self.formula, c), at) for c in self.cdfs]
        pairs = zip(slopes, stand_ins, strict=True)
        density = sum((slope * direct.exponential(own.density) for slope, own in pairs), ZERO)
        actual = dict(zip(itertools.chain(*stand_ins), itertools.chain(*of_factors), strict=True))
        return Logs(
            *(substitute(direct(f).log_abs, {**args, **actual}) for f in (cdf, sf, density))
        )

    def conditions(self, *, defective: bool) -> tuple[Constraint, ...]:
        """What keeps it a cdf. It is refused if it never is one."""
        k, trials = len(self.cdfs), trials_of(self.parameters)
        start, end = self.at_corner([False] * k), self.at_corner([True] * k)
        if start is not ZERO or not (end is ONE or defective):
            advice = " If it leaves mass at infinity, declare it defective." * (start is ZERO)
            raise FormulaError(
                f"The cdf of {self.name} must run from 0 to 1 as "
                f"{' and '.join(c.op.name for c in self.cdfs)} "
                f"do, but it runs from {render(start)} to {render(end)}.{advice}"
            )
        direct, margins = Direct(self.parameters), []
        for moving, level in itertools.product(self.cdfs, (*map(as_expr, _LEVELS), ROOT)):
            roots = {c: ROOT if c is moving else level for c in self.cdfs}
            at = {c: direct.probability(-softplus(-u), -softplus(u)) for c, u in roots.items()}
            slope = derivative(self.formula, moving)
            if (
                symbols(slope)
                and not set(symbols(slope)) & set(self.cdfs)
                and (trials.run(slope) >= 0).all()
            ):
                continue
            margins.append(validity.margin(direct, substitute(slope, at)))
        margins += [] if (trials.run(1 - end) >= 0).all() else [validity.margin(direct, 1 - end)]
        failure = f"{self.name} is no distribution where its cdf falls or passes 1, as is the case"
        found = (
            validity.conditions(trials, margins, -softplus(ROOT) - softplus(-ROOT), (), failure)
            if margins
            else ()
        )
        if found is None:
            raise FormulaError(
                f"{self.name} is not a cdf: {render(self.formula)} must rise with each of its "
                f"cdfs, and "
                "it does not for any values that were tried."
            )
        return found


def is_additive(joining: Joining) -> bool:
    """Whether the formula is a weighted sum of its cdfs, so that each unit comes from one."""
    slopes = [derivative(joining.formula, cdf) for cdf in joining.cdfs]
    return not any(cdf in walk(slopes) for cdf in joining.cdfs) or all(
        joining.facts.vanishes(derivative(slope, cdf)) for slope in slopes for cdf in joining.cdfs
    )
