"""Grids of parameter values, lists of their cells, and tilings of them into blocks."""

from __future__ import annotations

import itertools
import math
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

Region = tuple[slice, ...]


#: The axis that a pattern of files adds, and the coordinate along it that holds their hashes.
FILE, FILE_HASH = "file", "sweep_sha256"


@dataclass(frozen=True, eq=False)
class Axis:
    """The values of one parameter, or rows that give several, or the files of a pattern.

    Rows are known by their coordinates. Their ``values`` only number them.
    """

    name: str
    values: NDArray[Any]
    coordinates: Mapping[str, NDArray[Any]] = field(default_factory=dict)

    def __len__(self) -> int:
        return len(self.values)

    def __getitem__(self, places: Any) -> Axis:
        coordinates = {name: column[places] for name, column in self.coordinates.items()}
        return Axis(self.name, self.values[places], coordinates)

    @property
    def has_rows(self) -> bool:
        return bool(self.coordinates) and self.name != FILE

    @property
    def columns(self) -> dict[str, NDArray[Any]]:
        """The parameters that it gives values to."""
        return {**({} if self.has_rows else {self.name: self.values}), **self.coordinates}

    @property
    def labels(self) -> list[Any]:
        """What tells its places apart, whatever their order."""
        if not self.has_rows:
            return self.values.tolist()
        columns = (self.coordinates[name].tolist() for name in sorted(self.coordinates))
        return list(zip(*columns, strict=True))

    def union(self, other: Axis) -> Axis:
        """Real values and files stay in order. Others keep ``other``'s order if it has them all."""
        extra = other[other.places_in(self) < 0]
        if len(self) + len(extra) == len(other):
            return other
        joined = {k: np.concatenate([v, extra.coordinates[k]]) for k, v in self.coordinates.items()}
        both = Axis(self.name, np.concatenate([self.values, extra.values]), joined)
        if self.has_rows:
            return replace(both, values=np.arange(len(both)))
        return both if np.iscomplexobj(both.values) else both[np.argsort(both.values)]

    def places_in(self, other: Axis) -> NDArray[Any]:
        """Where each value lies in ``other``, or −1."""
        places = {label: place for place, label in enumerate(other.labels)}
        return np.array([places.get(label, -1) for label in self.labels], np.int64)


@dataclass(frozen=True, eq=False)
class Grid:
    """The product of some axes. With no axes it has one cell."""

    axes: tuple[Axis, ...] = ()

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(axis.name for axis in self.axes)

    @property
    def parameters(self) -> tuple[str, ...]:
        """The names that have a value in each cell."""
        return tuple(name for axis in self.axes for name in axis.columns)

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(map(len, self.axes))

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    @property
    def identity(self) -> tuple[Any, ...]:
        """Hashable, and equal for equal grids."""
        return tuple((axis.name, tuple(axis.labels)) for axis in self.axes)

    def __getitem__(self, region: Region) -> Grid:
        return Grid(tuple(axis[part] for axis, part in zip(self.axes, region, strict=True)))

    def positions(self, names: Collection[str]) -> list[int]:
        """Which axes give these names their values."""
        given = ({axis.name, *axis.coordinates} for axis in self.axes)
        return [position for position, own in enumerate(given) if not own.isdisjoint(names)]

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
        along = zip(self.grid.axes, self.indices, strict=True)
        return {name: column[i] for axis, i in along for name, column in axis.columns.items()}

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
