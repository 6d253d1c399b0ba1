"""The inputs of a group as arrays for a file: which there are, their axes, and runs of values.

The analysis knows nothing of families and functions, so it is handed a ``Builder`` of their
coefficients. An input lies only along the axes on which it depends. It is built if some cell that
uses it is done, and is NaN otherwise: so no code that failed in the run is called again.

Memory grows only by 17 bytes for each distinct function, and by one for each sequence.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Collection, Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple, Protocol

import numpy as np
import xarray as xr

from sweep._typing import Array
from sweep.analysis.group import ResultGroup, Values
from sweep.analysis.ordering import in_order
from sweep.errors import InputError
from sweep.store.layout import Status

RUN_VALUES = 2**19
"""Cells are built together up to this many coefficients: 8 MiB, or one cell if that is more."""
MAX_CELL_VALUES = 2**23
"""The most coefficients of one cell in one array. They take 128 MiB."""
_NORM_CHANGE = 1e-7  # a rebuilt f whose norm moved by more, beyond its truncation, is another f
_NEGLIGIBLE = 1e-12  # of ‖f‖: the default tolerance, to which a study cuts its functions anyway

Labels = Mapping[str, Array]


class Builder(Protocol):
    """What builds one group's coefficients. ``sweep.methods.inputs.GroupInputs`` explains each."""

    @property
    def function_names(self) -> frozenset[str] | None: ...

    @property
    def sequence_names(self) -> frozenset[str] | None: ...

    def dimension(self, labels: Labels, count: int) -> int: ...

    def taylor(
        self, labels: Labels, count: int, shape: tuple[int, ...]
    ) -> tuple[Array, Array, Array, int]: ...

    def degrees(self, labels: Labels, count: int, steps: Array) -> Iterator[Array]: ...

    def polynomials(
        self, labels: Labels, count: int, steps: Array, stored: Labels, shape: tuple[int, ...]
    ) -> tuple[Array, Array]: ...


class InputArray(NamedTuple):
    long_name: str
    inner: dict[str, int]  # the axes of one cell's values
    dtype: np.dtype[Any]


@dataclass
class Omission:
    """The most that the coefficients built so far leave out of any function of a group."""

    share: float = 0.0  # of ‖f‖, among the functions that lose more than their truncation error
    longest: int = 0  # side of any box


