"""Any continuous SciPy distribution as a baseline."""

from __future__ import annotations

import functools
import math
import re
from typing import Any, Protocol, overload

import attrs
import numpy as np

from genfam.api.distribution import Distribution
from genfam.api.family import Family
from genfam.errors import FamilyError, suggestion
from genfam.interop.scipy_kernels import Settings, Standard, SupportEnd, scipy_stats
from genfam.interop.scipy_law import TRIALS, standard_law, trial_ends
from genfam.model.display import Display
from genfam.model.law import Law, Support, T, X
from genfam.model.model import Model
from genfam.model.parameters import Domain, Parameter, positive, real, unused_names
from genfam.model.probability import Line
from genfam.model.steps import Source
from genfam.silence import silenced
from genfam.symbolic.elementary import log
from genfam.symbolic.expr import ZERO, Array, Expr, as_expr, symbol
from genfam.symbolic.printing import Template, upright

PREFIX = "scipy."
_WITH_LOC = ".loc"

_Held = tuple[tuple[int, float], ...]


@attrs.frozen(kw_only=True)
class SciPyBaseline(Source):
    """A law whose values come from SciPy. Its parameters are the shapes, then loc and scale."""

    standard: Standard
    ends: Support
    """The support at loc 0 and scale 1."""

    def _parts(self) -> tuple[list[Expr], Expr, Expr]:
        given = [p.symbol for p in self.parameters]
        count = len(self.standard.domains)
        return given[:count], given[count] if len(given) > count + 1 else ZERO, given[-1]

    def law(self) -> Law:
        shapes, loc, scale = self._parts()
        low, high = (
            None if end is None else loc + scale * end for end in (self.ends.low, self.ends.high)
        )
        if low is None and high is None:
            line = Line(T).shift(-loc).stretch(1 / scale)
        else:
            line = Line(T).shift(((low is None) - (high is None)) * log(scale))
        law = standard_law(self.standard, self.name, self.ends, shapes)
        return Law(Support(low, high), law.p.on(line, {}), law.constraints)

    def display(self) -> Display:
        shapes, loc, scale = self._parts()
        name = self.name.removesuffix(_WITH_LOC)
        slots = ", ".join(f"{{{i}}}" for i in range(1 + len(shapes)))

        def call(function: str, slope: Template | None = None) -> Template:
            latex = upright(f"{name}.{function}").replace("{", "{{").replace("}", "}}")
            return Template(f"{name}.{function}({slots})", rf"{latex}\left({slots}\right)", slope)

        return Display(call("cdf", call("pdf"))((X - loc) / scale, *shapes))


@attrs.frozen
class _Variable:
    """One of SciPy's newer random variables, with the methods of the older kind."""

    variable: Any

    def support(self) -> Any:
        return self.variable.support()

    def logpdf(self, x: Array) -> Any:
        return self.variable.logpdf(x)

    def logcdf(self, x: Array) -> Any:
        return self.variable.logcdf(x)

    def logsf(self, x: Array) -> Any:
        return self.variable.logccdf(x)


def _shape_names(dist: Any) -> list[str]:
    return re.findall(r"\w+", getattr(dist, "shapes", None) or "")


def _domains(dist: Any) -> tuple[Domain, ...]:
    """SciPy's own domains; for a subclass that declares none, what its test of shapes allows."""
    count = len(_shape_names(dist))
    try:
        declared = [(*map(float, i.endpoints), *i.inclusive) for i in dist._shape_info()]
    except AttributeError:
        declared = []
    if len(declared) == count:
        return tuple(
            Domain(low, high, bool(left) and low > -math.inf, bool(right) and high < math.inf)
            for low, high, left, right in declared
        )
    draws = np.random.default_rng(0).normal(0, 2, (count, TRIALS * 2**count))
    accepted = draws[:, ~np.isnan(dist.support(*draws)[0])]
    return tuple(real if (row < 0).any() else positive for row in accepted)


