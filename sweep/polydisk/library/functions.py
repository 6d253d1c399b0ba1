"""Functions of H²(Dᵈ) that can be evaluated: Taylor series, and what is built from them."""

from __future__ import annotations

import math
import warnings
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from numbers import Real
from typing import Protocol

import numpy as np
from numpy.typing import ArrayLike

from sweep.errors import InputError, SweepWarning
from sweep.formula.evaluate import Array
from sweep.polydisk.boxes import MAX_BOX, MAX_SIDE, Refused
from sweep.polydisk.factor import Factor
from sweep.polydisk.library import arguments, arrays
from sweep.polydisk.library.arguments import Parameters
from sweep.polydisk.taylor import expand


class HardyFunction(ABC):
    """A function of H²(Dᵈ), which has values and Taylor coefficients."""

    dimension: int

    def __call__(self, *z: ArrayLike) -> Array:
        """The values in the closed polydisk. Coordinates are numbers or arrays, and broadcast.

        The value is NaN at a zero of a denominator, which can lie only on the boundary.
        """
        return self._at(arguments.points_inside(z, self.dimension, closed=True))[()]

    def taylor(self, shape: int | Sequence[int]) -> Array:
        """The first Taylor coefficients [k1, …, kd]. One number stands for every variable."""
        sides = list(shape) if isinstance(shape, Sequence) else [shape] * self.dimension
        if len(sides) != self.dimension:
            raise InputError(f"the dimension is {self.dimension}, but the shape is {shape}")
        box = tuple(arguments.count_of(side, "a side of the shape", MAX_SIDE) for side in sides)
        _check_size(box)
        return self._taylor(box)

    def __repr__(self) -> str:
        return f"<HardyFunction of {self.dimension} variable(s)>"

    @abstractmethod
    def _at(self, points: Array) -> Array:
        """The values at checked points, indexed [variable, …]."""

    @abstractmethod
    def _taylor(self, box: tuple[int, ...]) -> Array:
        """The coefficients in a checked box."""


class TaylorSeries(HardyFunction):
    """A function as a finite box of Taylor coefficients, from a formula or from an array.

    A formula is cut where its relative tail is below ``tolerance``, or else after ``truncation``
    coefficients in each variable. Values and projections are then those of the box.

    >>> TaylorSeries("1/(1 - z/2)").taylor(3).real
    array([1.  , 0.5 , 0.25])
    """

    coefficients: Array  #: [k1, …, kd], read-only
    norm: float  #: of the box
    truncation_error: float = 0.0  #: estimate of ‖f − its box‖/‖f‖
    rounding_error: float = 0.0  #: estimate of the relative ℓ² error of the coefficients

    def __init__(
        self,
        source: str | ArrayLike,
        values: Parameters | None = None,
        *,
        dimension: int | None = None,
        tolerance: float = 1e-12,
        truncation: int | None = None,
    ) -> None:
        if not (isinstance(tolerance, Real) and 0 < tolerance < 1):
            raise InputError(f"the tolerance is {tolerance!r}", "It must lie between 0 and 1.")
        if truncation is not None:
            truncation = arguments.count_of(truncation, "the truncation", MAX_SIDE)
        if isinstance(source, str):
            box = self._expand(source, values, dimension, tolerance, truncation)
        elif truncation is None:
            box = arguments.box_of(source, dimension)
            _check_size(box.shape)
        else:
            raise InputError("only a formula can be truncated", "Slice the array instead.")
        box.flags.writeable = False
        self.coefficients, self.dimension, self.norm = box, box.ndim, arrays.normalised(box)[1]
        if self.norm == math.inf:
            raise InputError("the norm of the function is outside double precision")

    def __repr__(self) -> str:
        return (
            f"<TaylorSeries of shape {self.coefficients.shape}, norm {self.norm:.6g}, "
            f"truncation error {self.truncation_error:.1e}>"
        )

    def _expand(
        self,
        text: str,
        values: Parameters | None,
        dimension: int | None,
        tolerance: float,
        truncation: int | None,
    ) -> Array:
        node, used = arguments.formula_of(text, values)
        dimension = arguments.dimension_of(node.dimension, dimension)
        cell = {name: value[np.newaxis] for name, value in used.items()}
        (found,) = expand(node, dimension, cell, 1, tolerance=tolerance, truncation=truncation)
        if isinstance(found, Refused):
            raise InputError(found.reason)
        self.truncation_error = float(found.truncation_error[0])
        self.rounding_error = float(found.rounding_error[0])
        unasked = max(self.truncation_error * (truncation is None), self.rounding_error - 1e-14)
        if unasked > tolerance:
            message = f"the Taylor series of '{text}' is accurate only to {unasked:.0e}"
            warnings.warn(message, SweepWarning, stacklevel=3)
        return found.coefficients[0] * found.norm[0]

    def _at(self, points: Array) -> Array:
        return arrays.box_at(self.coefficients, points)

    def _taylor(self, box: tuple[int, ...]) -> Array:
        return arrays.resized(self.coefficients, box)