@dataclass(frozen=True)
class InputBundle:
    """Arrays that lie along the same axes of a group, and are built together."""

    cells: ResultGroup  # the group on those axes alone, done wherever some cell of it is
    arrays: dict[str, InputArray]
    reads: list[str]  # the stored variables that ``build`` needs
    build: Callable[[Labels, int, Values], tuple[Array, ...]]  # the arrays, for cells that are done
    omission: Omission = field(default_factory=Omission)

    @property
    def run_length(self) -> int:
        largest = max(math.prod(array.inner.values()) for array in self.arrays.values())
        return max(1, RUN_VALUES // largest)

    def runs(self, scratch: Path, *, column_major: bool = False) -> Iterator[tuple[int, Values]]:
        """Yield the number of a cell, and the arrays for it and those that follow it."""
        cells = replace(self.cells, axis_order=self.cells.axes[:: -1 if column_major else 1])
        read = partial(cells.read, names=self.reads)
        for numbers, stored in in_order(cells, read, self.run_length, scratch):
            done, run = stored["status"] == Status.DONE, {}
            for name, array in self.arrays.items():
                blank = complex(np.nan, np.nan) if array.dtype.kind == "c" else np.nan
                run[name] = np.full((len(numbers), *array.inner.values()), blank, array.dtype)
            if done.any():
                known = {name.removeprefix("sweep_"): v[done] for name, v in stored.items()}
                built = self.build(cells.labels(numbers[done]), int(done.sum()), known)
                for values, some in zip(run.values(), built, strict=True):
                    values[done] = some
            yield int(numbers[0]), run


def inputs_of(
    group: ResultGroup, builder_at: Callable[[Mapping[str, Any]], Builder], count: int
) -> list[InputBundle]:
    """The group's inputs, with ``count`` Taylor coefficients in each variable.

    ``builder_at`` is given the parameters of one cell that is done. Without one there are none.
    """
    if (first := next(_done_cells(group), None)) is None:
        return []
    builder = builder_at({name: values[:1].tolist()[0] for name, values in first[0].items()})
    found, dimension = [], 1
    if (names := builder.function_names) is not None:
        group.require("norm", "truncation_error")
        cells = _along(group, names, ["norm", "truncation_error"])
        dimension = max(builder.dimension(*some) for some in _done_cells(cells))
        found.append(_functions(cells, builder, (count,) * dimension))
    if (names := builder.sequence_names) is not None:
        found.append(_polynomials(_along(group, names, []), builder, dimension, []))
    elif choices := _stored_choices(group):
        found.append(_polynomials(group, builder, dimension, choices))
    return found


def _stored_choices(group: ResultGroup) -> list[str]:
    """The variables from which the polynomials that a method found can be built again."""
    if group.traits.chooses:
        group.require("chosen_index")
    plain = {name: name.removeprefix("sweep_") for name in group.variables}
    return [name for name in plain if plain[name] == "zeros" or plain[name].startswith("chosen_")]


def _functions(cells: ResultGroup, builder: Builder, shape: tuple[int, ...]) -> InputBundle:
    _check_size(cells, "Taylor coefficients", shape, "Ask for fewer coefficients.")
    omission = Omission()

    def build(labels: Labels, count: int, stored: Values) -> tuple[Array, ...]:
        found, norms, left_out, longest = builder.taylor(labels, count, shape)
        if (np.abs(norms / stored["norm"] - 1) > _NORM_CHANGE + stored["truncation_error"]).any():
            raise InputError(
                f"{cells.path}: the function that is built now is not the one that was unwound, "
                "since its norm differs",
                "If it comes from Python code, that must give the same result on every call.",
            )
        matters = left_out > np.maximum(stored["truncation_error"], _NEGLIGIBLE)
        omission.share = left_out[matters].max(initial=omission.share)
        omission.longest = max(omission.longest, longest)
        return (found,)

    powers = {cells.name_for(f"k{j}"): side for j, side in enumerate(shape, 1)}
    array = InputArray("Taylor coefficient of f at z1^k1 z2^k2 ...", powers, np.dtype(complex))
    arrays = {cells.name_for("taylor_coefficients"): array}
    return InputBundle(cells, arrays, ["norm", "truncation_error"], build, omission)


def _polynomials(
    cells: ResultGroup, builder: Builder, dimension: int, reads: list[str]
) -> InputBundle:
    highest = np.zeros(dimension, np.int64)
    for some in _done_cells(cells):
        for degree in builder.degrees(*some, cells.steps):
            highest = np.pad(highest, (0, max(0, len(degree) - len(highest))))
            highest[: len(degree)] = np.maximum(highest[: len(degree)], degree)
    shape, steps = tuple((highest + 1).tolist()), {cells.index: len(cells.steps)}
    _check_size(cells, "polynomials", (len(cells.steps), *shape), "Leave out this group.")

    def build(labels: Labels, count: int, stored: Values) -> tuple[Array, ...]:
        return builder.polynomials(labels, count, cells.steps, stored, shape)

    powers = {cells.name_for(f"j{j}"): side for j, side in enumerate(shape, 1)}
    arrays = {
        cells.name_for("polynomial_coefficients"): InputArray(
            "coefficient of this step's P at z1^j1 z2^j2 ...", steps | powers, np.dtype(complex)
        ),
        cells.name_for("polynomial_degree"): InputArray(
            "declared degree of this step's P in each variable, within which P* is reflected",
            steps | {cells.name_for("variable"): len(shape)},
            np.dtype(float),
        ),
    }
    return InputBundle(cells, arrays, reads, build)


def _check_size(cells: ResultGroup, what: str, shape: tuple[int, ...], fix: str) -> None:
    if (size := math.prod(shape)) > MAX_CELL_VALUES:
        cause = f"the {what} of one cell of {cells.path} would take {size:,} numbers"
        raise InputError(f"{cause}; the limit is {MAX_CELL_VALUES:,}", fix)


def _done_cells(group: ResultGroup) -> Iterator[tuple[Labels, int]]:
    """Yield the labels and the count of the cells that are done, a block at a time."""
    for region in group.regions():
        if len(numbers := group.numbers(region)[group.read(region)["status"] == Status.DONE]):
            yield group.labels(numbers), len(numbers)


def _along(group: ResultGroup, names: Collection[str], kept: list[str]) -> ResultGroup:
    """The group on only the axes that give these parameters their values.

    A cell of it is done if any cell above it is, and has the ``kept`` variables of such a cell.
    """
    used = {axis for name in names for axis in group.parameters[name].dims}
    positions = [position for position, axis in enumerate(group.axes) if axis in used]
    axes, shape = [group.axes[p] for p in positions], [group.shape[p] for p in positions]
    values = {name: np.full(shape, np.nan) for name in kept}
    values["status"] = np.full(shape, Status.PENDING, np.int8)
    for region in group.regions():
        stored = group.read(region, kept)
        done = stored["status"] == Status.DONE
        numbers = np.zeros(done.sum(), np.int64)
        places = np.unravel_index(group.numbers(region)[done], group.shape) if axes else ()
        for position in positions:
            numbers = numbers * group.shape[position] + places[position]
        for name, array in values.items():
            array.reshape(-1)[numbers] = stored[name][done]
    labels = {name: v for name, v in group.parameters.items() if used.issuperset(v.dims)}
    variables = {name: (axes, array) for name, array in values.items()}
    data = xr.Dataset(variables, labels | {group.index: group.steps}, group.data.attrs)
    return replace(group, data=data, axis_order=())
