"""The layout of a group: its grid, variables and blocks, known before anything is written."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import IntEnum
from typing import Any

import numpy as np

from sweep._typing import Array
from sweep.grid import Axis, Grid, Tiling
from sweep.store.traits import Traits

PREFIX = "sweep_"
"""A variable of ours takes this prefix in a study that has a parameter of the same name."""


class Status(IntEnum):
    """The state of a cell. Invalid is an answer, such as an inadmissible polynomial.

    Failed is a fault: an exception, or the death of the process that computed the cell.
    """

    PENDING = 0
    DONE = 1
    INVALID = 2
    FAILED = 3


@dataclass(frozen=True)
class DataVariable:
    """An array of results. If it has ``flags``, its values are the members of that enumeration."""

    name: str
    long_name: str
    per_step: bool = False  # or else one value per cell
    dtype: str = "float64"
    flags: type[IntEnum] | None = None
    optional: bool = False  # whether a cell that is done may hold NaN
    per_zero: bool = False  # whether step n has up to n values, along a further axis ``zero``

    def inner_shape(self, steps: int) -> tuple[int, ...]:
        """The shape of one cell's values."""
        return (steps, steps) if self.per_zero else (steps,) if self.per_step else ()

    def is_blank(self, values: Array) -> Array:
        return np.isnan(values) if values.dtype.kind in "fc" else values == self.fill

    @property
    def fill(self) -> Any:
        """The value in a cell that is not done."""
        by_type = {"str": "", "int64": -1, "complex128": complex(np.nan, np.nan)}
        return 0 if self.flags else by_type.get(self.dtype, np.nan)

    @property
    def attributes(self) -> dict[str, Any]:
        """Its attributes, by the CF conventions that xarray reads."""
        attributes: dict[str, Any] = {"long_name": self.long_name}
        if self.dtype == "str":  # xarray then gives objects; on NumPy's strings, ``where`` raises
            attributes["missing_value"] = ""
        if self.flags:
            attributes["flag_values"] = [flag.value for flag in self.flags]
            attributes["flag_meanings"] = " ".join(flag.name.lower() for flag in self.flags)
        return attributes

    def blank(self, shape: tuple[int, ...], steps: int) -> Array:
        """An array for cells of this shape, none of which is done.

        Text is always held as Python objects. NumPy's own strings, which zarr gives, can be lost or
        corrupted when they are indexed by an array (NumPy's issues 27003, 27737 and 32153).
        """
        dtype = object if self.dtype == "str" else self.dtype
        return np.full((*shape, *self.inner_shape(steps)), self.fill, dtype)


STATUS = DataVariable("status", "state of the cell", dtype="int8", flags=Status)
REASON = DataVariable("reason", "why the cell is invalid or failed", dtype="str")


@dataclass(frozen=True, eq=False)
class Layout:
    """One group's layout. Every variable is chunked by ``block``, so a chunk has one writer."""

    path: str
    definition: Mapping[str, Any]  # everything but the grid that its values depend on
    traits: Traits
    grid: Grid
    index: Axis  # step, or n
    variables: tuple[DataVariable, ...]  # besides status and reason
    block: tuple[int, ...]
    dimension_grid: Grid  # the axes along which the dimension varies
    dimension: Array
    readings: Mapping[str, Any] = field(default_factory=dict)  # as in ``Manifest``
    parameters: frozenset[str] = frozenset()  # of the whole study

    def stored_name(self, name: str) -> str:
        return PREFIX + name if name in self.parameters else name

    @property
    def stored_names(self) -> list[str]:
        return [self.stored_name(variable.name) for variable in self.all_variables]

    @property
    def all_variables(self) -> tuple[DataVariable, ...]:
        return (*self.variables, REASON, STATUS)

    @property
    def tiling(self) -> Tiling:
        return Tiling(self.grid.shape, self.block)

    @property
    def files(self) -> int:
        """The number of files: the manifest, the group's and each array's metadata, and chunks."""
        coordinates = len({*self.grid.names, *self.grid.parameters}) + 2  # index and dimension
        return 2 + len(self.all_variables) * (1 + self.tiling.count) + 2 * coordinates

    @property
    def bytes(self) -> int:
        """The size of the results before compression."""
        return self.grid.size * bytes_per_cell(self.variables, len(self.index))


def bytes_per_cell(variables: tuple[DataVariable, ...], steps: int) -> int:
    """The size of one cell's results. Its status takes one byte, and an empty text four."""
    sizes = (4 if v.dtype == "str" else np.dtype(v.dtype).itemsize for v in variables)
    return 5 + sum(
        size * math.prod(v.inner_shape(steps)) for size, v in zip(sizes, variables, strict=True)
    )
