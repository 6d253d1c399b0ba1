"""Grids of parameter values, lists of their cells, and tilings of them into blocks."""

from __future__ import annotations

import itertools
import math
from collections.abc import Collection, Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

Region = tuple[slice, ...]


@dataclass(frozen=True, eq=False)
class Axis:
    name: str
    values: NDArray[Any]

    def __len__(self) -> int:
        return len(self.values)

    def __getitem__(self, places: Any) -> Axis:
        return replace(self, values=self.values[places])

    def union(self, other: Axis) -> Axis:
        """Real values stay in increasing order. New complex values go last."""
        both = np.concatenate([self.values, other.values])
        distinct, first = np.unique(both, return_index=True)
        return Axis(self.name, both[np.sort(first)] if np.iscomplexobj(both) else distinct)

    def places_in(self, other: Axis) -> NDArray[Any]:
        """Where each value lies in ``other``, or −1."""
        places = {value: place for place, value in enumerate(other.values.tolist())}
        return np.array([places.get(value, -1) for value in self.values.tolist()], np.int64)


@dataclass(frozen=True, eq=False)
class Grid:
    """The product of some axes. With no axes it has one cell."""

    axes: tuple[Axis, ...] = ()

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(axis.name for axis in self.axes)

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(map(len, self.axes))

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    @property
    def identity(self) -> tuple[Any, ...]:
        """Hashable, and equal for equal grids."""
        return tuple((axis.name, tuple(axis.values.tolist())) for axis in self.axes)

    def __getitem__(self, region: Region) -> Grid:
        return Grid(tuple(axis[part] for axis, part in zip(self.axes, region, strict=True)))

    def positions(self, names: Collection[str]) -> list[int]:
        """Which axes give these names their values."""
        return [position for position, axis in enumerate(self.axes) if axis.name in names]

    def only(self, names: Collection[str]) -> Grid:
        return Grid(tuple(self.axes[position] for position in self.positions(names)))

    def cells(self) -> Cells:
        return Cells(self, np.arange(self.size))

    def sample(self, count: int) -> Cells:
        """Every cell if there are at most ``count``; else the two ends and a fixed scatter."""
        if self.size <= count:
            return self.cells()
        scatter = np.arange(1, count - 1) * (math.sqrt(5) - 1) / 2 % 1 * self.size
        return Cells(self, np.unique(np.r_[0, scatter.astype(np.int64), self.size - 1]))


@dataclass(frozen=True, eq=False)
class Cells:
    """Some cells of a grid, by their numbers in row-major order."""

    grid: Grid
    numbers: NDArray[Any]

    def __len__(self) -> int:
        return len(self.numbers)

    def __getitem__(self, places: Any) -> Cells:
        return Cells(self.grid, self.numbers[places])

    @property
    def indices(self) -> tuple[NDArray[Any], ...]:
        return np.unravel_index(self.numbers, self.grid.shape) if self.grid.axes else ()

    @property
    def values(self) -> dict[str, NDArray[Any]]:
        return {a.name: a.values[i] for a, i in zip(self.grid.axes, self.indices, strict=True)}

    def points(self) -> list[dict[str, Any]]:
        """The parameter values of each cell, as plain numbers."""
        columns = {name: values.tolist() for name, values in self.values.items()}
        return [{name: column[i] for name, column in columns.items()} for i in range(len(self))]

    def projected(self, names: Collection[str]) -> Cells:
        """The same cells, with repeats, in the grid of these names alone."""
        numbers, indices = np.zeros(len(self), np.int64), self.indices
        for position in self.grid.positions(names):
            numbers = numbers * self.grid.shape[position] + indices[position]
        return Cells(self.grid.only(names), numbers)

    def distinct(self, names: Collection[str]) -> tuple[Cells, NDArray[Any]]:
        """The cells that differ in these names, and which of them each cell here is."""
        projected = self.projected(names)
        numbers, which = np.unique(projected.numbers, return_inverse=True)
        return Cells(projected.grid, numbers), which


@dataclass(frozen=True)
class Tiling:
    """A shape cut into tiles, of which the last along each axis may be short."""

    shape: tuple[int, ...]
    tile: tuple[int, ...]

    @property
    def count(self) -> int:
        return math.prod(-(-n // k) for n, k in zip(self.shape, self.tile, strict=True))

    def place(self, region: Region) -> tuple[int, ...]:
        """Which tile this is, along each axis."""
        return tuple(part.start // k for part, k in zip(region, self.tile, strict=True))

    def region(self, place: tuple[int, ...]) -> Region:
        sides = zip(place, self.tile, self.shape, strict=True)
        return tuple(slice(i * k, min(i * k + k, n)) for i, k, n in sides)

    def regions(self, touching: Region | None = None) -> Iterator[Region]:
        """The tiles in row-major order: all of them, or those that meet a region."""
        touching = touching or tuple(slice(0, n) for n in self.shape)
        parts = [
            [slice(i, min(i + k, n)) for i in range(part.start // k * k, part.stop, k)]
            for n, k, part in zip(self.shape, self.tile, touching, strict=True)
        ]
        return itertools.product(*parts)


def overlap(a: Region, b: Region) -> tuple[Region, Region]:
    """The cells that two regions share, counted from the corner of each."""
    shared = [(max(p.start, q.start), min(p.stop, q.stop)) for p, q in zip(a, b, strict=True)]

    def within(region: Region) -> Region:
        pairs = zip(shared, region, strict=True)
        return tuple(slice(start - part.start, stop - part.start) for (start, stop), part in pairs)

    return within(a), within(b)
