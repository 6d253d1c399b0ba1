"""The inputs of a stored group's cells as arrays of coefficients: f, and P at each step.

They are built from the group's definition for many cells at a time, and nothing is unwound again.
Cells are given by their ``labels``, which hold the value of each parameter in each cell.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np

from sweep._typing import Array
from sweep.errors import InputError
from sweep.formula.exponents import split_by_rows
from sweep.grid import Axis, Cells, Grid
from sweep.methods.definitions import rebuilt_for_all_cells
from sweep.polydisk.boxes import Boxes, Refused
from sweep.polydisk.kernel.factor import Factor, embedded
from sweep.store.location import Location
from sweep.study.families.family import Family
from sweep.study.families.sequences import SequenceFamily
from sweep.study.families.sets import SetFamily
from sweep.study.functions import Function

Labels = Mapping[str, Array]


class _Part(NamedTuple):
    """Polynomials with the same monomials, and where they go in an array indexed [cell, step]."""

    places: Any
    factors: list[Factor]


class GroupInputs:
    """One group's function and polynomials. ``point`` has the parameters of a cell that is done."""

    def __init__(
        self, definition: Mapping[str, Any], point: Mapping[str, Any], store: Location | None
    ) -> None:
        self._group = rebuilt_for_all_cells(definition, point, store)
        self._family: Family | None = getattr(self._group, "family", None)
        self._function: Function | None = getattr(self._group, "function", None)

    @property
    def function_names(self) -> frozenset[str] | None:
        """The parameters that f depends on, or None if the method has no function."""
        return self._function.names if self._function else None

    @property
    def sequence_names(self) -> frozenset[str] | None:
        """The parameters that the Pₙ depend on, or None unless they are given in advance."""
        return self._family.names if isinstance(self._family, SequenceFamily) else None

    def dimension(self, labels: Labels, count: int) -> int:
        """The most variables that any of these cells has."""
        return int(self._group.dimension.at(_cells(labels, count)).max())

    def taylor(
        self, labels: Labels, count: int, shape: tuple[int, ...]
    ) -> tuple[Array, Array, Array, int]:
        """The first Taylor coefficients of each cell's f, and what they leave out.

        After them come the norm of each whole box, the relative norm of its part beyond ``shape``,
        and the longest side of any box.
        """
        assert self._function is not None
        found, norms = np.zeros((count, *shape), complex), np.empty(count)
        left_out, longest = np.empty(count), 1
        for boxes in self._function.boxes(_cells(labels, count)):
            if not isinstance(boxes, Boxes):
                raise InputError(f"the function can no longer be expanded: {boxes.reason}")
            unit = boxes.coefficients
            unit = unit.reshape(unit.shape + (1,) * (found.ndim - unit.ndim))
            corner: list[Any] = [slice(side) for side in np.minimum(shape, unit.shape[1:])]
            scale = boxes.norm.reshape(-1, *[1] * len(shape))
            found[boxes.cells, *corner] = unit[:, *corner] * scale
            norms[boxes.cells] = boxes.norm
            beyond = np.abs(unit)
            beyond[:, *corner] = 0
            left_out[boxes.cells] = np.linalg.norm(beyond.reshape(len(unit), -1), axis=1)
            longest = max([longest, *unit.shape[1:]])
        return found, norms, left_out, longest

    def degrees(self, labels: Labels, count: int, steps: Array) -> Iterator[Array]:
        """Yield degrees by variable, among which are the highest of these cells' polynomials."""
        if isinstance(self._family, SequenceFamily):
            for part in self._given(self._family, _cells(labels, count), steps[:1]):
                yield _degree(part.factors)
        elif isinstance(self._family, SetFamily):
            for _, cell in self._distinct_sets(self._family, labels, count):
                members = self._family.candidates(cell)
                yield _degree(members.build({n: v[:1] for n, v in members.coordinates.items()}))
        else:
            yield steps.max(keepdims=True)

    def polynomials(
        self, labels: Labels, count: int, steps: Array, stored: Labels, shape: tuple[int, ...]
    ) -> tuple[Array, Array]:
        """The coefficients, [cell, step, *shape], and declared degrees, [cell, step, variable].

        ``stored`` has the cells' ``chosen_index`` and each ``chosen_NAME``, or else their
        ``zeros``, if the method finds its own polynomials. A step that has none is left zero.
        """
        found = np.zeros((count, len(steps), *shape), complex)
        degrees = np.zeros((count, len(steps), len(shape)))
        if isinstance(self._family, SequenceFamily):
            parts = self._given(self._family, _cells(labels, count), steps)
        elif isinstance(self._family, SetFamily):
            parts = self._chosen(self._family, labels, count, stored)
        else:
            parts = _denominators(stored["zeros"], steps)
        for places, factors in parts:
            factors = embedded(factors, len(shape))
            product = _multiplied_out(factors)
            found[*places, *map(slice, product.shape[-len(shape) :])] = product
            degrees[places] = _degree(factors)
        return found, degrees

    def _given(self, family: SequenceFamily, cells: Cells, steps: Array) -> Iterator[_Part]:
        for found in family.sequences(cells, steps.astype(float)):
            if isinstance(found, Refused):
                raise InputError(f"the polynomials can no longer be built: {found.reason}")
            yield _Part((found.cells, slice(None)), found.factors)

    def _chosen(
        self, family: SetFamily, labels: Labels, count: int, stored: Labels
    ) -> Iterator[_Part]:
        """Members are built from their stored coordinates, which refining may have moved."""
        for sharing, cell in self._distinct_sets(family, labels, count):
            members = family.candidates(cell)
            rows, steps = np.nonzero(stored["chosen_index"][sharing] >= 0)
            places, chosen = (sharing[rows], steps), {}
            for name, own in members.coordinates.items():
                values = stored[f"chosen_{name}"][places]
                chosen[name] = values if np.iscomplexobj(own) else values.real
            if len(rows):
                yield _Part(places, members.build(chosen))

    def _distinct_sets(
        self, family: SetFamily, labels: Labels, count: int
    ) -> Iterator[tuple[Array, Cells]]:
        """Yield the places of the cells that share a set, and the first of those cells."""
        ranks = [np.unique(labels[name], return_inverse=True)[1] for name in sorted(family.names)]
        cells = _cells(labels, count)
        for sharing, _ in split_by_rows(np.stack([np.zeros(count), *ranks], axis=1)):
            yield sharing, cells[sharing[:1]]


