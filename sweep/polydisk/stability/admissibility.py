"""Decide whether P has a zero in the polydisk, and find how far away its nearest zero is.

P is *admissible* if it has no zero in the open polydisk, and *stable* if it has none in the closed
one. Each factor is judged on its own: by quick tests on its coefficients where they decide, and
otherwise by the search in ``zero_search``. Results are arrays over the factors' leading axes.

The tolerance is a backward one: a zero counts as lying on the boundary if |P| stays below
TOLERANCE·Σ|p[k]·zᵏ| on the way from it to the boundary. So a polynomial with zeros on the boundary,
even multiple ones, stays admissible when its coefficients are rounded, although rounding scatters a
zero of order k by about 10^(−16/k).
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import reduce

import numpy as np

from sweep._typing import Array
from sweep.polydisk.kernel.factor import Factor
from sweep.polydisk.stability.slices import NEGLIGIBLE, TOLERANCE
from sweep.polydisk.stability.zero_search import least_level, search_seconds

_ALPHA_MARGIN = 1e-9
"""|α| must exceed 1 by this, far more than the tolerance, to refuse P without a search."""
_QUICK_SECONDS = 3e-8
"""The rough time that the quick tests take for each term of a polynomial."""
_ROWS_AT_ONCE = 2**13
"""The quick tests take this many polynomials at a time, so as to stay in the processor's cache."""


def admissible(factors: Sequence[Factor]) -> Array:
    """Return whether P has no zero in the open polydisk."""
    return np.asarray(reduce(np.logical_and, (_zero_free(f, closed=False) for f in factors)))


def stable(factors: Sequence[Factor]) -> Array:
    """Return whether P has no zero in the closed polydisk, so none on the boundary either."""
    return np.asarray(reduce(np.logical_and, (_zero_free(f, closed=True) for f in factors)))


def stability_radius(factors: Sequence[Factor]) -> Array:
    """Return the largest ρ for which P has no zero in ρDᵈ, the polydisk of radius ρ.

    It is inf if P has no zero, 0 if P(0) = 0 or a coefficient is not finite, and exactly 1 if the
    nearest zero is on the boundary within the tolerance.
    """
    return np.asarray(reduce(np.minimum, map(_radius, factors)))


def admissibility_seconds(factors: Sequence[Factor]) -> float:
    """Estimate the longest time that it takes to decide one polynomial with these exponents.

    Degree (1,1) is priced by its closed form, which leaves only boundary cases to the search.
    """
    searched = [f for f in factors if not (_has_free_phases(f) or _is_bilinear(f))]
    quick = _QUICK_SECONDS * sum(len(factor.exponents) for factor in factors)
    return quick + sum(search_seconds(factor.exponents) for factor in searched)


def _zero_free(factor: Factor, closed: bool) -> Array:
    """Return whether one factor has no zero in the open polydisk, or in the ``closed`` one."""
    rows = factor.coefficients.reshape(-1, len(factor.exponents))
    free, decided = np.empty(len(rows), bool), np.empty(len(rows), bool)
    free_phases = _has_free_phases(factor)
    for first in range(0, len(rows), _ROWS_AT_ONCE):
        part = slice(first, first + _ROWS_AT_ONCE)
        free[part], decided[part] = _quick_tests(factor, rows[part], closed, free_phases)
    if not decided.all():
        level = _searched_levels(factor.exponents, _scaled(rows[~decided])[0].T, sign_only=True)
        free[~decided] = level > 0 if closed else level >= 0
    return free.reshape(factor.coefficients.shape[:-1])


def _quick_tests(
    factor: Factor, rows: Array, closed: bool, free_phases: bool
) -> tuple[Array, Array]:
    """Return whether each row is free of zeros, and whether that is decided without a search.

    A row is free if its constant term dominates the sum of the others. It has a zero if |α| > 1, or
    if the phases are free and the constant does not dominate. Degree (1,1) has a closed form.
    """
    p, usable = _scaled(rows)
    sizes = np.abs(p)
    total = reduce(np.add, sizes)
    excess = 2 * sizes[0] - total  # |P| is at least this on the closed polydisk
    free = excess > TOLERANCE * total if closed else excess >= -TOLERANCE * total
    has_zero = ~free if free_phases else _alpha_exceeds_one(factor, sizes)
    if _is_bilinear(factor) and not free_phases:
        clearly_free, clearly_not = _bilinear_tests(
            p[np.lexsort(factor.exponents.T)], total, closed
        )
        free, has_zero = free | clearly_free, has_zero | clearly_not
    return free & usable, free | has_zero | ~usable


