"""Exact gradients in the coefficients of one P, by the recurrence and its adjoint.

A gradient has an array for each factor. Its entry for the coefficient p is ∂/∂(Re p) + i·∂/∂(Im p).

**The energy of a remainder.** One factor P takes x to y = P₊(conj(P*/P) x). Suppose that a change
dy moves the energy by 2 Re⟨dy, μ⟩. Differentiating conj(P*)/conj(P) shows that a change dP of the
factor then moves it by

    2 Re(⟨x, dP*·λ⟩ − ⟨y, dP·λ⟩),    where λ = μ/P.

After the last factor μ is the remainder itself, and the μ of the factor before is P*·λ. Only
the coefficients of λ and μ inside the box matter, and they come from the *adjoint* recurrence: the
same one, run from the lowest index up. That makes three passes for each factor, in any dimension.

**The product ⟨f, 1/P⟩** is u[0], for u = P₊(f/conj(P)). A change of the factor Q moves it by
−⟨u, dQ/Q⟩, which takes one more division of u.

An optimiser asks about one P at a time. That would leave all lanes of the kernel but one idle, and
its preparation would take longer than its arithmetic. So the passes here are a plain loop. They
only steer a search, and the kernel computes every value that is kept.
"""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from sweep._typing import Array
from sweep.polydisk.jit.compiled import compiled, hot
from sweep.polydisk.kernel.factor import Factor
from sweep.polydisk.kernel.stencil import axis_order

_FALLING, _RISING = -1, 1  # the directions of the recurrence and of its adjoint
_OUTSIDE = -1  # in place of an offset in the flat array, for a term that always leaves the box
_ONE = np.ones(1, complex), np.zeros(1, np.int64)  # the polynomial 1: its coefficient and offset


class PaddedBox:
    """A box f as a flat array, with enough zeros round it for the terms of some factors.

    Its methods take the coefficients of those factors, as one array of terms for each.
    """

    def __init__(self, f: Array, factors: Sequence[Factor]) -> None:
        order = axis_order(f.shape)
        f, degree = f.transpose(order), np.max([q.degree[order] for q in factors], axis=0)
        box = np.array(f.shape)
        padded = box + np.minimum(box - 1, degree)
        strides = np.array([math.prod(padded[axis + 1 :]) for axis in range(f.ndim)], np.int64)
        margin = int((padded - box) @ strides)
        self._rows = margin + strides @ np.indices((*f.shape[:-1], 1)).reshape(f.ndim, -1)
        self._length = f.shape[-1]
        self._f = np.zeros(self._rows[-1] + self._length + margin, complex)
        self._f[self._rows[:, None] + np.arange(self._length)] = f.reshape(-1, self._length)

        def offsets(reaches: Array) -> Array:
            reaches = reaches[:, order]
            return np.where((reaches < box).all(axis=1), reaches @ strides, _OUTSIDE)

        self._own = [offsets(q.exponents) for q in factors]
        self._reflected = [offsets(q.degree - q.exponents) for q in factors]
        self._powers = [q.power for q in factors]

    def energy_gradient(self, coefficients: Sequence[Array]) -> tuple[float, list[Array]]:
        """Return ‖P₊(conj(B) f)‖² and its gradient. The copies of a repeated factor count alike."""
        y, steps, gradient = self._f, [], []
        for p, own, reflected, power in zip(
            coefficients, self._own, self._reflected, self._powers, strict=True
        ):
            for _ in range(power):
                x, y = y, self._filtered(y, _FALLING, p, reflected, p.conj(), own)
            steps.append((p, own, reflected, power, x, y))
        mu, energy = y, float(np.square(y.view(float)).sum())
        while steps:
            p, own, reflected, power, x, y = steps.pop()
            divided = self._filtered(mu, _RISING, *_ONE, p, own)
            gradient.append(_gradient(x, y, divided, p, own, reflected, 2.0 * power))
            if steps:
                mu = self._filtered(divided, _RISING, p.conj(), reflected, *_ONE)
                for _ in range(power - 1):
                    mu = self._filtered(mu, _RISING, p.conj(), reflected, p, own)
        return energy, gradient[::-1]

    def product_gradient(self, coefficients: Sequence[Array]) -> tuple[float, list[Array]]:
        """Return |⟨f, 1/P⟩|² and its gradient."""
        u, origin, gradient = self._f, self._rows[0], []
        factors = list(zip(coefficients, self._own, self._powers, strict=True))
        for p, own, power in factors:
            for _ in range(power):
                u = self._filtered(u, _FALLING, *_ONE, p.conj(), own)
        product = complex(u[origin])
        for p, own, power in factors:
            divided = self._filtered(u, _FALLING, *_ONE, p.conj(), own)
            read = np.where(own == _OUTSIDE, 0, divided[origin + own])
            gradient.append(-2 * power * product.conjugate() * read)
        return (product * product.conjugate()).real, gradient

    def _filtered(self, x: Array, direction: int, *terms: Array) -> Array:
        y = np.zeros(len(x), complex)
        _filter(x, y, self._rows, self._length, direction, *terms)
        return y


