"""Calling one plugin's implementation of a hook, in the same way under every version of pluggy.

pluggy calls all plugins at once, so that one failure would lose every result.
"""

from __future__ import annotations

import inspect
from collections.abc import Mapping
from typing import Any

import pluggy


def is_wrapper(implementation: pluggy.HookImpl) -> bool:
    """Whether it yields, to be given the results of the others."""
    return bool(implementation.wrapper or implementation.hookwrapper)


def call(implementation: pluggy.HookImpl, arguments: Mapping[str, Any]) -> Any:
    """Pass each argument that it names. Before 1.7, pluggy passes none that has a default."""
    function, required = implementation.function, implementation.argnames
    optional = inspect.signature(function).parameters.keys() - required
    return function(
        *(arguments[name] for name in required),
        **{name: value for name, value in arguments.items() if name in optional},
    )


def call_wrapper(
    implementation: pluggy.HookImpl, arguments: Mapping[str, Any], results: list[list[Any]]
) -> Any:
    """What a wrapper makes of the results, of which it is given a copy."""
    copy = [list(result) for result in results]
    outcome = pluggy.Result(copy, None)  # what the older kind of wrapper is given, and changes
    steps = call(implementation, arguments)
    try:
        next(steps)
    except StopIteration:
        raise TypeError("a wrapper must yield") from None
    try:
        steps.send(copy if implementation.wrapper else outcome)
    except StopIteration as end:
        return end.value if implementation.wrapper else outcome.get_result()
    raise TypeError("a wrapper must yield only once")