def _bilinear_tests(p: Array, total: Array, closed: bool) -> tuple[Array, Array]:
    """Return where P = (p₀ + a·z₁) + (b + c·z₁)·z₂ is clearly free of zeros, and clearly not.

    It is free exactly when |a| < |p₀| and the first bracket is the larger all round the circle. The
    margin is the least difference of their squared moduli. It must exceed the clearance, which
    covers what a change of the coefficients within the tolerance could do to it.

    Two common admissible shapes leave no margin, and are recognised here to spare them the search:
    a product of two Möbius factors near the circle, and a P whose reflection P* is a multiple of P.
    """
    constant, a, b, c = p
    size, size_a, size_b, size_c = abs(p)
    coupling = abs(constant.conj() * a - b.conj() * c)
    margin = size**2 + size_a**2 - size_b**2 - size_c**2 - 2 * coupling
    clearance = 4 * TOLERANCE * total**2
    free = (margin > clearance) & (size_a < size)
    if not closed:
        near = TOLERANCE / 4 * size**2
        product = abs(constant * c - a * b) <= near
        reflected = (coupling <= near) & (abs(size**2 - size_c**2) <= near)
        free |= (product | reflected) & (np.maximum(size_a, size_b) <= size)
    return free, (margin < -clearance) | (size_a - size > clearance)


def _alpha_exceeds_one(factor: Factor, sizes: Array) -> Array:
    """Return whether |α| = |B(0)| exceeds 1, which no inner function B allows.

    ``sizes`` holds the moduli of the coefficients, [term, polynomial]. α is well conditioned even
    where rounding blurs a cluster of zeros inside the polydisk so much that it reaches the
    boundary.
    """
    return sizes[factor.is_top].sum(axis=0) > (1 + _ALPHA_MARGIN) * sizes[0]


def _radius(factor: Factor) -> Array:
    """Return the stability radius of one factor.

    The search can mistake a blurred cluster inside the polydisk for zeros on the boundary. If |α| >
    1 shows that it has, the radius is taken to be |α|^(−1/total degree). That is the geometric mean
    of the moduli of any slice's roots, and so an upper bound.
    """
    p, usable = _scaled(factor.coefficients.reshape(-1, len(factor.exponents)))
    exponents, p = factor.exponents, p[:, usable]
    radius = np.zeros(len(usable))
    if not factor.degree.any():
        return np.where(usable, np.inf, 0.0).reshape(factor.coefficients.shape[:-1])
    if _has_free_phases(factor):  # the worst slice turns every term against the constant
        exponents = exponents.sum(axis=1, keepdims=True)
        p = np.concatenate([abs(p[:1]), -abs(p[1:])], dtype=complex)
    radius[usable] = np.exp(_searched_levels(exponents, p.T, sign_only=False))
    blurred = _alpha_exceeds_one(factor, abs(p)) & (radius[usable] >= 1)
    if blurred.any():
        top = exponents.sum(axis=1).argmax()
        bound = abs(p[0, blurred] / p[top, blurred]) ** (1 / exponents[top].sum())
        radius[np.flatnonzero(usable)[blurred]] = bound
    return radius.reshape(factor.coefficients.shape[:-1])


def _searched_levels(exponents: Array, rows: Array, sign_only: bool) -> Array:
    """Return ``least_level`` for each row, searching only once for rows that are identical."""
    rows = np.ascontiguousarray(rows)
    keys = rows.view(np.dtype((np.void, rows.itemsize * rows.shape[1]))).ravel()
    _, first, copies = np.unique(keys, return_index=True, return_inverse=True)
    return least_level(exponents, rows[first], sign_only=sign_only)[copies]


def _scaled(rows: Array) -> tuple[Array, Array]:
    """Return the coefficients as [term, polynomial], and which polynomials are usable.

    Each polynomial is scaled so that its largest coefficient is near 1. It is usable if its
    coefficients are finite and its constant term is not negligible.
    """
    p = np.array(rows.T, complex, order="C")
    largest = np.maximum(abs(p.real), abs(p.imag)).max(axis=0)
    finite = np.isfinite(largest)
    p[:, ~finite] = 0
    shift = -np.frexp(np.where(finite, largest, 0))[1]  # a power of two rounds nothing
    p.real, p.imag = np.ldexp(p.real, shift), np.ldexp(p.imag, shift)
    return p, abs(p[0]) > NEGLIGIBLE


def _has_free_phases(factor: Factor) -> bool:
    """Return whether the terms can take any phases on the torus, each independently of the rest.

    They can if their exponents are linearly independent, as in 1 + a·z₁ + b·z₂. All can then oppose
    the constant term at once, so it is necessary, and not just sufficient, that the constant
    dominates.
    """
    others = factor.exponents[1:]
    if len(others) > others.shape[1]:
        return False
    return len(others) == 0 or bool(np.linalg.matrix_rank(others) == len(others))


def _is_bilinear(factor: Factor) -> bool:
    """Return whether all four terms of degree (1,1) are there. With fewer, the phases are free."""
    return len(factor.exponents) == 4 and factor.degree.sum() == 2