@compiled
def _filter(
    x: Array,
    y: Array,
    rows: Array,
    length: int,
    direction: int,
    a: Array,
    a_offsets: Array,
    b: Array,
    b_offsets: Array,
) -> None:
    """Solve Σ b[j]·y[k ∓ j] = Σ a[j]·x[k ∓ j] for each y[k], reading against the direction.

    Terms that read x, or finished rows of y, are added a row at a time, which LLVM vectorises. The
    rest read the row itself, where the *neighbour* reads the value that was found last.
    """
    scale = b[0].conjugate() * (1 / (b[0].real ** 2 + b[0].imag ** 2))
    for row in range(len(rows)):
        start = rows[row if direction == _RISING else len(rows) - 1 - row]
        neighbour, reads_further = 0j, False
        for term in range(len(a)):
            if a_offsets[term] != _OUTSIDE:
                _add_row(y, start, scale * a[term], x, start - direction * a_offsets[term], length)
        for term in range(1, len(b)):
            if b_offsets[term] >= length:
                _add_row(y, start, -scale * b[term], y, start - direction * b_offsets[term], length)
            elif b_offsets[term] == 1:
                neighbour = scale * b[term]
            elif b_offsets[term] != _OUTSIDE:
                reads_further = True
        k, value, left = start if direction == _RISING else start + length - 1, 0j, length
        if neighbour != 0 and not reads_further:
            squared = neighbour * neighbour  # two values at a time, since each waits for the last
            while left > 1:
                first, second = y[np.uint64(k)], y[np.uint64(k + direction)]
                y[np.uint64(k)] = first - neighbour * value
                value = (second - neighbour * first) + squared * value
                y[np.uint64(k + direction)] = value
                k, left = k + 2 * direction, left - 2
        for _ in range(left if neighbour != 0 or reads_further else 0):
            value = y[np.uint64(k)] - neighbour * value
            for term in range(len(b) if reads_further else 0):
                if 1 < b_offsets[term] < length:
                    value -= scale * b[term] * y[np.uint64(k - direction * b_offsets[term])]
            y[np.uint64(k)] = value
            k += direction


@hot
def _add_row(y: Array, to: int, weight: complex, x: Array, source: int, length: int) -> None:
    """Add a multiple of a row of x to one of y. Unsigned indices spare a test of their sign."""
    for k in range(length):
        y[np.uint64(to + k)] += weight * x[np.uint64(source + k)]


@compiled
def _gradient(
    x: Array, y: Array, divided: Array, p: Array, own: Array, reflected: Array, weight: float
) -> Array:
    """Return weight·(conj⟨x, zᵐ⁻ʲ·λ⟩ − ⟨y, zʲ·λ⟩) for each term j.

    Scaling P changes no energy, so the gradient is orthogonal to p. That gives its first entry.
    """
    entries, along_p = np.empty_like(p), 0j
    for term in range(1, len(p)):
        through_reflection = _shifted_product(x, divided, reflected[term]).conjugate()
        entries[term] = weight * (through_reflection - _shifted_product(y, divided, own[term]))
        along_p += entries[term] * p[term].conjugate()
    entries[0] = -along_p * p[0] * (1 / (p[0].real ** 2 + p[0].imag ** 2))
    return entries


@hot
def _shifted_product(x: Array, y: Array, offset: int) -> complex:
    """Return ⟨x, zʲ·y⟩, for the offset of j. A sum by BLAS would depend on its threads.

    The even and the odd terms are summed apart, so that an addition need not wait for the last.
    """
    even = odd = 0j
    count = 0 if offset == _OUTSIDE else len(x) - offset
    for k in range(0, count - 1, 2):
        even += x[np.uint64(k + offset)] * y[np.uint64(k)].conjugate()
        odd += x[np.uint64(k + offset + 1)] * y[np.uint64(k + 1)].conjugate()
    return even + odd + (x[-1] * y[count - 1].conjugate() if count % 2 else 0)
