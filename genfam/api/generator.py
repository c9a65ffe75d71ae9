"""Generators: functions from one family to another."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any, Literal, cast, overload

import attrs
import numpy as np
import numpy.typing as npt

from genfam.api.distribution import Distribution
from genfam.api.family import Family, from_source
from genfam.api.signatures import GeneratorSignature
from genfam.errors import FamilyError, FormulaError, ParameterError, listing, suggestion
from genfam.model.combination import Combination
from genfam.model.derived import TX, Compound
from genfam.model.display import Display
from genfam.model.facts import Facts
from genfam.model.law import G, Support, X
from genfam.model.model import Layer, Model, check_depth
from genfam.model.parameters import Domain, unused_names
from genfam.model.steps import Reshaping, Wrapper
from genfam.symbolic.expr import ZERO, Expr, as_expr, substitute, symbol
from genfam.symbolic.printing import Template, number


def _held(target: Family | Distribution, role: str) -> Model:
    """The model of a family, or of a distribution with its values fixed."""
    if isinstance(target, Distribution):
        return target._model.fix(target.params)
    if not isinstance(target, Family):
        hint = f" Use gf.family({target!r})." if isinstance(target, str) else ""
        hint = " Compose two generators with @." if isinstance(target, Generator) else hint
        raise FamilyError(f"{role} must be a family or a distribution; got {target!r}.{hint}")
    return target._model


@attrs.frozen(repr=False, slots=False)
class Generator:
    """A generator, or several joined by `@`. Call it on a family or on a distribution.

    Take one from `genfam.generators`, or write your own with `genfam.generator`.

    Parameters
    ----------
    inner
        In a call, the family or the distribution to apply it to. A generator of several cdfs,
        such as `mixture`, takes one for each.
    *args, **values
        In a call, values at which to hold parameters. The others stay free.

    Returns
    -------
    Family or Distribution
        From a call: a distribution if `inner` is one and every new parameter has a value.

    Examples
    --------
    >>> from genfam.baselines import weibull
    >>> from genfam.generators import inverse, kumaraswamy
    >>> print((kumaraswamy @ inverse)(weibull, b=1))
    kumaraswamy(inverse(weibull), b=1)
    """

    _steps: tuple[tuple[Wrapper, tuple[tuple[str, float], ...]], ...]
    """Each step, innermost first, with the values held under its own names."""

    __signature__ = GeneratorSignature()

    def __attrs_post_init__(self) -> None:
        if len(self._steps) == 1 and self._steps[0][0].doc:
            object.__setattr__(self, "__doc__", self._steps[0][0].doc)

    def _layers(self) -> list[Layer]:
        layers: list[Layer] = []
        for step, _ in self._steps:
            taken = {name for layer in layers for name in layer.names}
            layers.append(Layer(step, unused_names((p.name for p in step.parameters), taken)))
        return layers

    def _fixed(self) -> dict[str, float]:
        return {
            name: dict(held)[p.name]
            for layer, (step, held) in zip(self._layers(), self._steps, strict=True)
            for name, p in zip(layer.names, step.parameters, strict=True)
            if p.name in dict(held)
        }

    @property
    def domains(self) -> dict[str, Domain]:
        """The values that each free parameter may take."""
        fixed = self._fixed()
        return {
            p.name: p.domain
            for layer in self._layers()
            for p in layer.parameters
            if p.name not in fixed
        }

    @property
    def parameters(self) -> tuple[str, ...]:
        """The names of the parameters that it adds, before any is renamed to avoid a clash."""
        return tuple(self.domains)

    @property
    def _cdfs(self) -> tuple[Expr, ...]:
        """The symbols of the cdfs that it takes."""
        return step.cdfs if isinstance(step := self._steps[0][0], Combination) else (G,)

    def _check_names(self, values: Mapping[str, Any]) -> None:
        for name in values:
            if name not in self.parameters:
                raise ParameterError(
                    f"{self} has no free parameter {name!r}.{suggestion(name, self.parameters)} "
                    f"It has: {', '.join(self.parameters) or 'none'}."
                )

    def fix(self, /, **values: float) -> Generator:
        """The generator with these parameters held."""
        self._check_names(values)
        held = self._fixed()
        for name, value in values.items():
            checked = self.domains[name].check(f"The {self} parameter {name}", value)
            if np.ndim(checked):
                raise ParameterError(f"{name} can be fixed only at one number, not at an array.")
            held[name] = checked
        steps = []
        for layer, (step, _) in zip(self._layers(), self._steps, strict=True):
            own = zip(layer.names, step.parameters, strict=True)
            steps.append((step, tuple((p.name, held[name]) for name, p in own if name in held)))
        return Generator(tuple(steps))

    def __matmul__(self, inner: Generator) -> Generator:
        if not isinstance(inner, Generator):
            raise FamilyError(
                f"@ joins two generators. To apply {self} to a family, call it: {self}(family)."
            )
        if len(self._cdfs) > 1:
            raise FamilyError(
                f"{self} takes several families, so it cannot follow a generator with @."
            )
        check_depth(sum(step.depth for step, _ in inner._steps + self._steps))
        return Generator(inner._steps + self._steps)

    @overload
    def __call__(
        self, inner: Family, /, *args: float | Family | Distribution, **values: float
    ) -> Family: ...
    @overload
    def __call__(
        self,
        inner: Distribution,
        /,
        *args: npt.ArrayLike | Family | Distribution,
        **values: npt.ArrayLike,
    ) -> Family | Distribution: ...
    @overload
    def __call__(self, inner: Expr, /, *args: Expr | float, **values: Expr | float) -> Expr: ...

    def __call__(
        self, inner: Family | Distribution | Expr, /, *args: Any, **values: Any
    ) -> Family | Distribution | Expr:
        """Apply it. Values fix parameters; on a distribution, all of them give a distribution.

        Inside another generator's formula it applies to G, so a formula can be a composition.
        """
        count = len(self._cdfs)
        inners, args = (inner, *args[: count - 1]), args[count - 1 :]
        if len(inners) < count or any(isinstance(a, Family | Distribution) for a in args):
            given = len(inners) + sum(isinstance(a, Family | Distribution) for a in args)
            advice = f" For more, nest it: {self}(a, {self}(b, c))." * (count == 2 < given)
            raise FamilyError(
                f"{self} takes {'one family' if count == 1 else f'{count} families'}; got "
                f"{given}.{advice}"
            )
        if len(args) > len(self.parameters) or not values.keys().isdisjoint(
            self.parameters[: len(args)]
        ):
            raise ParameterError(
                f"{self} takes one value for each of: {', '.join(self.parameters) or 'nothing'}."
            )
        values = dict(zip(self.parameters, args, strict=False)) | values
        if isinstance(inner, Expr):
            return self._inline(inners, values)
        model, final, inherited = self._around(inners)
        named = {final.get(name, name): value for name, value in values.items()}
        if len(named) < len(values):
            raise ParameterError(
                f"A parameter of {self} is given under two names: {listing(values)}."
            )
        named = inherited | named
        if all(isinstance(one, Distribution) for one in inners):
            model.check_names(named)
            if named.keys() == set(model.names) or any(map(np.ndim, named.values())):
                return Distribution(Family(model), named)
        return Family(model.fix(named))

    def _around(self, inners: Sequence[Any]) -> tuple[Model, dict[str, str], dict[str, Any]]:
        """The whole model; what this generator's parameters are called in it; and the values, by
        their names in it, that any distributions among `inners` bring."""
        models = [
            one._model if isinstance(one, Distribution) else _held(one, f"The argument of {self}")
            for one in inners
        ]
        model = models[0]
        final: dict[str, str] = {}
        held: dict[str, Any] = {}
        inherited = dict(inners[0].params) if isinstance(inners[0], Distribution) else {}
        for layer, (step, _) in zip(self._layers(), self._steps, strict=True):
            if isinstance(step, Combination) and len(step.cdfs) > 1:
                model = model.wrap(step := step.holding(models[1:]))
                for one, own, new in zip(
                    inners[1:], models[1:], step.shared_out(model.layers[-1].names), strict=False
                ):
                    held |= {new[name]: value for name, value in own.fixed}
                    inherited |= {
                        new[name]: value for name, value in getattr(one, "params", {}).items()
                    }
            else:
                model = model.wrap(step)
            names = model.layers[-1].names
            final.update(zip(layer.names, names[len(names) - len(layer.names) :], strict=True))
        held |= {final[name]: value for name, value in self._fixed().items()}
        return model.fix(held), final, inherited

    def _inline(self, cdfs: Sequence[Any], values: Mapping[str, Any]) -> Expr:
        self._check_names(values)
        if missing := [name for name in self.parameters if name not in values]:
            raise ParameterError(f"Inside a formula, {self} needs a value for {listing(missing)}.")
        known = self._fixed() | dict(values)
        for layer in self._layers():
            if not isinstance(layer.step, Reshaping | Combination):
                raise FormulaError(
                    f"{layer.step.name} is not a function of G alone, so a formula cannot call "
                    "it. Join it with @."
                )
            args = {own: as_expr(known[name.op.name]) for own, name in layer.args.items()}
            inner = zip(getattr(layer.step, "cdfs", [G]), map(as_expr, cdfs), strict=True)
            cdfs = [substitute(layer.step.formula, args | dict(inner))]
        return as_expr(cdfs[0])

    def _display(self) -> Display:
        shown = Display(Template("G({0})", "G({0})")(X))
        layers = self._layers()
        facts = Facts(p for layer in layers for p in layer.parameters)
        for layer, (step, _) in zip(layers, self._steps, strict=True):
            shown = step.display(shown, Support(ZERO, None), layer.args, facts)
        return shown.replace(
            {symbol(name): as_expr(value) for name, value in self._fixed().items()}
        )

    def formula(self) -> str:
        """The cdf as plain text, where G is the cdf of the lifetimes that it is applied to."""
        return self._display().text()

    def latex(self) -> str:
        """The cdf as LaTeX, for mathematics mode."""
        return self._display().latex()

    def _repr_latex_(self) -> str:
        return f"$\\displaystyle {self.latex()}$"

    def __str__(self) -> str:
        texts = (
            step.text(f"{name}={number(value)}" for name, value in held)
            for step, held in reversed(self._steps)
        )
        return " @ ".join(texts)

    def __repr__(self) -> str:
        return f"<Generator {self}: {', '.join(self.parameters) or 'no parameters'}>"


def from_step(step: Wrapper) -> Generator:
    """The generator that is one step."""
    return Generator(((step, ()),))


def t_x(
    outer: Family | Distribution,
    link: Literal["cumulative_hazard", "odds", "log_odds", "cdf"] | None = None,
) -> Generator:
    """The T-X generator R(W(G)), where R is the cdf of `outer`.

    Parameters
    ----------
    outer
        The law of T. A family's free parameters become the generator's.
    link
        The function W: "cumulative_hazard", -log(1 - G), or "odds" for an outer law on (0, inf);
        "log_odds" for one on the whole line; and "cdf" for one on (0, 1). The default is the first
        that suits.

    Returns
    -------
    Generator

    Examples
    --------
    >>> import genfam as gf
    >>> print(gf.t_x(gf.family("weibull"), "odds")(gf.family("exponential")))
    t_x(exponential, outer=weibull, link=odds)
    """
    return from_step(TX.of(_held(outer, "The outer law"), link))


def compound(family: Family | Distribution, /, **mixing: Family | Distribution) -> Family:
    """The mixture of `family` over a law for one of its parameters.

    The mixing law's free parameters take the place of that one, and come last.

    >>> import genfam as gf
    >>> gf.compound(gf.family("weibull"), scale=gf.family("lognormal")).parameters
    ('shape', 'mu', 'sigma')
    """
    if len(mixing) != 1:
        raise FamilyError(
            "compound takes one parameter and its law, as in compound(weibull, scale=gamma)."
        )
    ((over, law),) = mixing.items()
    if isinstance(family, Distribution):
        family._model.check_names([over])
        family = family.family.fix(
            **{name: cast("float", value) for name, value in family.params.items() if name != over}
        )
    return from_source(
        Compound.of(_held(family, "The family to mix"), over, _held(law, f"The law of {over}"))
    )
