"""A composition, taken apart into a baseline and the functions of its cdf that follow."""

from __future__ import annotations

from fractions import Fraction
from typing import Any, NamedTuple, cast

from genfam.api.distribution import Distribution
from genfam.api.family import Family
from genfam.errors import FamilyError
from genfam.model.combination import Combination
from genfam.model.derived import LINKS, TX, Named, Reparameterised
from genfam.model.law import G, X
from genfam.model.model import Model
from genfam.model.steps import Baseline, Reshaping, Source, Step, Transformation, Wrapper
from genfam.symbolic import multiprecision
from genfam.symbolic.expr import Exact, Expr, exact, substitute, symbol

Values = dict[Expr, Any]


class Stage(NamedTuple):
    """A function of G."""

    name: str
    formula: Expr
    values: Values


class _Part(NamedTuple):
    step: Step
    values: Values
    """By the step's own parameters."""
    is_named: bool
    """Whether it is inside a model that has a name."""


def _as_meant(ctx: Any, value: float) -> Any:
    """A float as the short number that it stands for, so that ten times 0.1 is a whole power."""
    short = Fraction(value).limit_denominator(10**7)
    meant = short if float(short) == value and not isinstance(value, Exact) else exact(value)
    return ctx.fdiv(meant.numerator, meant.denominator)


def _reshapes(step: Step) -> bool:
    if isinstance(step, (Named, Reparameterised)):
        return any(_reshapes(layer.step) for layer in step.inner.layers)
    return isinstance(step, (Reshaping, TX)) or (isinstance(step, Combination) and not step.others)


def _parts(ctx: Any, model: Model, free: Values, is_named: bool = False) -> list[_Part]:
    known = free | {symbol(name): _as_meant(ctx, value) for name, value in model.fixed}
    first, *rest = (
        _Part(layer.step, {own: known[name] for own, name in layer.args.items()}, is_named)
        for layer in model.layers
    )
    source = first.step
    if isinstance(source, Reparameterised) and _reshapes(source):
        values = multiprecision.evaluate(ctx, source.formulas, first.values)
        inner = {p.symbol: v for p, v in zip(source.inner.free, values, strict=True)}
        return _parts(ctx, source.inner, inner, is_named) + rest
    # A named model inside a generator is that generator's baseline, whatever it is made of.
    if isinstance(source, Named) and _reshapes(source) and not any(_reshapes(p.step) for p in rest):
        return _parts(ctx, source.inner, first.values, True) + rest
    return [first, *rest]


def _outer_stages(ctx: Any, model: Model, values: Values, link: Expr) -> list[Stage] | None:
    """The cdf of a T-X generator's outer law at `link`, if it is made of formulas alone."""
    (source, own, _), *rest = _parts(ctx, model, values)
    if isinstance(source, (Named, Reparameterised)):
        formulas = source.formulas if isinstance(source, Reparameterised) else list(own)
        inner = zip(source.inner.free, multiprecision.evaluate(ctx, formulas, own), strict=True)
        stages = _outer_stages(ctx, source.inner, {p.symbol: v for p, v in inner}, link)
    elif isinstance(source, Baseline):
        stages = [Stage(source.name, substitute(source.formula, {X: link}), own)]
    else:
        return None
    if stages is None or not all(isinstance(part.step, (Reshaping, TX)) for part in rest):
        return None
    return stages + [stage for part in rest for stage in _stages(ctx, part)]


def _stages(ctx: Any, part: _Part) -> list[Stage]:
    step = part.step
    if isinstance(step, Reshaping | Combination):
        return [Stage(step.name, step.formula, part.values)]
    assert isinstance(step, TX)
    if stages := _outer_stages(ctx, step.outer, part.values, LINKS[step.link]):
        return stages
    raise FamilyError(f"No expansion can be derived through {step.outer}: its cdf is no formula.")


def _distribution(parts: list[_Part]) -> Distribution:
    source, *wrappers = (part.step for part in parts)
    assert isinstance(source, Source)
    model = Model.of(source)
    for step in wrappers:
        assert isinstance(step, Wrapper)
        model = model.wrap(step)
    values = [part.values[p.symbol] for part in parts for p in part.step.parameters]
    return Family(model)(*map(float, values))


def _falls(ctx: Any, part: _Part, before: Distribution) -> bool:
    assert isinstance(part.step, Transformation)
    low, high = (
        multiprecision.evaluate(ctx, [part.step.formula], part.values | {X: ctx.mpf(x)})[0]
        for x in before.ppf([0.25, 0.75])
    )
    return bool(high < low)


def take_apart(
    ctx: Any, d: Distribution, transform_baseline: bool
) -> tuple[Distribution, list[Stage]]:
    """The baseline, and the stages that make the cdf of `d` from its cdf."""
    free = {symbol(name): _as_meant(ctx, cast("float", value)) for name, value in d.params.items()}
    first, *rest = _parts(ctx, d._model, free)
    base, stages = [first], list[Stage]()
    joins = [i for i, p in enumerate(rest, 1) if isinstance(p.step, Combination) and p.step.others]
    # What joins several families has no one baseline, and so is the baseline itself.
    base += rest[: max(joins, default=0)]
    for part in rest[max(joins, default=0) :]:
        moves_x = isinstance(part.step, Transformation)
        if _reshapes(part.step):
            stages += _stages(ctx, part)
            continue
        if stages and not (moves_x and (transform_baseline or part.is_named)):
            remedy = " Pass transform_baseline=True to apply it to the baseline too." * moves_x
            raise FamilyError(
                f"{d.family} has no expansion in powers of the cdf of "
                f"{_distribution(base).family}: {part.step.name} acts on x, outside a "
                f"generator.{remedy}"
            )
        if stages and _falls(ctx, part, _distribution(base)):
            turn = Stage(part.step.name, 1 - G, {})
            stages = [turn, *stages, turn]
        base.append(part)
    return _distribution(base), stages