#: A Taylor series, its formula, or its array of coefficients.
FunctionLike = TaylorSeries | str | ArrayLike


def series_of(given: FunctionLike, values: Parameters | None, variables: int) -> TaylorSeries:
    """A function for polynomials in so many variables. Only a formula adapts its dimension."""
    if isinstance(given, str):
        used = arguments.formula_of(given, values)[0].dimension
        return TaylorSeries(given, values, dimension=max(used, variables))
    if isinstance(given, HardyFunction) and not isinstance(given, TaylorSeries):
        raise InputError("the function has no last coefficient", "Pass its .taylor(shape).")
    series = given if isinstance(given, TaylorSeries) else TaylorSeries(given)
    if series.dimension < variables:
        raise InputError(
            f"the function has dimension {series.dimension}, and the polynomial {variables}",
            f"Use TaylorSeries(…, dimension={variables}).",
        )
    return series


class Multiplier(Protocol):
    """A bounded function, as an operator on values and on boxes of Taylor coefficients."""

    def at(self, points: Array) -> Array: ...

    def times(self, box: Array) -> Array: ...


@dataclass(frozen=True, eq=False)
class Blaschke:
    """The multiplier constant·P*/P. With no factors it is the constant."""

    factors: Sequence[Factor] = ()
    constant: complex = 1

    def at(self, points: Array) -> Array:
        values = np.full(points.shape[1:], self.constant, complex)
        for factor in self.factors:
            above = arrays.factor_at(arrays.reflected(factor), points)
            values *= arrays.divided_at(above, factor, points) ** factor.power
        return values

    def times(self, box: Array) -> Array:
        return self.constant * arrays.times_inner(box, self.factors)


@dataclass(frozen=True, eq=False)
class Reciprocal:
    """The multiplier 1/P."""

    factors: Sequence[Factor]

    def at(self, points: Array) -> Array:
        parts = [arrays.divided_at(np.ones(()), f, points) ** f.power for f in self.factors]
        return np.prod(parts, axis=0)

    def times(self, box: Array) -> Array:
        return arrays.over_polynomial(box, self.factors)


class Nested(HardyFunction):
    """h₁ + M₁·(h₂ + M₂·(… + Mₙ·core)), for layers (hⱼ, Mⱼ) in which hⱼ may be missing.

    Every projection, term and partial sum has this form. Nothing in it is ever multiplied out.
    """

    def __init__(
        self, layers: Sequence[tuple[HardyFunction | None, Multiplier]], core: HardyFunction
    ) -> None:
        self._layers, self._core, self.dimension = layers, core, core.dimension

    def _at(self, points: Array) -> Array:
        values = self._core._at(points)
        for addend, multiplier in reversed(self._layers):
            values = multiplier.at(points) * values + (addend._at(points) if addend else 0)
        return np.asarray(values)

    def _taylor(self, box: tuple[int, ...]) -> Array:
        series = self._core._taylor(box)
        for addend, multiplier in reversed(self._layers):
            series = multiplier.times(series) + (addend._taylor(box) if addend else 0)
        return series


def constant(value: complex, dimension: int) -> TaylorSeries:
    return TaylorSeries([value], dimension=dimension)


def over(value: complex, factors: Sequence[Factor]) -> HardyFunction:
    """value/P."""
    return product([Reciprocal(factors)], constant(value, factors[0].exponents.shape[1]))


def product(multipliers: Sequence[Multiplier], function: HardyFunction) -> HardyFunction:
    return Nested([(None, multiplier) for multiplier in multipliers], function)


def difference(first: HardyFunction, second: HardyFunction) -> HardyFunction:
    return Nested([(first, Blaschke(constant=-1))], second)


def _check_size(box: tuple[int, ...]) -> None:
    if math.prod(box) > MAX_BOX:
        raise InputError(f"a box of shape {box} is past the limit of {MAX_BOX:,} coefficients")
