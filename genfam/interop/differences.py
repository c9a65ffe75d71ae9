"""First and second derivatives of a function of s and some shapes, by five-point differences."""

from __future__ import annotations

import functools
from collections.abc import Callable, Sequence

import attrs
import numpy as np

from genfam.interop.interpolation import interpolated
from genfam.model.parameters import Domain
from genfam.symbolic.expr import Array
from genfam.symbolic.program import Index

_OFFSETS = np.array([-2.0, -1.0, 1.0, 2.0])
_STEPS = (3e-3, 2e-4, 1.5e-5, 1e-6)
"""Relative steps. The first balances truncation against the rounding of a smooth function, and
each later one serves where the one before was too long."""
_MOST_DOUBT = 1e-3  # a five-point difference then errs by about the square of this
_NODE_STEPS = _STEPS[:2]  # shorter ones are noisy, and noise averages out only over many points
_BY_BOUND = 3e-3  # the least room reckoned beside a closed bound, where a shape may have none
_BEND = 1e-2  # a second difference is far smaller than a first, so its gap counts for more
_FLAT = 1e-7  # a change below this share of the value is too near rounding to judge a step by


def _along(moved: Array, centre: Array, starts: Array) -> tuple[Array, Array, Array]:
    """The first and second differences along each line, and a measure of each group's error."""
    far_left, left, right, far_right = moved - centre
    near = np.stack([(right - left) / 2, right + left])
    far = np.stack([(far_right - far_left) / 4, (far_right + far_left) / 4])
    size, gap, floor = (
        np.maximum.reduceat(a, starts, axis=-1)
        for a in (np.abs(near).sum(axis=0), np.abs(near - far), _FLAT * (1 + np.abs(centre)))
    )
    doubt = np.maximum(gap[0] / (size + floor), gap[1] / (_BEND * size + floor))
    first, second = near + (near - far) / 3
    return first, second, doubt.max(axis=0)


@functools.cache
def _stencil(indices: tuple[Index, ...], n_args: int) -> tuple[list[Index], Array]:
    """The axes and diagonals that those derivatives need, and the centre and moves, in steps."""
    lines = sorted({tuple(sorted(set(index))) for index in indices})
    directions = np.array([np.isin(np.arange(n_args), line) for line in lines])
    moves = (directions[:, None, :] * _OFFSETS[:, None]).reshape(-1, n_args)
    return lines, np.vstack([np.zeros(n_args), moves]).T


@attrs.frozen
class Differences:
    """Some derivatives of a function. Points are columns: s, and then the shapes.

    A derivative's gain is the factor by which it magnifies an error in the values.
    """

    function: Callable[..., Array]
    domains: tuple[Domain, ...]
    indices: tuple[Index, ...]
    """The derivatives, among them the first ones that the second ones need."""

    def _placed(self, at: Array, step: float) -> tuple[Array, Array]:
        """The centre and step of each argument's differences, which stay inside its domain."""
        at, steps = at.copy(), step * np.hypot(1, at)
        for i, domain in enumerate(self.domains, 1):
            below = np.maximum(at[i] - domain.low, _BY_BOUND * domain.closed_low)
            above = np.maximum(domain.high - at[i], _BY_BOUND * domain.closed_high)
            steps[i] = np.minimum(steps[i], step * np.minimum(below, above))
            at[i] = np.clip(at[i], domain.low + 3 * steps[i], domain.high - 3 * steps[i])
        return at, steps

    def _with_step(self, at: Array, sizes: Array, step: float) -> tuple[Array, Array, Array]:
        """The derivatives, their gains, and the doubt of each group."""
        at, steps = self._placed(at, step)
        lines, moves = _stencil(self.indices, len(at))
        points = at[:, None] + moves[:, :, None] * steps[:, None]
        values = self.function(*points.reshape(len(at), -1)).reshape(-1, at.shape[1])
        moved = values[1:].reshape(len(lines), len(_OFFSETS), -1).swapaxes(0, 1)
        first, second, doubt = _along(moved, values[0], np.cumsum(sizes) - sizes)
        found = np.empty((len(self.indices), at.shape[1]))
        for row, index in zip(found, self.indices, strict=True):
            i, j = (lines.index((axis,)) for axis in (index[0], index[-1]))
            if i == j:
                row[:] = (first, second)[len(index) - 1][i]
            else:
                row[:] = (second[lines.index(index)] - second[i] - second[j]) / 2
        gains = 1 / np.array([steps[list(index)].prod(axis=0) for index in self.indices])
        return found * gains, gains, doubt

    def _in_groups(self, at: Array, sizes: Array, steps: Sequence[float]) -> tuple[Array, ...]:
        """The derivatives, their gains, and the points for which even the last step was too long.

        The points come in groups of these sizes. Each group takes one step for all its points, so
        that the error of the differences is smooth across them.
        """
        found, gains = np.empty((2, len(self.indices), at.shape[1]))
        rows = np.arange(at.shape[1])
        for step in steps:
            if rows.size:
                found[:, rows], gains[:, rows], doubt = self._with_step(at[:, rows], sizes, step)
                rough = ~(doubt < _MOST_DOUBT)
                rows, sizes = rows[np.repeat(rough, sizes)], sizes[rough]
        return found, gains, rows

    def _stretch(self, s: Array) -> Array:
        """What makes each derivative as large in a heavy tail as in the body.

        A scale's derivatives multiply those in s by as much, and so magnify an absolute error.
        """
        result: Array = np.hypot(1, s) ** np.array([[index.count(0)] for index in self.indices])
        return result

    def _at_nodes(self, at: Array, sizes: Array) -> tuple[Array, Array]:
        found, gains, rough = self._in_groups(at, sizes, _NODE_STEPS)
        found[:, rough] = np.nan
        return found * (stretch := self._stretch(at[0])), gains * stretch

    def __call__(self, at: Array, values: Array) -> Array:
        """A row for each derivative, at points where the function has these values."""
        found, left = np.full((len(self.indices), len(values)), np.nan), np.isfinite(values)
        for columns, served in interpolated(self.function, self._at_nodes, at, values):
            found[:, columns], left[columns] = served / self._stretch(at[0, columns]), False
        found[:, left] = self._in_groups(at[:, left], np.ones(left.sum(), dtype=int), _STEPS)[0]
        return found
