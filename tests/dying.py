"""An executor whose worker dies in the middle of a run. Workers import this module."""

import os
from concurrent.futures import Executor


def _die_once(marker, function):
    try:
        marker.touch(exist_ok=False)
    except FileExistsError:
        return function()
    os._exit(1)


class Dying(Executor):
    """The worker that first takes the second task ends abruptly, and leaves `marker` as proof."""

    def __init__(self, inner, marker):
        self.inner, self.marker, self.count = inner, marker, 0

    def submit(self, function):
        self.count += 1
        if self.count == 2:
            return self.inner.submit(_die_once, self.marker, function)
        return self.inner.submit(function)
