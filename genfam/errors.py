"""The exceptions and warnings that genfam raises."""

from __future__ import annotations

import difflib
import os
import sys
import warnings
from collections.abc import Iterable


class GenfamError(ValueError):
    """Bad input of any kind. The message names the culprit."""


class ParameterError(GenfamError):
    """A parameter is missing, unknown or outside its domain."""


class DataError(GenfamError):
    """The data cannot be read, or cannot be used for what was asked."""


class FamilyError(GenfamError):
    """A name is unknown, a text is malformed, or a composition is impossible."""


class FormulaError(GenfamError):
    """A plugin's formula cannot be handled, or is not a distribution."""


class FitWarning(UserWarning):
    """A fit is not a regular maximum, or an inference from it is doubtful."""


class AccuracyWarning(UserWarning):
    """A number could not be computed to its usual accuracy."""


class DataWarning(UserWarning):
    """The data were read, but perhaps not as they were meant."""


class PluginWarning(UserWarning):
    """A plugin could not be loaded, or its name was taken."""


def suggestion(name: str, known: Iterable[str]) -> str:
    """Return " Did you mean ...?" for the nearest known name, or nothing."""
    by_lower_case = {candidate.lower(): candidate for candidate in known}
    nearest = difflib.get_close_matches(name.lower(), by_lower_case, n=1)
    return f" Did you mean {by_lower_case[nearest[0]]!r}?" if nearest else ""


def listing(words: Iterable[str]) -> str:
    """Join words as a sentence would: "a, b and c"."""
    *first, last = list(words) or ["none"]
    return f"{', '.join(first)} and {last}" if first else last


def reason_of(error: Exception) -> str:
    """An error's message, with its type first unless it is one of ours."""
    return str(error) if isinstance(error, GenfamError) else f"{type(error).__name__}: {error}"


def warn(message: str, category: type[Warning]) -> None:
    """Warn at the first caller outside genfam, however deep the call is."""
    package = os.path.dirname(__file__) + os.sep
    frame, level = sys._getframe(), 1
    while frame.f_back is not None and frame.f_code.co_filename.startswith(package):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)
