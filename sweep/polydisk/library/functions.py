"""Functions of H²(Dᵈ) that can be evaluated: their interface, and Taylor series."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from numbers import Real

import numpy as np
from numpy.typing import ArrayLike

from sweep._typing import Array
from sweep.errors import InputError
from sweep.polydisk.boxes import MAX_BOX, MAX_SIDE, Refused, normalised
from sweep.polydisk.library import accuracy, arguments, arrays
from sweep.polydisk.library.arguments import Parameters
from sweep.polydisk.library.polynomial import Polynomial
from sweep.polydisk.taylor import expand

MAX_TORUS_POINTS = 2**24  # enough for the largest image that can be read
_USUAL_ROUNDING = 1e-14  # so much relative error is no cause to warn, however small the tolerance


class HardyFunction(ABC):
    """A function of H²(Dᵈ), which has values and Taylor coefficients.

    Inner functions, Taylor series, projections and the terms of an expansion are all of this type.

    Attributes
    ----------
    dimension
        The number of variables, d.

    Examples
    --------
    >>> from sweep import polydisk
    >>> term = polydisk.unwind_fixed("1", "2 - z1 - z2", steps=2).term(2)
    >>> isinstance(term, polydisk.HardyFunction), term.dimension
    (True, 2)
    """

    dimension: int

    def __call__(self, *z: ArrayLike) -> Array:
        """The values at points of the closed polydisk.

        The arguments are points z, not times or angles. For a signal's samples, use ``on_torus``.

        Parameters
        ----------
        *z
            One number or array for each variable. They broadcast together.

        Returns
        -------
        numpy.ndarray
            Complex values. They are NaN at a zero of a denominator, which lies on the boundary.

        Examples
        --------
        >>> from sweep import polydisk
        >>> polydisk.TaylorSeries("1 + z1*z2")([0, 0.5, 1], 0.5).real
        array([1.  , 1.25, 1.5 ])
        """
        points = arguments.points_inside(z, self.dimension, closed=True)
        return self._values(points)[()]

    def on_torus(self, shape: int | Sequence[int]) -> Array:
        """The values at the angles 2πj/N in each variable: the grid on which samples are read.

        Parameters
        ----------
        shape
            N for each variable, such as the shape of the samples. One number stands for all. The
            grid may have up to 2²⁴ points.

        Returns
        -------
        numpy.ndarray
            Complex values of that shape. For a real signal, take their real part.

        Examples
        --------
        >>> from sweep import polydisk
        >>> polydisk.TaylorSeries("1 + z").on_torus(4)
        array([2.+0.j, 1.+1.j, 0.+0.j, 1.-1.j])
        """
        sides = self._sides(shape, MAX_TORUS_POINTS)
        if math.prod(sides) > MAX_TORUS_POINTS:
            cause = f"a grid of shape {sides} is past the limit of {MAX_TORUS_POINTS:,} points"
            raise InputError(cause)
        return self._values(arrays.torus_grid(sides))

    def taylor(self, shape: int | Sequence[int]) -> Array:
        """The first Taylor coefficients.

        Parameters
        ----------
        shape
            The number of coefficients in each variable. One number stands for all.

        Returns
        -------
        numpy.ndarray
            Complex coefficients, indexed [k1, …, kd] from the constant term.

        Examples
        --------
        >>> from sweep import polydisk
        >>> polydisk.InnerFunction("1 - z/2").taylor(4).real
        array([-0.5   ,  0.75  ,  0.375 ,  0.1875])
        """
        box = self._sides(shape, MAX_SIDE)
        check_size(box)
        return self._taylor(box)

    def __repr__(self) -> str:
        return f"<HardyFunction of {self.dimension} variable(s)>"

    def _sides(self, shape: int | Sequence[int], most: int) -> tuple[int, ...]:
        sides = arguments.listed(shape) or [shape] * self.dimension
        if len(sides) != self.dimension:
            raise InputError(f"the dimension is {self.dimension}, but the shape is {shape}")
        return tuple(arguments.count_of(side, "a side of the shape", most) for side in sides)

    def _values(self, points: Array) -> Array:
        with accuracy.summed("a value", "its point is near a zero of P"):
            return self._at(points)

    @abstractmethod
    def _at(self, points: Array) -> Array:
        """The values at checked points, indexed [variable, …]."""

    @abstractmethod
    def _taylor(self, box: tuple[int, ...]) -> Array:
        """The coefficients in a checked box."""


class TaylorSeries(HardyFunction):
    """A function as a finite box of Taylor coefficients, from a formula or from an array.

    Values and projections are those of the box, and not of the formula that it was cut from.

    Parameters
    ----------
    source
        A formula, an array f[k1, …, kd] that starts from the constant term, a ``Polynomial`` or
        another ``TaylorSeries``.
    values
        A number for each parameter of the formulas, as in ``{"t": 0.5}``.
    dimension
        The number of variables, if it is more than the source uses.
    tolerance
        A formula is cut where its relative tail is below this. If that is out of reach, a warning
        says so.
    truncation
        Cut a formula after so many coefficients in each variable instead.

    Attributes
    ----------
    coefficients
        The box, indexed [k1, …, kd]. It is read-only.
    norm
        The H² norm of the box.
    truncation_error
        An estimate of ‖f − its box‖/‖f‖.
    rounding_error
        An estimate of the relative ℓ² error of the coefficients.

    Examples
    --------
    >>> from sweep import polydisk
    >>> f = polydisk.TaylorSeries("1/(1 - z/2)", truncation=3)
    >>> f.coefficients.real, round(f.truncation_error, 3)
    (array([1.  , 0.5 , 0.25]), 0.125)
    """

    coefficients: Array
    norm: float
    truncation_error: float = 0.0
    rounding_error: float = 0.0

    def __init__(
        self,
        source: FunctionLike,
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
            box = arguments.box_of(self._adopt(source), dimension)
            check_size(box.shape)
        else:
            raise InputError("only a formula can be truncated", "Slice the array instead.")
        box.flags.writeable = False
        self.coefficients, self.dimension, self.norm = box, box.ndim, normalised(box)[1]
        if self.norm == math.inf:
            raise InputError("the norm of the function is outside double precision")

    def __repr__(self) -> str:
        return (
            f"<TaylorSeries of shape {self.coefficients.shape}, norm {self.norm:.6g}, "
            f"truncation error {self.truncation_error:.1e}>"
        )

    def _adopt(self, source: TaylorSeries | Polynomial | ArrayLike) -> ArrayLike:
        """The coefficients of any source but a formula. A series also passes on its errors."""
        if isinstance(source, TaylorSeries):
            self.truncation_error = source.truncation_error
            self.rounding_error = source.rounding_error
        elif isinstance(source, HardyFunction):
            raise InputError(
                "the function has infinitely many Taylor coefficients", "Pass its .taylor(shape)."
            )
        return source.coefficients if isinstance(source, TaylorSeries | Polynomial) else source

    def _expand(
        self,
        text: str,
        values: Parameters | None,
        dimension: int | None,
        tolerance: float,
        truncation: int | None,
    ) -> Array:
        """The box of a formula. Its errors are recorded, with a warning if they pass tolerance."""
        node, used = arguments.formula_of(text, values)
        dimension = arguments.dimension_of(node.dimension, dimension)
        cell = {name: value[np.newaxis] for name, value in used.items()}
        (found,) = expand(node, dimension, cell, 1, tolerance=tolerance, truncation=truncation)
        if isinstance(found, Refused):
            raise InputError(found.reason)
        self.truncation_error = float(found.truncation_error[0])
        self.rounding_error = float(found.rounding_error[0])
        unasked_cut = self.truncation_error if truncation is None else 0.0
        unasked = max(unasked_cut, self.rounding_error - _USUAL_ROUNDING)
        if unasked > tolerance:
            accuracy.warn(f"the Taylor series of '{text}' is accurate only to {unasked:.0e}")
        if warning := found.warnings[0]:
            accuracy.warn(f"in '{text}', {warning}")
        return found.coefficients[0] * found.norm[0]

    def _at(self, points: Array) -> Array:
        return arrays.box_at(self.coefficients, points)

    def _taylor(self, box: tuple[int, ...]) -> Array:
        return arrays.resized(self.coefficients, box)


FunctionLike = TaylorSeries | Polynomial | str | ArrayLike
"""A Taylor series, a polynomial, a formula, or an array of coefficients."""


def series_of(given: FunctionLike, values: Parameters | None, variables: int) -> TaylorSeries:
    """The series of a function that will meet polynomials in so many ``variables``.

    A formula that uses fewer is given that dimension. An array or a series with fewer is refused.
    """
    if isinstance(given, str):
        used = arguments.formula_of(given, values)[0].dimension
        return TaylorSeries(given, values, dimension=max(used, variables))
    series = given if isinstance(given, TaylorSeries) else TaylorSeries(given)
    if series.dimension < variables:
        raise InputError(
            f"the function has dimension {series.dimension}, and the polynomial {variables}",
            f"Use TaylorSeries(…, dimension={variables}).",
        )
    return series


def check_size(box: tuple[int, ...]) -> None:
    if math.prod(box) > MAX_BOX:
        raise InputError(f"a box of shape {box} is past the limit of {MAX_BOX:,} coefficients")
