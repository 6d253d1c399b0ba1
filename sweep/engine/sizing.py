"""How many cells make a block. It depends on the study alone, never on the cluster."""

from __future__ import annotations

import math

from sweep.grid import Grid
from sweep.methods.group import Cost

BLOCK_BYTES = 64 * 2**20
SHORTEST, LONGEST = 0.4, 30.0  # seconds


def target_seconds(total: float) -> float:
    """Each block has an overhead, and the last ones leave workers idle. A root balances the two."""
    return min(max(math.sqrt(total) / 6, SHORTEST), LONGEST)


def block_shape(grid: Grid, cost: Cost, seconds: float) -> tuple[int, ...]:
    """Double the axis that makes cells cheapest, for as long as the block stays within bounds."""

    def price(shape: tuple[int, ...]) -> float:
        return cost.seconds(corner(grid, shape))

    shape = (1,) * len(grid.shape)
    while True:
        limit = max(seconds, 1.4 * price(shape))  # cells that come almost free are always taken
        doubled = [
            (*shape[:axis], min(2 * shape[axis], length), *shape[axis + 1 :])
            for axis, length in reversed(list(enumerate(grid.shape)))
            if shape[axis] < length
        ]
        fitting = [
            s for s in doubled if price(s) <= limit and cost.bytes(corner(grid, s)) <= BLOCK_BYTES
        ]
        if not fitting:
            return tuple(_even(n, k, cost.lanes) for n, k in zip(grid.shape, shape, strict=True))
        shape = min(fitting, key=lambda s: price(s) / math.prod(s))


def corner(grid: Grid, shape: tuple[int, ...]) -> Grid:
    return grid[tuple(slice(0, length) for length in shape)]


def _even(length: int, most: int, lanes: int) -> int:
    """A side that gives as many blocks as ``most`` does, without a sliver at the end."""
    side = math.ceil(length / math.ceil(length / most))
    return min(most, math.ceil(side / lanes) * lanes)
