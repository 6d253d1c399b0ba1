"""The task graph of what is pending, produced lazily so that its size costs no memory.

Each block is a task. Where several blocks use the same polynomials, those are screened in tasks of
their own, a tile of the family's grid at a time, and the blocks depend on them.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from sweep.engine.block import Block
from sweep.engine.plan import Part, Plan
from sweep.engine.sizing import block_shape, target_seconds
from sweep.grid import Grid, Region, Tiling
from sweep.methods.group import Screening
from sweep.store.group import StoredGroup
from sweep.store.layout import STATUS, Status
from sweep.store.location import Location


@dataclass(frozen=True, eq=False)
class Tile:
    """A screening task. Once a block has started from a later tile, no other needs this one."""

    rank: tuple[int, ...]
    screening: Screening
    grid: Grid


@dataclass(frozen=True, eq=False)
class Task:
    block: Block
    cells: int  # that are due
    seconds: float  # expected
    tiles: tuple[Tile, ...] = ()


class Backlog:
    """The cells of one group that are due."""

    def __init__(
        self, part: Part, location: Location, due: tuple[Status, ...], claim: str | None
    ) -> None:
        stored, tiling = StoredGroup(location, part.layout.path), part.layout.tiling
        self.part, self.location, self.due, self.claim = part, location, due, claim
        self.generation = stored.attribute("generation")
        self.written: dict[tuple[int, ...], int] = {}  # cells due in each block that is on disk
        self.cells, self.blocks = part.layout.grid.size, tiling.count
        for place in stored.chunks(STATUS.name):
            status = stored.read(STATUS.name, tiling.region(place))
            self.written[place] = int(np.isin(status, due).sum())
            self.cells -= status.size - self.written[place]
            self.blocks -= not self.written[place]
        self.seconds_each = part.seconds / part.layout.grid.size

    def tasks(self, starting_in: Region | None = None) -> Iterator[Task]:
        layout = self.part.layout
        for region in layout.tiling.regions(starting_in):
            if starting_in and any(
                a.start < b.start for a, b in zip(region, starting_in, strict=True)
            ):
                continue
            grid = layout.grid[region]
            if cells := self.written.get(layout.tiling.place(region), grid.size):
                where = self.location, self.generation, region, grid
                block = Block(self.part.group, layout.variables, *where, self.due, claim=self.claim)
                yield Task(block, cells, cells * self.seconds_each)


class Graph:
    def __init__(
        self,
        plan: Plan,
        location: Location,
        *,
        retry_failed: bool = False,
        claim: str | None = None,
    ) -> None:
        due = (Status.PENDING, Status.FAILED) if retry_failed else (Status.PENDING,)
        backlogs = [Backlog(part, location, due, claim) for part in plan.parts]
        self._backlogs = [backlog for backlog in backlogs if backlog.cells]
        self._tile_seconds = target_seconds(plan.core_seconds)
        self.cells = sum(backlog.cells for backlog in backlogs)
        self.blocks = sum(backlog.blocks for backlog in backlogs)
        self.seconds = sum(backlog.cells * backlog.seconds_each for backlog in backlogs)

    def __iter__(self) -> Iterator[Task]:
        """Families with long blocks go first, so that short blocks can fill the gaps at the end."""
        sharing: dict[object, list[Backlog]] = {}
        for backlog in sorted(self._backlogs, key=lambda b: -b.seconds_each * b.cells / b.blocks):
            sharing.setdefault(backlog.part.screening_key, []).append(backlog)
        for number, backlogs in enumerate(sharing.values()):
            if len(backlogs) > 1 or _repeats_polynomials(backlogs[0].part):
                yield from self._with_screening(number, backlogs)
            else:
                yield from backlogs[0].tasks()

    def _with_screening(self, number: int, backlogs: list[Backlog]) -> Iterator[Task]:
        part = backlogs[0].part
        screening, grid, cost = part.group.screening, part.screening_grid, part.screening_cost
        assert screening is not None
        tiling = Tiling(grid.shape, block_shape(grid, cost, self._tile_seconds))
        for tile in tiling.regions():
            for backlog in backlogs:
                whole = backlog.part.layout.grid
                along, axes = dict(zip(grid.names, tile, strict=True)), whole.positions(grid.names)
                within = tuple(along.get(axis.name, slice(0, len(axis))) for axis in whole.axes)
                for task in backlog.tasks(within):
                    needed = tuple(tiling.regions(tuple(task.block.region[axis] for axis in axes)))
                    tiles = [Tile((number, *tiling.place(r)), screening, grid[r]) for r in needed]
                    yield replace(task, block=replace(task.block, tiles=needed), tiles=tuple(tiles))


def _repeats_polynomials(part: Part) -> bool:
    """Whether two blocks of a group lie over the same cell of its family."""
    layout, own = part.layout, part.screening_grid.names
    sides = zip(layout.grid.axes, layout.block, strict=True)
    across = math.prod(math.ceil(len(axis) / side) for axis, side in sides if axis.name not in own)
    return part.group.screening is not None and across > 1