def _cells(labels: Labels, count: int) -> Cells:
    """Any list of cells, as the rows of a grid that has one axis."""
    if not labels:
        return Cells(Grid(), np.zeros(count, np.int64))
    return Grid((Axis("cells", np.arange(count), labels),)).cells()


def _denominators(zeros: Array, steps: Array) -> Iterator[_Part]:
    """Π(1 − conj(a)·z) over the n zeros of each step n, which are stored as [cell, step, zero]."""
    for place, step in enumerate(steps):
        own = zeros[:, place, :step]
        if own.shape[1] < step:
            raise InputError(f"some zeros of step {step} were cut away", "Keep them all.")
        linear = np.stack([np.ones_like(own), -own.conj()], axis=-1)
        yield _Part((slice(None), place), [Factor.from_dense(linear[:, k], 1) for k in range(step)])


def _degree(factors: list[Factor]) -> Array:
    return np.sum([factor.power * factor.degree for factor in factors], axis=0)


def _multiplied_out(factors: list[Factor]) -> Array:
    """The coefficients of each product in a batch, indexed by the batch and then by the powers."""
    batch = np.broadcast_shapes(*(factor.coefficients.shape[:-1] for factor in factors))
    dimension = factors[0].exponents.shape[1]
    product = np.ones((math.prod(batch), *[1] * dimension), complex)
    for factor in factors:
        terms = np.broadcast_to(factor.coefficients, (*batch, len(factor.exponents)))
        terms = terms.reshape(len(product), -1, *[1] * dimension)
        for _ in range(factor.power):
            before, sides = product, np.array(product.shape[1:])
            product = np.zeros((len(before), *(sides + factor.degree)), complex)
            for term, powers in enumerate(factor.exponents):
                product[:, *map(slice, powers, powers + sides)] += terms[:, term] * before
    return product.reshape(*batch, *product.shape[1:])