def _end(
    standard: Standard, which: int, shapes: list[Expr], draws: Array, at: Array
) -> Expr | None:
    if not standard.finite[which]:
        return None
    if (at == at[0]).all():
        return as_expr(at[0])
    same = (shape for shape, row in zip(shapes, draws, strict=True) if (row == at).all())
    return next(same, SupportEnd(standard, which)(ZERO, *shapes))


def _check_not_circular(standard: Standard, name: str, shapes: Array) -> None:
    with np.errstate(all="ignore"):
        has_cdf = standard.overrides("_cdf")
        above_one = has_cdf and standard.log_tail("cdf", np.array([20.0]), *shapes)[0] > 0.1
    if above_one:
        raise FamilyError(
            f"The cdf of {name} rises above 1, so it is no law on the line. For a law on the "
            "circle, use its form on one turn."
        )


def _baseline(
    source: Any, name: str, with_loc: bool, settings: Settings = (), held: _Held = ()
) -> Family:
    standard = Standard(source, (), (False, False), settings, held)
    with np.errstate(all="ignore"), silenced():
        domains = standard.without_held(_domains(standard.dist))
        standard = attrs.evolve(standard, domains=tuple(domains))
        draws, low, high = trial_ends(standard)
    finite = bool(np.isfinite(low).all()), bool(np.isfinite(high).all())
    standard = attrs.evolve(standard, finite=finite)
    if not any(finite):
        _check_not_circular(standard, name, draws[:, :1])
    names = unused_names(standard.without_held(_shape_names(standard.dist)), ("x", "G", "pi"))
    shapes = [symbol(n) for n in names]
    lifetime = bool((low >= 0).all())
    placing = [Parameter("loc", real)] * (with_loc or not lifetime) + [Parameter("scale", positive)]
    step = SciPyBaseline(
        name=name + _WITH_LOC * (with_loc and lifetime),
        parameters=(*map(Parameter, names, standard.domains), *placing),
        standard=standard,
        ends=Support(*(_end(standard, i, shapes, draws, at) for i, at in enumerate((low, high)))),
        doc=f"SciPy's {name.rpartition('.')[2]}, with numerical derivatives.",
    )
    return Family(Model.of(step))


@functools.cache
def _stock(name: str, with_loc: bool) -> Family:
    return _baseline(name, PREFIX + name, with_loc)


def _settings(dist: Any) -> Settings:
    """The options that were changed on this instance, such as a parameterization."""
    kind = type(dist)
    changed = (
        (name, value)
        for name, value in sorted(vars(dist).items())
        if not name.startswith("_") and hasattr(kind, name)
    )
    return tuple((name, value) for name, value in changed if value != getattr(kind, name))


def _family(dist: Any, with_loc: bool, held: _Held = ()) -> Family:
    stock: Any = getattr(scipy_stats(), str(dist.name), None)
    is_stock = type(stock) is type(dist) and (stock.a, stock.b) == (dist.a, dist.b)
    settings = _settings(dist) if is_stock else ()
    if is_stock and not settings and not held:
        return _stock(dist.name, with_loc)
    # It must not take a name that the text form would read as one of SciPy's own.
    changes = [*settings, *((_shape_names(dist)[place], value) for place, value in held)]
    words = ["custom", str(dist.name), *(f"{name}_{value}" for name, value in changes)]
    name = re.sub(r"\W", "_", "_".join(words).replace("_-", "_minus_"))
    return _baseline(dist.name if is_stock else dist, name, with_loc, settings, held)


def _infinite_shapes(frozen: Any, shapes: list[Any]) -> _Held:
    """The shapes that are infinite, if SciPy has a law there, as it has for truncnorm(0, inf)."""
    held = tuple(
        (place, float(value))
        for place, value in enumerate(shapes)
        if np.ndim(value) == 0 and value in (math.inf, -math.inf)
    )
    with np.errstate(all="ignore"), silenced():
        return held if held and np.isfinite(frozen.logpdf(frozen.median())).all() else ()


