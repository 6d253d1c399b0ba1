"""Estimates for one f in two variables and many P of degree (1,1), with a bound on their error.

Scale P to p₀₀ = 1, and let u = P₊(f/conj(P)), which takes half of the kernel's recurrence:

    u[k] = f[k] − Σ_{j ≠ 0} conj(p[j])·u[k + j].

Then u[0] = ⟨f, 1/P⟩. Also f and y = P₊(conj(B) f) are the parts of conj(P)·u and conj(P*)·u that
have no negative index. These two products have the same norm, so the *gain* ‖f‖² − ‖y‖² is the
difference of their other parts, and those read only the two edges of u that meet at 0:

    gain = Σ_edges (A·Σ|u[k]|² + 2 Re(K·Σ u[k]·conj(u[k + 1]))) − (1 − |p₁₁|²)·|u[0]|².

Here A = 1 + |a|² − |b|² − |p₁₁|² and K = a − conj(b)·p₁₁, where a is the coefficient of the
variable that runs along the edge, and b that of the other.

This is done in single precision, and the bound comes from a backward error. With ε = 2⁻²⁴, each
part of each u[k] is a sum whose terms are rounded at most eight times. So the computed u is the
exact one for some f + δ, where ‖δ‖ ≤ 8√2·ε·(1 + Σ_{j ≠ 0} |p[j]|·‖u‖) to first order and ‖f‖ ≤ 1.
The gain and ν²|u[0]|² are squared norms of projections of f, so δ moves each by ‖δ‖·(2 + ‖δ‖) at
most. Rounding the sums along an edge of length n adds at most 3(n + 1)·ε·(|A| + 2|K|)·Σ|u[k]|².
Where u is large, as it can be for a zero on the torus, the bound is large and rules nothing out.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from sweep._typing import Array
from sweep.polydisk.jit.compiled import compiled, hot
from sweep.polydisk.jit.lanes import (
    SINGLE_LANES,
    add,
    add_product,
    add_squares,
    allocate,
    broadcast,
    load,
    store,
)
from sweep.polydisk.kernel.factor import Factor

_LONGEST = 2**11  # side of a box; up to it, a sum in single precision keeps three digits
_EPSILON = 2.0**-24
_BACKWARD = 16 * _EPSILON  # 8√2·ε, with room for higher orders, ``_FLOOR`` and the kernel's error
_FLOOR = 2.0**-40 * (1 + 1j)  # added to f, it keeps u from decaying into slow subnormal numbers

# The rows of ``sums``. Those of an edge are Σ|u[k]|², and next Σ u[k]·conj(u[k + 1]).
_FIRST_ROW, _FIRST_COLUMN, _WHOLE_BOX, _CORNER = 0, 2, 4, 5


class EdgeScores(NamedTuple):
    """Estimates indexed by member."""

    remainder_energy: Array  # ‖P₊(conj(B) f)‖²
    product: Array  # |⟨f, 1/P⟩|
    error: Array  # a bound, for both the energy and (ν·product)²


def is_bilinear(box: Sequence[int], factors: Sequence[Factor]) -> bool:
    """Whether ``edge_scores`` can score these members on this box."""
    single = len(factors) == 1 and factors[0].power == 1
    return single and factors[0].degree.tolist() == [1, 1] and max(box) <= _LONGEST


def edge_scores(f: Array, factor: Factor) -> Array:
    """The fields of ``EdgeScores`` as rows, for ‖f‖ ≤ 1 and admissible members [member, term]."""
    p = np.zeros((len(factor.coefficients), 4), complex)  # as (p₀₀, p₀₁, p₁₀, p₁₁)
    p[:, factor.exponents @ [2, 1]] = factor.coefficients
    scores = np.empty((3, len(p)))
    weights, known, sums = (allocate(rows, single=True) for rows in (3, f.shape[1], _CORNER + 1))
    singles = np.ascontiguousarray(f + _FLOOR, np.complex64)
    _score(singles, float(np.sum(f.real**2 + f.imag**2)), p, weights, known, sums, scores)
    return scores


@compiled
def _score(
    f: Array, energy: float, p: Array, weights: Array, known: Array, sums: Array, scores: Array
) -> None:
    """Fill ``scores``, with one member in each lane. This scales each row of p but its constant."""
    for first in range(0, len(p), SINGLE_LANES):
        used = min(SINGLE_LANES, len(p) - first)
        for lane in range(used):
            inverse = 1 / p[first + lane, 0]
            for term in range(3):
                scaled = p[first + lane, term + 1] * inverse
                p[first + lane, term + 1] = scaled
                weights[term, 0, lane], weights[term, 1, lane] = -scaled.real, -scaled.imag
        _divide(f, weights, known, sums)
        for lane in range(used):
            member = first + lane
            p01, p10, p11 = p[member, 1], p[member, 2], p[member, 3]
            row, row_error = _edge(sums, _FIRST_ROW, lane, f.shape[1], p01, p10, p11)
            column, column_error = _edge(sums, _FIRST_COLUMN, lane, f.shape[0], p10, p01, p11)
            corner = (
                np.float64(sums[_CORNER, 0, lane]) ** 2 + np.float64(sums[_CORNER, 1, lane]) ** 2
            )
            size = math.sqrt(_square(p01)) + math.sqrt(_square(p10)) + math.sqrt(_square(p11))
            delta = _BACKWARD * (1 + size * math.sqrt(sums[_WHOLE_BOX, 0, lane]))
            scores[0, member] = energy - (row + column - (1 - _square(p11)) * corner)
            scores[1, member] = math.sqrt(corner) / abs(p[member, 0])
            scores[2, member] = delta * (2 + delta) + row_error + column_error


@hot
def _divide(f: Array, weights: Array, known: Array, sums: Array) -> None:
    """Find u from the highest index down, and fill ``sums``.

    No row of u is held. Each u[k] goes at once into ``known``, which holds f for the next row
    together with the terms that read this row. That keeps few enough values alive for AVX2.
    """
    nothing = broadcast(np.complex64(0))
    for k in range(len(known)):
        store(known, k, broadcast(f[-1, k]))
    total = squares = products = u = nothing
    for row in range(len(f) - 1, 0, -1):
        below, u, part = u, nothing, nothing
        for k in range(len(known) - 1, -1, -1):
            following = add_product(broadcast(f[row - 1, np.uint64(k)]), load(weights, 2), u)
            u = add_product(load(known, k), load(weights, 0), u)
            store(known, k, add_product(following, load(weights, 1), u))
            part = add_squares(part, u)
        total = add(total, part)
        squares, products = add_squares(squares, u), add_product(products, below, u)
    below, u, row_squares, row_products = u, nothing, nothing, nothing
    for k in range(len(known) - 1, -1, -1):
        after, u = u, add_product(load(known, k), load(weights, 0), u)
        row_squares, row_products = add_squares(row_squares, u), add_product(row_products, after, u)
    store(sums, _WHOLE_BOX, add(total, row_squares))
    store(sums, _FIRST_COLUMN, add_squares(squares, u))
    store(sums, _FIRST_COLUMN + 1, add_product(products, below, u))
    store(sums, _FIRST_ROW, row_squares)
    store(sums, _FIRST_ROW + 1, row_products)
    store(sums, _CORNER, u)


@hot
def _edge(
    sums: Array, edge: int, lane: int, length: int, a: complex, b: complex, p11: complex
) -> tuple[float, float]:
    """One edge's part of the gain, and a bound on the error from rounding its two sums."""
    weight, coupling = 1 + _square(a) - _square(b) - _square(p11), a - b.conjugate() * p11
    squares = sums[edge, 0, lane]
    cross = coupling.real * sums[edge + 1, 0, lane] - coupling.imag * sums[edge + 1, 1, lane]
    size = (abs(weight) + 2 * math.sqrt(_square(coupling))) * squares
    return weight * squares + 2 * cross, 3 * (length + 1) * _EPSILON * size


@hot
def _square(value: complex) -> float:
    return value.real**2 + value.imag**2
