"""Reading an author's Python function as a formula, by calling it once on symbols."""

from __future__ import annotations

import inspect
import keyword
import re
import sys
import traceback
from collections.abc import Callable, Iterable, Mapping, Sequence
from types import FrameType
from typing import Any

from genfam.errors import FormulaError, GenfamError, ParameterError, listing, suggestion
from genfam.model.parameters import Domain, Parameter
from genfam.symbolic.expr import Expr, UnknownFunctionError

PLUGIN_NAME = r"[^\W\d]\w*(?:[.-]\w+)*"
_RESERVED = ("x", "G", "pi")


def check_plugin_name(name: str) -> None:
    """Refuse a name that the text form could not read back."""
    if not isinstance(name, str) or not re.fullmatch(PLUGIN_NAME, name):
        raise FormulaError(
            f"{name!r} cannot name a plugin. Use letters, digits and _, with . or - between them."
        )


def check_names(names: Sequence[str]) -> None:
    """Refuse names that cannot be those of parameters."""
    for name in names:
        if (
            not isinstance(name, str)
            or not name.isidentifier()
            or keyword.iskeyword(name)
            or name in _RESERVED
        ):
            raise ParameterError(
                f"{name!r} cannot name a parameter. Use a Python name other than "
                f"{listing(_RESERVED)}."
            )
        if names.count(name) > 1:
            raise ParameterError(f"Two parameters would be named {name}.")


def argument_names(function: Callable[..., Any], declared: Iterable[str] = ()) -> list[str]:
    """The names of a function's arguments, among which must be all of `declared`."""
    if not callable(function):
        raise FormulaError(f"A formula must be a function; got {function!r}.")
    arguments = inspect.signature(function).parameters.values()
    if any(a.kind not in (a.POSITIONAL_ONLY, a.POSITIONAL_OR_KEYWORD) for a in arguments):
        raise FormulaError("A formula must name each of its arguments, with no * or **.")
    names = [a.name for a in arguments]
    for name in declared:
        if name not in names:
            raise FormulaError(
                f"{name} is declared, but the formula has no such "
                f"argument.{suggestion(name, names)}"
            )
    return names


def parameters(
    names: Sequence[str], domains: Mapping[str, Any], owner: str
) -> tuple[Parameter, ...]:
    """The parameters of these names, each of which must have a domain."""
    check_names(names)
    for name in names:
        if not isinstance(domains.get(name), Domain):
            raise FormulaError(
                f"The parameter {name} of {owner} needs a domain, such as {name}=gf.positive or "
                f"{name}=gf.real."
            )
    return tuple(Parameter(name, domains[name]) for name in names)


def _as_written(
    error: Exception, standardisations: Sequence[FrameType], modules: Sequence[str]
) -> str | None:
    """The author's name for the function that failed, which may not be that of the ufunc in it."""
    libraries = [
        i for i, name in enumerate(modules) if name.partition(".")[0] in ("numpy", "scipy")
    ]
    if libraries:
        return standardisations[libraries[0]].f_code.co_name
    if isinstance(error, UnknownFunctionError):
        caller = next(
            f
            for f, name in zip(standardisations[::-1], modules[::-1], strict=True)
            if name != Expr.__module__
        )
        places = [vars(sys.modules[m]) for m in ("numpy", "scipy.special")] + [caller.f_globals]
        for name in caller.f_code.co_names:
            if any(getattr(place.get(name), "__name__", None) == error.args[0] for place in places):
                return name
    return None


def call(function: Callable[..., Any], args: Iterable[Any]) -> Any:
    """Call an author's function, and explain what goes wrong when it is not a formula."""
    try:
        return function(*args)
    except (TypeError, AttributeError, ValueError, ArithmeticError) as error:
        standardisations = [
            standardisation for standardisation, _ in traceback.walk_tb(error.__traceback__)
        ]
        modules = [
            standardisation.f_globals.get("__name__", "") for standardisation in standardisations
        ]
        if any(module.startswith("scipy.stats") for module in modules):
            raise FormulaError(
                "A formula cannot call scipy.stats. Write its cdf with ndtr, gammainc or betainc "
                "from genfam.formula, or pass the distribution to gf.from_scipy or gf.t_x."
            ) from None
        if called := _as_written(error, standardisations, modules):
            raise UnknownFunctionError(called) from None
        if isinstance(error, GenfamError):
            raise
        raise FormulaError(
            f"The formula of {getattr(function, '__name__', function)} could not be traced: "
            f"{error}. Its arguments are symbols, not arrays. Write it with arithmetic and the "
            "functions in genfam.formula, or NumPy's of the same names."
        ) from error
