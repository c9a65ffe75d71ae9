"""The DATA argument, and the flags that say how to read it."""

from __future__ import annotations

import contextlib
import os
from collections.abc import Callable, Collection, Iterator
from typing import Any, TypeVar, get_args

import attrs
import click

from genfam import datasets
from genfam.cli.schemes import scheme_from
from genfam.data.sample import Sample
from genfam.errors import DataError, listing, suggestion
from genfam.files.options import DateOrder, Inspected, Unit, WithdrawnAt
from genfam.symbolic.expr import Array
from genfam.tables import printable

Command = TypeVar("Command", bound=Callable[..., Any])

_COLUMNS = {
    "column": "the times",
    "event": "the events: 1, true or yes for a failure; or marks or kinds of censoring",
    "censored": "the censoring: 1, true or yes for a right-censored time",
    "left-censored": "the censoring: 1, true or yes for a value below a limit",
    "entry": "the entry times, for left truncation",
    "cutoff": "the times by which units had to end to be seen, for right truncation",
    "weight": "how often each row occurred; in a life table, of the failures",
    "lower": "the lower ends of intervals",
    "upper": "the upper ends of intervals",
    "suspension-times": "the times of other units, which were still running",
    "withdrawals": "a life table's counts of units that left without failing",
    "at-risk": "a life table's counts of units at risk",
    "start-date": "the dates on which units started",
    "end-date": "the dates on which units failed",
}
_CODES = {
    "failure": "An event value that means a failure.",
    "suspension": "An event value that means still running.",
    "left-code": "An event value that means left-censored.",
    "open-end": "A code, such as -1, for an open end.",
}
_CHOICES = {
    "withdrawn-at": (WithdrawnAt, "When in its interval a withdrawn unit left."),
    "inspected": (Inspected, "Failures were only found at their times."),
    "unit": (Unit, "The unit of the times between dates; days by default."),
    "date-order": (DateOrder, "The order of day, month and year."),
}
_OPTIONS = [
    *(
        click.option(f"--{role}", metavar="NAME", help=f"The column of {what}.")
        for role, what in _COLUMNS.items()
    ),
    *(
        click.option(f"--{name}", metavar="VALUE", multiple=True, help=text)
        for name, text in _CODES.items()
    ),
    *(
        click.option(f"--{name}", type=click.Choice(get_args(choices)), help=text)
        for name, (choices, text) in _CHOICES.items()
    ),
    click.option(
        "--scheme",
        metavar="SCHEME",
        help="The test's censoring scheme, such as 'type2(n=20, failures=12)' or "
        "'progressive(2, 0*14, 3)'. DATA may then hold the failures alone.",
    ),
    click.option("--until", metavar="WHEN", help="When watching ended: a date, time or column."),
    click.option("--ignore", metavar="NAME", multiple=True, help="A column to leave out."),
    click.option(
        "--skip", metavar="LINES", multiple=True, help="Lines to leave out: 52, 60-70 or 60-."
    ),
    click.option("--header", metavar="LINE", type=int, help="The line of the header; 0 for none."),
    click.option("--flat", is_flag=True, help="Every number in the file is a time."),
    click.option("--drop-missing", is_flag=True, help="Leave out rows with missing values."),
]
_TEXT_OPTIONS = [
    click.option("--decimal", metavar="MARK", help="The decimal mark, . or ,"),
    click.option("--delimiter", metavar="MARK", help="What separates the columns."),
    click.option("--encoding", metavar="NAME", help="The text encoding, such as cp1252."),
    click.option("--sheet", metavar="NAME", help="The sheet of a workbook."),
]


def text_options(command: Command) -> Command:
    """Give a command the flags that say how a file is written."""
    for option in reversed(_TEXT_OPTIONS):
        command = option(command)
    return command


def reading_options(command: Command) -> Command:
    """Give a command the flags that say how to read data, which it passes on to `opened`."""
    for option in reversed(_OPTIONS + _TEXT_OPTIONS):
        command = option(command)
    return command


def data_options(command: Command) -> Command:
    """Give a command DATA and its flags."""
    return click.argument("data")(reading_options(command))


@attrs.frozen
class DataSource:
    """A sample, and one sentence on where it came from."""

    sample: Sample
    name: str
    description: str
    locate: Callable[[str], str] = str
    """Rewrites a message about a row as one about a line of the file."""
    variable: str = ""
    """The header of the times, if they have one."""
    causes: Array | None = None
    """Each row's cause of failure, if a column of them was named."""
    covariates: dict[Any, Array] = attrs.field(factory=dict)
    """The other columns that were asked for; all of a bundled set's."""


def _source(data: str, flags: dict[str, Any], keep: Collection[str]) -> DataSource:
    if data == "-" or (
        os.path.exists(data) and not (os.path.isdir(data) and data in datasets.names())
    ):
        from genfam.files.table import is_header, read_table  # noqa: PLC0415  Slow to load.

        table = read_table(data, keep=list(keep), **flags)
        name, header = "standard input" if data == "-" else data, table.columns.get("time", "")
        variable = header if is_header(header) else ""
        return DataSource(
            table.sample, name, table.describe(), table.locate, variable, table.causes, table.kept
        )
    if data not in datasets.names():
        hint = suggestion(data, datasets.names()) or " `genfam list` shows the bundled sets."
        raise DataError(f"There is no file or bundled data set named {data!r}.{hint}")
    cause, causes = flags.get("cause"), None
    if cause is not None:
        if cause not in (others := datasets.covariates(data)):
            raise DataError(f"{data} has no column {cause!r}. It has {listing(others)}.")
        flags, causes = flags | {"cause": None}, others[cause]
    covariates = datasets.covariates(data) if keep else {}
    if keep:
        flags = flags | {"drop_missing": False}
    if given := [
        name for name, value in flags.items() if value not in (None, ()) and value is not False
    ]:
        raise DataError(
            f"--{given[0].replace('_', '-')} is for files, and {data} is a bundled data set."
        )
    about = datasets.info(data)
    description = f"{data}: {about.description}. Source: {about.source}."
    return DataSource(about.load(), data, description, causes=causes, covariates=covariates)


@contextlib.contextmanager
def opened(
    data: str, flags: dict[str, Any], *, as_json: bool, keep: Collection[str] = ()
) -> Iterator[DataSource]:
    """Read DATA. Errors about its rows name lines; and with JSON, what was read goes to stderr.

    `keep` names the columns that are covariates.
    """
    text = flags.get("scheme")
    source = _source(data, {name: value for name, value in flags.items() if name != "scheme"}, keep)
    try:
        if text is not None:
            sample = scheme_from(text).sample(source.sample)
            description = f"{source.description} With its scheme, the sample is of {sample}."
            source = attrs.evolve(source, sample=sample, description=description)
        yield source
    except DataError as error:
        raise DataError(source.locate(str(error))) from None
    if as_json:
        click.echo(printable(source.description), err=True)
