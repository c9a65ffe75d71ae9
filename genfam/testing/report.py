"""What the conformance kit found."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any, Literal, TypeAlias

import attrs

from genfam.errors import GenfamError, listing

Status: TypeAlias = Literal["passed", "failed", "noted", "skipped"]


@attrs.frozen
class Result:
    """The outcome of one check, and the reason for it.

    "noted" is something to know that is no fault. "skipped" means that the check cannot apply.
    """

    name: str
    status: Status
    detail: str

    @property
    def passed(self) -> bool:
        """Whether the check found no fault."""
        return self.status != "failed"

    def __bool__(self) -> bool:
        return self.passed


@attrs.frozen(repr=False)
class Report:
    """The results for one plugin. It is true if none failed, and `report[name]` is one of them."""

    plugin: str
    results: tuple[Result, ...]

    @property
    def failures(self) -> tuple[Result, ...]:
        """The checks that failed."""
        return tuple(result for result in self.results if not result)

    @property
    def passed(self) -> bool:
        """Whether no check failed."""
        return not self.failures

    def to_dict(self) -> dict[str, Any]:
        """The report as plain data, ready for JSON."""
        checks = [attrs.asdict(result) for result in self.results]
        return {"plugin": self.plugin, "passed": self.passed, "checks": checks}

    def __bool__(self) -> bool:
        return self.passed

    def __iter__(self) -> Iterator[Result]:
        return iter(self.results)

    def __getitem__(self, name: str) -> Result:
        for result in self.results:
            if result.name == name:
                return result
        raise GenfamError(
            f"This report has no check {name!r}. It has {listing(r.name for r in self.results)}."
        )

    def __repr__(self) -> str:
        width = max((len(result.name) for result in self.results), default=0)
        verdict = "passed" if self else f"failed {listing(r.name for r in self.failures)}"
        rows = (
            f"  {r.name:{width}}  {r.status if r else 'FAILED':7}  {r.detail}" for r in self.results
        )
        return "\n".join([f"{self.plugin}: {verdict}", *rows])
