"""What kind of point a fit ended on."""

from __future__ import annotations

import enum


class Status(enum.StrEnum):
    """The status of a fit. Each equals its own name in lower case, and prints as that text."""

    CONVERGED = enum.auto()
    """A regular maximum, and the search found nothing higher."""
    BOUNDARY = enum.auto()
    """The best value lies on a bound, or is only approached as parameters run to a limit."""
    UNIDENTIFIED = enum.auto()
    """Some parameters act only together."""
    UNBOUNDED = enum.auto()
    """The likelihood has only spikes, and no real maximum."""
    FAILED = enum.auto()
    """None of these."""

    def __repr__(self) -> str:
        return repr(self.value)


STATUSES = tuple(Status)
NO_MAXIMUM = (Status.UNBOUNDED, Status.FAILED)
