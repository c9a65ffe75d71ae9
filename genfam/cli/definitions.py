"""The option with which a command takes formulas as text."""

from __future__ import annotations

import click

from genfam.model.steps import Definition
from genfam.registry import definitions


def _put_in_force(ctx: click.Context, _: click.Parameter, texts: tuple[str, ...]) -> None:
    ctx.with_resource(definitions.in_force(map(Definition, texts)))


define_option = click.option(
    "--define",
    metavar="TEXT",
    multiple=True,
    expose_value=False,
    callback=_put_in_force,
    help='A generator or baseline of your own, such as "mine(G, a) = G^a". It may be repeated.',
)
