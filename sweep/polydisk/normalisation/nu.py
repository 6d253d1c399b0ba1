"""ν(P) = 1/‖1/P‖, the constant that makes ν/P a unit vector of H².

‖1/P‖² is the mean of 1/|P|² over the torus, called "the mean" below. It is a product over *groups*
of factors, where no two groups share a variable. A group of degree 1 or (1,1) has a closed form.
Any other is integrated by ``torus_mean``, and again in higher precision if rounding spoils that.
The repetition is slow: an expanded product with zeros at radius 1.016 in each of three variables
takes 5 to 20 s.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import mpmath
import numpy as np

from sweep._typing import Array
from sweep.formula.double_double import Pair
from sweep.polydisk.kernel.factor import Factor
from sweep.polydisk.normalisation.double_double_mean import DoubleDoubleProduct
from sweep.polydisk.normalisation.torus_mean import DenseProduct, torus_means
from sweep.polydisk.rounding import EPSILON
from sweep.polydisk.stability.admissibility import stability_radius, stable

ACCURACY = 1e-12
"""The relative error of ν that is promised in up to three coupled variables."""
CLEARANCE = 1.01
"""The least stability radius for which that accuracy is promised."""

_MAX_EXPONENT = 1020
"""A ν beyond 2 to this power, either way, is too near the end of the normal doubles."""
_MAX_PRECISE_DEGREE = 256
"""Above this degree, higher precision would take too long: its cost is at least the square."""
_ROWS_AT_ONCE = 2**12
"""The number of polynomials that are made dense at a time, which bounds the memory."""


def nu(factors: Sequence[Factor]) -> tuple[Array, Array]:
    """Return ν and an estimate of its relative error, over the leading axes of the factors.

    ν = 0 with error 0 marks a zero on the boundary or inside. ν = 0 with error inf marks a stable
    polynomial whose ν is beyond the range of doubles.
    """
    shape = np.broadcast_shapes(*(factor.coefficients.shape[:-1] for factor in factors))
    usable = np.broadcast_to(stable(factors), shape).ravel()
    factors = [_flattened(factor, shape) for factor in factors]
    values, errors = np.zeros((2, len(usable)))
    places = np.flatnonzero(usable)
    for first in range(0, len(places), _ROWS_AT_ONCE):
        rows = places[first : first + _ROWS_AT_ONCE]
        values[rows], errors[rows] = _nu_of_stable([factor.take(rows) for factor in factors])
    return values.reshape(shape), errors.reshape(shape)


def _flattened(factor: Factor, shape: tuple[int, ...]) -> Factor:
    """Broadcast the leading axes of a factor to ``shape``, and flatten them into one."""
    terms = len(factor.exponents)
    rows = np.broadcast_to(factor.coefficients, (*shape, terms)).reshape(-1, terms)
    return replace(factor, coefficients=rows)


def _nu_of_stable(factors: list[Factor]) -> tuple[Array, Array]:
    """Return ν and its relative error, for polynomials with no zero in the closed polydisk.

    The product over the groups is held as value·2^exponent, so that no partial product overflows.
    """
    count = len(factors[0].coefficients)
    value, error, exponent = np.ones(count), np.zeros(count), np.zeros(count, np.int64)
    for group in _coupled_groups(factors):
        product, shift = _dense_product(group)
        mean, mean_error = _mean(product)
        value, carry = np.frexp(value / np.sqrt(mean))
        exponent += shift + carry
        error += mean_error / 2 + EPSILON
    out_of_range = (value == 0) | (abs(exponent) > _MAX_EXPONENT)
    value[out_of_range], exponent[out_of_range], error[out_of_range] = 0, 0, np.inf
    return np.ldexp(value, exponent), error


def _coupled_groups(factors: list[Factor]) -> list[list[Factor]]:
    """Split the factors into as many groups as possible, with no variable in two of them."""
    groups: list[list[Factor]] = []
    for factor in factors:
        linked = [g for g in groups if any(other.degree @ factor.degree for other in g)]
        groups = [g for g in groups if g not in linked]
        groups.append([*(other for g in linked for other in g), factor])
    return groups


def _dense_product(group: list[Factor]) -> tuple[DenseProduct, Array]:
    """Return a group divided by 2^shift, which brings each factor's |p[0]| near 1, and that shift.

    Only the group's own variables are kept. The one of highest degree is put last, because the last
    is integrated exactly.
    """
    degree = np.sum([factor.power * factor.degree for factor in group], axis=0)
    axes = [axis for axis in np.argsort(degree, kind="stable") if degree[axis]] or [0]
    arrays, sizes, shifts = [], [], []
    for factor in group:
        p = factor.coefficients
        shift = np.rint(np.log2(abs(p[:, :1]))).astype(np.int64)
        p = np.ldexp(p.real, -shift) + 1j * np.ldexp(p.imag, -shift)
        arrays.append(np.zeros((len(p), *(factor.degree[axes] + 1)), complex))
        arrays[-1][:, *factor.exponents[:, axes].T] = p
        sizes.append(np.sqrt((abs(np.ascontiguousarray(p)) ** 2).sum(axis=1)))
        shifts.append(factor.power * shift[:, 0])
    powers = np.array([factor.power for factor in group], np.int64)
    return DenseProduct(arrays, powers, np.column_stack(sizes)), np.sum(shifts, axis=0)


def _mean(product: DenseProduct) -> tuple[Array, Array]:
    """Return the mean for one group, and its relative error.

    A row that misses ``ACCURACY`` is computed again in higher precision, if the promise covers it.
    Rounding makes a cluster of zeros seem nearer than it is, so half the clearance is enough for
    that.
    """
    degree = product.degree.tolist()
    if len(product.factors) == 1 and degree in ([1], [1, 1]):
        p = product.factors[0]
        return _linear_mean(p) if degree == [1] else _bilinear_mean(p)
    mean, error = _integrated(product)
    rows = np.flatnonzero(error > ACCURACY)
    if not len(rows) or len(degree) > 3 or degree[-1] > _MAX_PRECISE_DEGREE:
        return mean, error
    factors = [Factor.from_dense(p[rows], len(degree)) for p in product.factors]
    rows = rows[stability_radius(factors) >= (1 + CLEARANCE) / 2]
    if len(degree) == 1:
        mean[rows] = [_mean_in_mpmath(product, row) for row in rows.tolist()]
        error[rows] = EPSILON
    elif len(rows):
        again, its_error = _integrated(DoubleDoubleProduct.of(product, rows))
        better = its_error < error[rows]
        mean[rows[better]], error[rows[better]] = again[better], its_error[better]
    return mean, error


def _integrated(product: DenseProduct) -> tuple[Array, Array]:
    """Return the mean by quadrature, and its relative error."""
    mean, error = torus_means(product)
    return mean, np.divide(error, mean, out=error, where=mean < np.inf)


def _linear_mean(p: Array) -> tuple[Array, Array]:
    """Return the mean 1/(|p₀|² − |p₁|²) for P = p₀ + p₁z, and its relative error.

    The difference cancels for a zero near the circle, so it is taken to 32 digits.
    """
    gap = (Pair(p[:, 0]).squared_modulus() - Pair(p[:, 1]).squared_modulus()).high
    return 1 / gap, np.full(len(p), EPSILON)


def _bilinear_mean(p: Array) -> tuple[Array, Array]:
    """Return the mean for P = p₀ + az₁ + bz₂ + cz₁z₂, and its relative error.

    The mean is ((|p₀|² + |a|² − |b|² − |c|²)² − 4|p̄₀a − b̄c|²)^(−1/2). For two Möbius factors of
    radius r the difference is of order (1 − r)⁴, so it is taken to 32 digits.
    """
    constant, b, a, c = p.reshape(-1, 4).T
    squares = [Pair(term).squared_modulus() for term in (constant, a, b, c)]
    middle = (squares[0] + squares[1]) - (squares[2] + squares[3])
    coupling = Pair(constant.conj()) * Pair(a) - Pair(b.conj()) * Pair(c)
    difference = (middle * middle - (coupling + coupling).squared_modulus()).high
    size = sum(square.high for square in squares) * (middle.high + abs(coupling.high))
    with np.errstate(divide="ignore"):
        difference = np.maximum(difference, 0)
        return difference**-0.5, EPSILON + 4 * EPSILON**2 * size / difference


def _mean_in_mpmath(product: DenseProduct, row: int) -> float:
    """Return the mean in one variable by the Schur–Cohn recursion, in as many digits as needed.

    The recursion loses at most the digits of (Σ|q|/min|q|)². A zero at half the clearance adds a
    factor of about 400² to that, so six digits are added for each zero.
    """
    context = mpmath.MPContext()  # the shared one is not safe among threads
    context.dps = 30 + 6 * int(product.degree[0])
    q = np.array([context.mpc(1)])
    for p, power in zip(product.factors, product.powers, strict=True):
        for _ in range(power):
            q = np.convolve(q, np.array([context.mpc(x) for x in p[row].tolist()]))
    mean = 1 / abs(q[0]) ** 2
    q = q / q[0]
    while len(q) > 1:
        gain = 1 / (1 - abs(q[-1]) ** 2)
        mean *= gain
        q = (q - q[::-1].conj() * q[-1])[:-1] * gain
    return float(mean)
