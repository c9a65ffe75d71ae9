"""A column of causes of failure, which can also say which rows are censored."""

from __future__ import annotations

import attrs
import numpy as np

from genfam.data.causes import as_cause
from genfam.errors import DataError
from genfam.files import kept
from genfam.files.body import Body
from genfam.files.events import RUNNING_WORD, code_of
from genfam.files.lifetimes import Lifetimes
from genfam.files.names import FLAGS
from genfam.files.options import flag
from genfam.symbolic.expr import Array

_ADD_SURVIVORS = {"suspension_times", "withdrawals", "at_risk"}
"""The roles by which one line gives both failures and units that were still running."""


def _may_mean_censored(code: float | str) -> bool:
    text = str(code)
    return code == 0 or text.startswith("cens") or bool(RUNNING_WORD.fullmatch(text))


def _without_cause(body: Body, column: int, spellings: dict[float | str, str]) -> set[float | str]:
    """The codes that mean still running, where nothing else in the file says which units are."""
    options, name = body.options, body.layout.labels([column])
    running, failed = (set(map(code_of, codes)) for codes in (options.suspension, options.failure))
    for code in (*options.suspension, *options.failure):
        if code_of(code) not in spellings and str(code).strip():
            raise DataError(f"The cause in {name} is never {code!r}.")
    for other, cell in spellings.items():
        if _may_mean_censored(other) and other not in running | failed:
            raise DataError(
                f"The cause {cell!r} in {name} may mean that the unit had not failed. If so, use "
                f"{flag('suspension', cell)}; if it is a cause, {flag('failure', cell)}."
            )
    return running | {"none"} - failed


def with_causes(body: Body, column: int, found: Lifetimes) -> tuple[Lifetimes, Array]:
    """The observations, and the cause of each or None.

    If nothing else marks the censored rows, they are those without a cause. Otherwise a code that
    only censored rows have, such as 0, is no cause.
    """
    causes = [as_cause(value) for value in kept.values_of(body, column, found.row)]
    code = {cause: code_of(cause) for cause in dict.fromkeys(causes) if cause is not None}
    running = found.upper == np.inf
    if running.any() or body.roles.keys() & FLAGS:
        of_failures = {c for c, censored in zip(causes, running, strict=True) if not censored}
        none = np.array([cause not in of_failures for cause in causes])
        none = running if body.roles.keys() & _ADD_SURVIVORS else none
    else:
        codes = _without_cause(body, column, {c: str(cause) for cause, c in code.items()})
        none = np.array([cause is None or code[cause] in codes for cause in causes])
        exact = found.lower == found.upper
        found = attrs.evolve(found, upper=np.where(none & exact, np.inf, found.upper))
    return found, np.where(none, np.array(None), np.array(causes, dtype=object))
