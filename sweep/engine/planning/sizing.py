"""Choosing the shape of a block, which is both a Dask task and a zarr chunk.

The shape depends on the study alone, so that a run can be resumed on any cluster.
"""

from __future__ import annotations

import math

from sweep.grid import Grid
from sweep.methods.base.group import Cost

BLOCK_BYTES = 128 * 2**20
"""The most working memory of a block. It is about half that of an idle worker.

Very light cells reach this limit first. With half as much, they take 40% longer.
"""
SHORTEST, LONGEST = 0.4, 30.0
"""Bounds on a block's seconds. Short ones are mostly overhead; long ones lose much to a kill."""
_CHEAP_DOUBLING = 1.4
"""A doubling that multiplies the time by at most this is taken even if the block is too long."""


def target_seconds(total: float) -> float:
    """How long a block should take, in a study of ``total`` core seconds.

    With blocks of t seconds, their overheads add up in proportion to total/t, and the time for
    which workers idle at the end is in proportion to t. The sum is least when t is a multiple of
    √total. The multiple, 1/6, is a judgement: it gives a study of one core hour blocks of ten
    seconds.
    """
    return min(max(math.sqrt(total) / 6, SHORTEST), LONGEST)


def block_shape(grid: Grid, cost: Cost, seconds: float) -> tuple[int, ...]:
    """The shape of a block that takes about ``seconds`` and fits in ``BLOCK_BYTES``.

    Starting from one cell, it greedily doubles the axis that gives the least time for each cell.
    That favours the axes along which cells share work.
    """

    def duration(shape: tuple[int, ...]) -> float:
        return cost.seconds(corner(grid, shape))

    shape = (1,) * len(grid.shape)
    while True:
        limit = max(seconds, _CHEAP_DOUBLING * duration(shape))
        doubled = [
            (*shape[:axis], min(2 * shape[axis], length), *shape[axis + 1 :])
            for axis, length in reversed(list(enumerate(grid.shape)))
            if shape[axis] < length
        ]
        quick = [larger for larger in doubled if duration(larger) <= limit]
        fitting = [larger for larger in quick if cost.bytes(corner(grid, larger)) <= BLOCK_BYTES]
        if not fitting:
            return tuple(_even(n, k, cost.lanes) for n, k in zip(grid.shape, shape, strict=True))
        shape = min(fitting, key=lambda s: duration(s) / math.prod(s))


def corner(grid: Grid, shape: tuple[int, ...]) -> Grid:
    """The block of this shape at the grid's origin, which stands for all blocks in estimates."""
    return grid[tuple(slice(0, length) for length in shape)]


def _even(length: int, most: int, lanes: int) -> int:
    """Shorten a side of ``most`` cells so that an axis has as many blocks, but even ones.

    Where it can be, the side is a multiple of ``lanes``, the number of cells computed at once.
    """
    side = math.ceil(length / math.ceil(length / most))
    return min(most, math.ceil(side / lanes) * lanes)