def _check_scaling(frozen: Any, shapes: list[Any], origin: Any, scale: Any) -> None:
    """A class with a `cdf` of its own may give loc and scale another meaning than ours."""
    dist = frozen.dist
    if type(dist).cdf is scipy_stats().rv_continuous.cdf:
        return
    with np.errstate(all="ignore"), silenced():
        same = np.allclose(frozen.cdf(np.add(origin, scale)), dist.cdf(1, *shapes), equal_nan=True)
    if not same:
        raise FamilyError(
            f"At these shapes, SciPy's {dist.name} is not its standard form moved by loc and "
            "stretched by scale, which is all that genfam can take. Write the law in a "
            "parameterization in which it is."
        )


def _frozen(frozen: Any, dist: Any, with_loc: bool) -> Distribution:
    names = [*_shape_names(dist), "loc", "scale"]
    given = dict(zip(names, frozen.args, strict=False)) | frozen.kwds
    *shapes, origin, scale = (({"loc": 0, "scale": 1} | given)[name] for name in names)
    held = _infinite_shapes(frozen, shapes)
    family = _family(dist, with_loc or bool(np.any(origin)), held)
    free = [value for place, value in enumerate(shapes) if place not in dict(held)]
    result = family(*free, *[origin] * ("loc" in family.parameters), scale)
    _check_scaling(frozen, shapes, origin, scale)
    return result


def named(text: str) -> Family:
    """The baseline whose text is "scipy.NAME" or "scipy.NAME.loc"."""
    stats, name = scipy_stats(), text.removeprefix(PREFIX).removesuffix(_WITH_LOC)
    known = [n for n, value in vars(stats).items() if isinstance(value, stats.rv_continuous)]
    if name not in known:
        raise FamilyError(
            f"SciPy has no continuous distribution named {name!r}.{suggestion(name, known)}"
        )
    return _family(getattr(stats, name), text.endswith(_WITH_LOC))


class _Unfrozen(Protocol):
    """A SciPy distribution whose parameters have no values yet."""

    @property
    def freeze(self) -> object: ...


@overload
def from_scipy(distribution: _Unfrozen, *, loc: bool = False) -> Family: ...  # type: ignore[overload-overlap]
@overload
def from_scipy(distribution: object, *, loc: bool = False) -> Distribution: ...


def from_scipy(distribution: Any, *, loc: bool = False) -> Family | Distribution:
    """A `Family` from a continuous SciPy distribution, or a `Distribution` from a frozen one.

    Derivatives are numerical, and there is no high-precision form.

    Parameters
    ----------
    distribution
        Such as `stats.gamma`, `stats.gamma(2)` or `stats.Normal(mu=0, sigma=1)`.
    loc
        A law that is never negative keeps its origin at 0 and has no loc, unless this is true.

    Returns
    -------
    Family or Distribution
        Its parameters are SciPy's shapes, then loc and scale.

    Examples
    --------
    >>> from scipy import stats
    >>> from_scipy(stats.burr12), from_scipy(stats.t)
    (<Family scipy.burr12: c, d, scale>, <Family scipy.t: df, loc, scale>)
    >>> print(round(from_scipy(stats.expon(scale=4)).hazard(7), 6))
    0.25
    """
    continuous = scipy_stats().rv_continuous
    if isinstance(distribution, continuous):
        return _family(distribution, loc)
    if isinstance(dist := getattr(distribution, "dist", None), continuous):
        return _frozen(distribution, dist, loc)
    kinds = {kind.__name__ for kind in type(distribution).__mro__}
    if {"ContinuousDistribution", "Mixture"} & kinds and not np.ndim(distribution.support()[0]):
        family = _baseline(_Variable(distribution), "custom_variable", loc)
        return family(*[0] * ("loc" in family.parameters), 1)
    raise FamilyError(
        "from_scipy takes a continuous SciPy distribution, such as scipy.stats.gamma, "
        f"scipy.stats.gamma(2) or scipy.stats.Normal(mu=0, sigma=1); got {distribution!r:.80}."
    )
