"""`genfam describe` and `genfam sample`."""

from __future__ import annotations

import os
from collections.abc import Sequence
from typing import Any, cast

import click
import numpy as np

from genfam.api.distribution import Distribution
from genfam.api.family import Family
from genfam.api.fit import Fit
from genfam.cli.data import Command
from genfam.cli.definitions import define_option
from genfam.cli.output import echo_json, json_option
from genfam.errors import AccuracyWarning, FamilyError, FitWarning, ParameterError, listing, warn
from genfam.io.loading import load
from genfam.properties.shape import HazardShape
from genfam.registry import text
from genfam.status import NO_MAXIMUM, Status
from genfam.studies.competing_risks import CompetingRisksFit
from genfam.tables import Table, printable

_DRAWS_A_BLOCK = 100_000


def model_options(command: Command) -> Command:
    """Give a command EXPR, NAME=VALUE pairs and their flags, which it passes on to `chosen`."""
    for option in (
        click.option(
            "--param", "params", metavar="NAME=VALUE", multiple=True, help="A parameter's value."
        ),
        click.option("--model", metavar="EXPR", help="The same as the argument EXPR."),
        click.argument("words", metavar="EXPR [NAME=VALUE]...", nargs=-1),
    ):
        command = option(command)
    return command


def _saved(path: str) -> Distribution:
    if not isinstance(fit := load(path), Fit | CompetingRisksFit):
        hint = " Use genfam predict." if hasattr(fit, "effects") else ""
        raise ParameterError(
            f"{path} holds a {type(fit).__name__}, which has no one distribution.{hint}"
        )
    if fit.status != Status.CONVERGED:
        verdict = ", so its values are not estimates" if fit.status in NO_MAXIMUM else ""
        sentences = [f"The fit in {path} has status {fit.status}{verdict}.", *fit.notes]
        warn(printable(" ".join(sentences)), FitWarning)
    return fit.distribution


def chosen(words: Sequence[str], model: str | None, params: Sequence[str]) -> Family | Distribution:
    """What a text or a saved fit describes: a distribution, unless some values are missing."""
    if model is None and not words:
        raise click.UsageError(
            'Give a family, such as "weibull(shape=2, scale=1)", or a saved fit.'
        )
    expression, *pairs = [*([] if model is None else [model]), *words, *params]
    values: dict[str, Any] = {}
    for pair in pairs:
        name, equals, value = (part.strip() for part in pair.partition("="))
        if not equals or name in values:
            raise ParameterError(f"Give each value once, as NAME=VALUE; got {pair!r}.")
        values[name] = value
    if os.path.isfile(expression):
        saved = _saved(expression)
        return saved.family(**saved.params | values)
    if expression.lower().endswith(".json"):
        raise FamilyError(f"There is no file {expression}.")
    family = text.family(expression)
    return family(**values) if values.keys() == set(family.parameters) else family.fix(**values)


def distribution(words: Sequence[str], model: str | None, params: Sequence[str]) -> Distribution:
    """The same, where every value is needed."""
    found = chosen(words, model, params)
    if isinstance(found, Family):
        raise ParameterError(
            f"{found} needs a value for {listing(found.parameters)}. Add "
            f"{found.parameters[0]}=VALUE and so on."
        )
    return found


def _property(d: Distribution, name: str) -> float:
    try:
        return float(getattr(d, name)())
    except FamilyError:  # not defined for a law with mass at infinity
        if d.sf(np.inf) > 0:
            return np.nan
        raise


def _properties(d: Distribution) -> dict[str, Any]:
    shape = cast(HazardShape, d.hazard_shape())
    names = "mean median std var coefficient_of_variation skewness kurtosis entropy"
    names += " bowley_skewness moors_kurtosis"
    return {
        "support": list(d.support()),
        **({"mass_at_infinity": float(mass)} if (mass := d.sf(np.inf)) > 0 else {}),
        **{name: _property(d, name) for name in names.split()},
        "quartiles": d.ppf([0.25, 0.5, 0.75]).tolist(),
        "modes": np.ravel(d.modes()).tolist(),
        "hazard_shape": str(shape),
        "hazard_turning_points": np.ravel(shape.turning_points).tolist(),
    }


def _shown(value: Any) -> str:
    if isinstance(value, list):
        return ", ".join(map(_shown, value)) or "none"
    return value if isinstance(value, str) else f"{value:.10g}"


@click.command()
@model_options
@define_option
@click.option("--latex", is_flag=True, help="Print only the cdf, as LaTeX.")
@json_option
def describe(latex: bool, as_json: bool, **model: Any) -> None:
    """Print the formula and properties of a distribution, or of a saved fit.

    While some parameters have no value, it prints the formula and their domains.

    \b
    Example:
      genfam describe "exponentiated(weibull)" shape=3 scale=1 a=0.2
    """
    found = chosen(**model)
    family = found if isinstance(found, Family) else found.family
    head = {"family": str(family), "formula": family.formula(), "latex": family.latex()}
    heading = [str(found), *family.formula().splitlines()]
    if latex:
        click.echo(family.latex())
    elif isinstance(found, Family):
        domains = {name: str(domain) for name, domain in family.domains.items()}
        note = f"For its properties, give each a value, as in {family.parameters[0]}=1."
        echo_json(head | {"parameters": domains}) if as_json else click.echo(
            Table(("parameter", "domain"), list(domains.items()), heading, [note])
        )
    elif as_json:
        echo_json(head | {"params": family.fixed | found.params} | _properties(found))
    else:
        rows = [
            (name.replace("_", " "), _shown(value)) for name, value in _properties(found).items()
        ]
        click.echo(Table(("property", "value"), rows, heading))


@click.command()
@model_options
@define_option
@click.option(
    "-n", "--size", type=click.IntRange(0), default=10, show_default=True, help="How many values."
)
@click.option("--rng", "--seed", type=click.IntRange(0), help="A seed, for repeatable values.")
@json_option
def sample(size: int, rng: int | None, as_json: bool, **model: Any) -> None:
    """Print random values from a distribution or a saved fit, one a line.

    \b
    Example:
      genfam sample "weibull(shape=2, scale=1)" -n 5 --rng 0
    """
    d, source = distribution(**model), np.random.default_rng(rng)
    if as_json:
        draws = d.rvs(size, source)
        echo_json(draws)
        infinite = int(np.isinf(draws).sum())
    else:
        infinite = 0
        for done in range(0, size, _DRAWS_A_BLOCK):
            draws = d.rvs(min(_DRAWS_A_BLOCK, size - done), source)
            click.echo("\n".join(map(repr, draws.tolist())))
            infinite += int(np.isinf(draws).sum())
    if infinite and not d.sf(np.inf) > 0:  # a unit that is cured lives for ever
        warn(
            "The tail reaches past the largest floating-point number. Values printed as "
            f"{'null' if as_json else 'inf'}: {infinite} of {size}.",
            AccuracyWarning,
        )
