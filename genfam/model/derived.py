"""Steps that hold whole models: new names and parameters, mixtures, and T-X generators."""

from __future__ import annotations

import functools
from collections.abc import Iterable

import attrs

from genfam.errors import FamilyError
from genfam.model import display
from genfam.model.display import Display
from genfam.model.facts import Facts
from genfam.model.forms import unit_probability
from genfam.model.law import Constraint, G, Law, Support, T, X, support_of
from genfam.model.lowering import Lowering
from genfam.model.model import Model
from genfam.model.parameters import Parameter, unused_names
from genfam.model.probability import Line, Probability, Scale
from genfam.model.quantities import Algebra
from genfam.model.steps import Args, Source, Wrapper, needs_proper_law
from genfam.numerics.integrals import log_integral
from genfam.symbolic.elementary import log
from genfam.symbolic.expr import Expr, as_expr, substitute, symbol, symbols
from genfam.symbolic.printing import render


@attrs.frozen(kw_only=True)
class _Holder(Source):
    """A source that is written as a call around the model that it holds."""

    inner: Model

    @property
    def depth(self) -> int:
        return self.inner.depth + 1

    def call(self) -> str:
        raise NotImplementedError

    def text(self, arguments: Iterable[str]) -> str:
        held = ", ".join(arguments)
        return f"fix({self.call()}, {held})" if held else self.call()


@attrs.frozen(kw_only=True)
class Reparameterised(_Holder):
    """A model whose free parameters are formulas in new ones."""

    formulas: tuple[Expr, ...]
    """One for each free parameter of the inner model."""

    @property
    def mapping(self) -> dict[Expr, Expr]:
        return self.inner.constants | {
            p.symbol: f for p, f in zip(self.inner.free, self.formulas, strict=True)
        }

    def law(self) -> Law:
        law, domains = (
            self.inner.law.replace(self.mapping),
            {p.symbol: p.domain for p in self.parameters},
        )
        facts = Facts(self.parameters)
        needed = [
            Constraint(formula, p.domain)
            for p, formula in zip(self.inner.free, self.formulas, strict=True)
            if domains.get(formula) != p.domain
            and (formula in domains or not facts.inside(formula, p.domain))
        ]
        return attrs.evolve(law, constraints=(*needed, *self.constraints({}), *law.constraints))

    def display(self) -> Display:
        return self.inner.display().replace(self.mapping)

    def groups(self) -> list[tuple[tuple[str, ...], bool]]:
        mapping = self.mapping
        return [
            (tuple(s.op.name for s in symbols(*(mapping[symbol(n)] for n in names))), sees_x)
            for names, sees_x in self.inner.groups()
        ]

    def call(self) -> str:
        pairs = list(zip(self.inner.free, self.formulas, strict=True))
        if tuple(
            Parameter(f.op.name, p.domain) for p, f in pairs if not f.args
        ) == self.parameters and len(pairs) == len(self.parameters):
            changes = [f"{p.name}={f.op.name}" for p, f in pairs if f is not p.symbol]
            return f"rename({', '.join([str(self.inner), *changes])})"
        declared = [f"{p.name}: {p.domain!r}" for p in self.parameters]
        changes = [f"{p.name}={render(f)}" for p, f in pairs if f is not p.symbol]
        return f"reparameterise({', '.join([str(self.inner), *declared, *changes])})"


@attrs.frozen(kw_only=True)
class Named(Source):
    """A model under a name of its own."""

    inner: Model

    @property
    def depth(self) -> int:
        return self.inner.depth

    def law(self) -> Law:
        return self.inner.law.replace(self.inner.constants)

    def display(self) -> Display:
        return self.inner.display()

    def groups(self) -> list[tuple[tuple[str, ...], bool]]:
        return self.inner.groups()


