"""The conformance kit: small named checks that a baseline or a generator should pass."""

from __future__ import annotations

import importlib
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from genfam.api.family import Family
from genfam.api.generator import Generator
from genfam.errors import FamilyError, GenfamError, listing, suggestion
from genfam.registry import text
from genfam.registry.chains import plugin_from
from genfam.silence import silenced
from genfam.testing import checks as _functions
from genfam.testing import fitting as _fitting
from genfam.testing.reference import NoReferenceError
from genfam.testing.report import Report, Result
from genfam.testing.subject import Subject

__all__ = ["CHECKS", "Report", "Result", "check", "parametrize_with_checks"]

_CHECKS: dict[str, Callable[[Subject], str]] = {
    function.__name__: function
    for function in (
        _functions.limits,
        _functions.monotone,
        _functions.density,
        _functions.quantiles,
        _functions.lower_tail,
        _functions.upper_tail,
        _functions.derivatives,
        _functions.special_cases,
        _fitting.fit,
        _fitting.redundancy,
    )
}
CHECKS = tuple(_CHECKS)
"""The names of the checks, in the order in which they run."""


def _subject(plugin: Family | Generator | str, baseline: Family | str | None) -> Subject:
    found = plugin_from(plugin) if isinstance(plugin, str) else plugin
    if not isinstance(found, Family | Generator):
        raise FamilyError(
            f"Only a family, a generator or the text of one can be checked; got {plugin!r:.100}."
        )
    if baseline is not None and isinstance(found, Family):
        raise FamilyError(f"Only a generator is checked on a baseline, and {found} is a family.")
    return Subject(found, None if baseline is None else text.family(baseline))


def _names(checks: Iterable[str] | None) -> list[str]:
    names = list(CHECKS if checks is None else [checks] if isinstance(checks, str) else checks)
    for name in names or [""]:
        if name not in CHECKS:
            raise GenfamError(
                f"No check is named {name!r}.{suggestion(str(name), CHECKS)} "
                f"The checks are {listing(CHECKS)}."
            )
    return names


def _run(name: str, subject: Subject) -> Result:
    try:
        with np.errstate(all="ignore"), silenced():
            return Result(name, "passed", _CHECKS[name](subject))
    except _functions.Outcome as outcome:
        return Result(name, outcome.status, str(outcome))
    except NoReferenceError as reason:
        return Result(name, "skipped", str(reason))
    except GenfamError as error:
        return Result(name, "failed", str(error))
    except Exception as error:
        return Result(name, "failed", f"{type(error).__name__}: {error}")


def check(
    plugin: Family | Generator | str,
    baseline: Family | str | None = None,
    *,
    checks: Iterable[str] | None = None,
) -> Report:
    """Run the checks, or those named, on a family or a generator. A fault never raises.

    A generator is tried on `baseline`, or else on three of the kit's own.

    >>> import genfam as gf
    >>> @gf.baseline(gives="cumulative_hazard")
    ... def stops_short(x):
    ...     return 1 - gf.formula.exp(-x)
    >>> print(check(stops_short)["limits"].detail)
    the cdf of stops_short tends to 0.632121 at the upper end of the support, and not to 1
    """
    subject = _subject(plugin, baseline)
    return Report(str(subject.plugin), tuple(_run(name, subject) for name in _names(checks)))


def parametrize_with_checks(
    *plugins: Family | Generator | str,
    baseline: Family | str | None = None,
    checks: Iterable[str] | None = None,
) -> Any:
    """A pytest decorator that makes one case of each check of each plugin.

    The test takes an argument named `check`, and calls it::

        @parametrize_with_checks(my_baseline, my_generator)
        def test_conformance(check):
            check()
    """
    pytest, names = importlib.import_module("pytest"), _names(checks)

    def case(name: str, subject: Subject) -> Any:
        def run() -> None:
            result = _run(name, subject)
            if result.status == "skipped":
                pytest.skip(result.detail)
            if not result:
                pytest.fail(result.detail, pytrace=False)

        return pytest.param(run, id=f"{subject.plugin}-{name}")

    subjects = [_subject(plugin, baseline) for plugin in plugins]
    return pytest.mark.parametrize("check", [case(n, s) for s in subjects for n in names])
