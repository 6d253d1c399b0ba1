"""The one kernel: y = P₊(conj(B) f) for B = P*/P, exactly, in any dimension and degree.

For f in a box of coefficients, y lies in the same box, and

    conj(p[0])·y[k] = Σⱼ p[m − j]·f[k + j] − Σ_{j ≠ 0} conj(p[j])·y[k + j].

Both sums look only upwards, so the first can overwrite f from the lowest index up, and the second
can then finish y in place from the highest index down. Factors are applied one after another:
expanding a product would lose digits wherever zeros cluster.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numba import njit

from sweep.formula.evaluate import Array
from sweep.polydisk.compiled import compiled
from sweep.polydisk.factor import Factor
from sweep.polydisk.lanes import LANES, add_product, add_squares, allocate, load, store, zero


class _Stencil(NamedTuple):
    """Where the terms of some factors reach in a box.

    The box is stored as rows along its last axis, each padded with zeros. Pass 2i is the first
    sum for factor i, and pass 2i + 1 the second.
    """

    length: int  # of a row
    stride: int  # of a row with its padding
    room: Array  # [row, axis]: how far the row is from the top of the box
    starts: Array  # [pass]: its first term
    powers: Array  # [factor]
    reach: Array  # [term, axis]: the j of the term, without the last axis
    offsets: Array  # [term]: the same j, as a distance in memory
    source: Array  # [term]: the place of its coefficient
    constant: Array  # [factor]: the place of p[0]


def remainder_norms(functions: Array, factors: Sequence[Factor], pairs: Array, steps: int) -> Array:
    """‖fₙ‖/‖f‖ for n = 1…steps, where fₙ = P₊(conj(Bₙ) fₙ₋₁), with one row for each pair.

    ``functions`` is indexed [function, k1, …, kd], and each has a norm near 1. The factors'
    coefficients are indexed [sequence, step, term]; a step axis of length 1 is repeated.
    ``pairs`` lists (function, sequence).
    """
    return _unwind(functions, factors, pairs, steps, keep=False)[0]


def remainders(functions: Array, factors: Sequence[Factor], pairs: Array, steps: int) -> Array:
    """The last remainder of each pair, with the arguments of ``remainder_norms``."""
    return _unwind(functions, factors, pairs, steps, keep=True)[1]


def kernel_seconds(factors: Sequence[Factor], box: Sequence[int]) -> float:
    """The rough cost on one core of applying one polynomial to one box, when the lanes are full."""
    terms = sum(factor.power * (2 * len(factor.exponents) - 1) for factor in factors)
    return 3e-8 + math.prod(box) * (2e-10 + 2e-10 * terms)


def _unwind(
    functions: Array, factors: Sequence[Factor], pairs: Array, steps: int, keep: bool
) -> tuple[Array, Array]:
    order = np.argsort(functions.shape[1:], kind="stable")  # long rows are fast rows
    functions = np.ascontiguousarray(functions.transpose(0, *(order + 1)), complex)
    box = functions.shape[1:]
    coefficients = np.concatenate([f.coefficients for f in factors], axis=-1, dtype=complex)
    pairs = np.ascontiguousarray(pairs, np.int64)
    # Compiled code does not check its indices.
    if coefficients.shape[1] not in (1, steps):
        raise ValueError(f"{coefficients.shape[1]} polynomials were given for {steps} steps")
    if ((pairs < 0) | (pairs >= (len(functions), len(coefficients)))).any():
        raise IndexError("a pair names a function or a sequence that is not there")
    norms = np.empty((len(pairs), steps))
    last = np.empty((len(pairs) * keep, math.prod(box)), complex)
    flat = functions.reshape(len(functions), -1)
    _run(flat, coefficients, pairs, _stencil(factors, box, order), norms, last)
    return norms, last.reshape(-1, *box).transpose(0, *(np.argsort(order) + 1))


def _stencil(factors: Sequence[Factor], box: tuple[int, ...], order: Array) -> _Stencil:
    passes, sources, constant = [], [], [0]
    for factor in factors:
        exponents = factor.exponents[:, order]
        places = constant[-1] + np.arange(len(exponents))
        constant.append(places[-1] + 1)
        for reach, source in (exponents.max(0) - exponents, places), (exponents[1:], places[1:]):
            # The nearest neighbour comes last: its value is the last to be ready.
            terms = [t for t in np.lexsort(reach.T[::-1])[::-1] if (reach[t] < box).all()]
            passes.append(reach[terms])
            sources.append(source[terms])
    reach = np.concatenate(passes).astype(np.int64)
    stride = box[-1] + int(reach[:, -1].max(initial=0))
    strides = [stride * math.prod(box[axis + 1 : -1]) for axis in range(len(box) - 1)]
    rows = np.indices(box[:-1]).reshape(len(box) - 1, math.prod(box[:-1])).T
    return _Stencil(
        length=box[-1],
        stride=stride,
        room=np.ascontiguousarray(np.array(box[:-1], np.int64) - 1 - rows),
        starts=np.cumsum([0, *map(len, passes)]),
        powers=np.array([factor.power for factor in factors]),
        reach=reach[:, :-1].copy(),
        offsets=reach @ np.array([*strides, 1]),
        source=np.concatenate(sources),
        constant=np.array(constant[:-1]),
    )


@compiled
def _run(
    functions: Array, coefficients: Array, pairs: Array, s: _Stencil, norms: Array, last: Array
) -> None:
    box = allocate(len(s.room) * s.stride)
    weights = allocate(len(s.offsets))
    active, offsets = allocate(len(s.offsets)), np.empty_like(s.offsets)
    scratch = allocate(1)
    initial, energy, scale = np.empty(LANES), np.empty(LANES), np.empty(LANES)
    cells = np.empty((LANES, 2), np.int64)

    for first in range(0, len(pairs), LANES):
        used = min(LANES, len(pairs) - first)
        for lane in range(LANES):  # spare lanes repeat the last cell
            cells[lane, 0], cells[lane, 1] = pairs[first + min(lane, used - 1)]
        _fill(box, s, functions, cells)
        _measure(box, scratch, initial)
        scale.fill(1.0)
        for step in range(norms.shape[1]):
            if step < coefficients.shape[1]:
                _weigh(weights, s, coefficients, cells, step)
            for factor in range(len(s.powers)):
                for _ in range(s.powers[factor]):
                    _first_sum(box, s, 2 * factor, weights, active, offsets)
                    _second_sum(box, s, 2 * factor + 1, weights, active, offsets)
            _measure(box, scratch, energy)
            for lane in range(used):
                norms[first + lane, step] = math.sqrt(energy[lane] / initial[lane]) * scale[lane]
            _rescale(box, energy, scale)
        for lane in range(used if len(last) else 0):
            for k in range(last.shape[1]):
                at = k // s.length * s.stride + k % s.length
                last[first + lane, k] = complex(box[at, 0, lane], box[at, 1, lane]) * scale[lane]


@njit(inline="always")
def _fill(box: Array, s: _Stencil, functions: Array, cells: Array) -> None:
    for row in range(len(s.room)):
        for k in range(s.length):
            for lane in range(LANES):
                value = functions[cells[lane, 0], row * s.length + k]
                box[row * s.stride + k, 0, lane] = value.real
                box[row * s.stride + k, 1, lane] = value.imag


@njit(inline="always")
def _weigh(weights: Array, s: _Stencil, coefficients: Array, cells: Array, step: int) -> None:
    """The multiplier of each term in each lane, divided by conj(p[0])."""
    for sweep in range(len(s.starts) - 1):
        for lane in range(LANES):
            p = coefficients[cells[lane, 1], step]
            divisor = p[s.constant[sweep // 2]].conjugate()
            for term in range(s.starts[sweep], s.starts[sweep + 1]):
                weight = -p[s.source[term]].conjugate() if sweep % 2 else p[s.source[term]]
                if divisor != 1:
                    weight /= divisor
                weights[term, 0, lane], weights[term, 1, lane] = weight.real, weight.imag


@njit(inline="always")
def _select(
    s: _Stencil, sweep: int, row: int, weights: Array, active: Array, offsets: Array
) -> int:
    """Gather the terms of a pass that stay inside the box from this row, and count them."""
    count = 0
    for term in range(s.starts[sweep], s.starts[sweep + 1]):
        inside = True
        for axis in range(s.reach.shape[1]):
            inside &= s.reach[term, axis] <= s.room[row, axis]
        if inside:
            store(active, count, load(weights, term))
            offsets[count] = s.offsets[term]
            count += 1
    return count


@njit(inline="always")
def _first_sum(
    box: Array, s: _Stencil, sweep: int, weights: Array, active: Array, offsets: Array
) -> None:
    for row in range(len(s.room)):
        count = _select(s, sweep, row, weights, active, offsets)
        for k in range(row * s.stride, row * s.stride + s.length):
            total = zero()
            for term in range(count):
                total = add_product(total, load(active, term), load(box, k + offsets[term]))
            store(box, k, total)


@njit(inline="always")
def _second_sum(
    box: Array, s: _Stencil, sweep: int, weights: Array, active: Array, offsets: Array
) -> None:
    for row in range(len(s.room) - 1, -1, -1):
        count = _select(s, sweep, row, weights, active, offsets)
        for k in range(row * s.stride + s.length - 1, row * s.stride - 1, -1):
            total = load(box, k)
            for term in range(count):
                total = add_product(total, load(active, term), load(box, k + offsets[term]))
            store(box, k, total)


@njit(inline="always")
def _measure(box: Array, scratch: Array, energy: Array) -> None:
    """Squared norms, summed in runs so that rounding does not grow with the box."""
    energy.fill(0.0)
    run = max(64, int(math.sqrt(len(box))))
    for start in range(0, len(box), run):
        total = zero()
        for k in range(start, min(start + run, len(box))):
            total = add_squares(total, load(box, k))
        store(scratch, 0, total)
        for lane in range(LANES):
            energy[lane] += scratch[0, 0, lane] + scratch[0, 1, lane]


@njit(inline="always")
def _rescale(box: Array, energy: Array, scale: Array) -> None:
    """Lift small remainders by a power of two, before their squares underflow."""
    for lane in range(LANES):
        if 0 < energy[lane] < 2.0**-200:
            lift = math.ldexp(1.0, -math.frexp(energy[lane])[1] // 2)
            scale[lane] /= lift
            for k in range(len(box)):
                box[k, 0, lane] *= lift
                box[k, 1, lane] *= lift