@attrs.frozen(kw_only=True)
class Compound(_Holder):
    """A model averaged over a law for one of its parameters."""

    over: str
    mixing: Model

    @classmethod
    def of(cls, inner: Model, over: str, mixing: Model) -> Compound:
        """The mixture. The mixing law's parameters come last."""
        inner.check_names([over])
        kept = tuple(p for p in inner.free if p.name != over)
        names = unused_names(mixing.names, {*(p.name for p in kept), over})
        added = tuple(Parameter(n, p.domain) for n, p in zip(names, mixing.free, strict=True))
        return cls(name="compound", parameters=kept + added, inner=inner, over=over, mixing=mixing)

    @property
    def depth(self) -> int:
        return self.inner.depth + self.mixing.depth + 1

    @property
    def _mixing_names(self) -> dict[Expr, Expr]:
        added = self.parameters[len(self.inner.free) - 1 :]
        return self.mixing.constants | {
            p.symbol: q.symbol for p, q in zip(self.mixing.free, added, strict=True)
        }

    def law(self) -> Law:
        inner, mixing = (
            self.inner.law.replace(self.inner.constants),
            self.mixing.law.replace(self._mixing_names),
        )
        mixed, facts, s = symbol(self.over), Facts(self.parameters), symbol("#mixed")
        if inner.limit or mixing.limit:
            raise needs_proper_law(self.name)
        domain = next(p.domain for p in self.inner.free if p.name == self.over)
        if not facts.inside(mixing.x_at(as_expr(-20)), domain) or not facts.inside(
            mixing.x_at(as_expr(20)), domain
        ):
            raise FamilyError(
                f"{self.over} must be {domain}, but {self.mixing} can take other values."
            )
        ends = [end for end in (inner.support.low, inner.support.high) if end is not None]
        if mixed in symbols(
            *ends, *(c.value for c in inner.constraints if c.failure or len(symbols(c.value)) < 2)
        ):
            raise FamilyError(
                f"{self.inner} cannot be mixed over {self.over}, on which its support or its "
                "existence depends."
            )
        weight, value = substitute(mixing.p.log_density, {T: s}), mixing.x_at(s)
        log_cdf, log_sf, log_density = (
            log_integral(substitute(f, {mixed: value}) + weight, s)
            for f in (inner.p.log_cdf, inner.p.log_sf, inner.p.log_density)
        )
        line = Line(log_cdf - log_sf, log_density - log_cdf - log_sf, None)
        kept = tuple(c for c in inner.constraints if mixed not in symbols(c.value))
        return Law(
            inner.support, Probability(Scale.ODDS, line, log_density), kept + mixing.constraints
        )

    def display(self) -> Display:
        inner, mixing = self.inner.display(), self.mixing.display().replace(self._mixing_names)
        given = inner.define(inner.cdf, extra=[symbol(self.over)])
        both = given.beside(mixing)
        measure = both.define(both.cdf, "R")
        support = self.mixing.law.support.replace(self._mixing_names)
        body = substitute(given.cdf, {symbol(self.over): display.S})
        return Display(
            display.integral(
                body, substitute(measure.cdf, {X: display.S}), support.low, support.high
            ),
            measure.definitions,
        )

    def call(self) -> str:
        return f"compound({self.inner}, {self.over}={self.mixing})"


LINKS = {
    "cumulative_hazard": -log(1 - G),
    "odds": G / (1 - G),
    "log_odds": log(G / (1 - G)),
    "cdf": G,
}
"""The maps of G onto the support of a T-X generator's outer law."""


@functools.cache
def _link(name: str, scale: Scale) -> tuple[Support, int, Line]:
    facts = Facts(())
    return support_of(Lowering(G, unit_probability(scale), facts)(LINKS[name]), Algebra(facts))


@attrs.frozen(kw_only=True)
class TX(Wrapper):
    """The generator R(W(G)), for an outer cdf R and a link W."""

    outer: Model
    link: str
    sees_x = False

    @classmethod
    def of(cls, outer: Model, link: str | None) -> TX:
        """The generator, by default with the first link that suits the outer law's support."""
        support = outer.law.support.replace(outer.constants)
        suited = [name for name in LINKS if _link(name, Scale.ODDS)[0] == support]
        if link is not None and link not in LINKS:
            raise FamilyError(f"No link is named {link!r}. The links are: {', '.join(LINKS)}.")
        if not suited or (link or suited[0]) not in suited:
            advice = (
                f"Use the link {' or '.join(suited)}."
                if suited
                else "It must be (0, inf), (0, 1) or the whole line."
            )
            raise FamilyError(
                f"The support of {outer} does not suit "
                f"{f'the link {link}' if link else 'any link'}. {advice}"
            )
        return cls(name="t_x", parameters=outer.free, outer=outer, link=link or suited[0])

    @property
    def depth(self) -> int:
        return self.outer.depth + 1

    def apply(self, inner: Law, args: Args, facts: Facts) -> Law:
        outer = self.outer.law.replace({**self.outer.constants, **args})
        if outer.limit is not None:
            raise needs_proper_law(self.name)
        own = outer.p.on(_link(self.link, inner.p.scale)[2], {})
        return inner.reshaped(own, {}).constrained(*outer.constraints)

    def display(self, inner: Display, support: Support, args: Args, facts: Facts) -> Display:
        outer = inner.beside(self.outer.display().replace(args))
        return Display(inner.cdf, outer.definitions).into(
            substitute(outer.cdf, {X: LINKS[self.link]}), G
        )

    def text(self, arguments: Iterable[str]) -> str:
        inner, *held = list(arguments) or [""]
        return super().text(
            filter(None, [inner, f"outer={self.outer}", f"link={self.link}", *held])
        )
