"""Unwind eight pairs at a time, one in each lane. This is the way for many small boxes.

A *pair* is a function and a sequence of polynomials. The ring of ``row_loops`` holds a whole box in
each lane, with the first row of f in slot ``base``. A *pass* applies one factor, from the last row
down. It writes y over the rows of f that it has finished with, so only one box and a little more
has to stay in the processor's cache.
"""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from sweep._typing import Array
from sweep.polydisk.jit.compiled import compiled, inlined
from sweep.polydisk.jit.lanes import LANES, broadcast, store, zero
from sweep.polydisk.kernel.row_loops import SMALL_ENERGY, apply_to_row, lift, set_weights, wrap
from sweep.polydisk.kernel.stencil import Stencil


@compiled
def unwind_pairs(
    functions: Array,
    energies: Array,
    coefficients: Array,
    pairs: Array,
    tables: Stencil,
    memory: Array,
    weights: Array,
    norms: Array,
    last: Array,
) -> None:
    """Fill ``norms`` [pair, step] with ‖fₙ‖/‖f‖, and ``last`` [pair, k] with the last remainder.

    ``energies`` holds each ‖f‖². ``memory`` must start as zeros, and ``weights`` is scratch space.
    A lane's true remainder is what it has in memory times its ``scale`` and its ``phase``, which
    undo ``lift`` and the division in ``set_weights``.
    """
    held, polynomials = np.empty(LANES, np.int64), np.empty((LANES, 2), np.int64)
    places = np.empty((len(tables.source), 2), np.int64)
    squares, scale = np.empty((1, 2, LANES)), np.empty(LANES)
    turn, phase = np.empty(LANES, np.complex128), np.empty(LANES, np.complex128)

    for first in range(0, len(pairs), LANES):
        used = min(LANES, len(pairs) - first)
        for lane in range(LANES):  # spare lanes repeat the last pair
            pair = first + min(lane, used - 1)
            held[lane], polynomials[lane, 0] = pairs[pair, 0], pairs[pair, 1]
            scale[lane], phase[lane] = 1.0, 1.0
        _load_functions(memory, tables, functions, held)
        base: Any = np.int64(0)  # for a literal 0, numba would compile the callees twice
        for step in range(norms.shape[1]):
            if step < coefficients.shape[1]:
                for lane in range(LANES):
                    polynomials[lane, 1] = step
                set_weights(weights, turn, tables, coefficients, polynomials)
            for factor in range(len(tables.powers)):
                for _ in range(tables.powers[factor]):
                    store(squares, 0, _make_pass(memory, base, tables, factor, weights, places))
                    base = wrap(base + tables.shift, tables.ring)
            for lane in range(used):
                energy = squares[0, 0, lane]
                norms[first + lane, step] = math.sqrt(energy / energies[held[lane]]) * scale[lane]
                phase[lane] *= turn[lane]
                if 0 < energy < SMALL_ENERGY:
                    scale[lane] /= _rescale(memory, tables.ring * tables.stride, lane, energy)
        for k in range(0, last.shape[1], tables.length):
            at = wrap(base + k // tables.length, tables.ring) * tables.stride
            for i in range(min(tables.length, last.shape[1])):
                for lane in range(used):
                    value = complex(memory[at + i, 0, lane], memory[at + i, 1, lane])
                    last[first + lane, k + i] = value * phase[lane] * scale[lane]


@inlined
def _make_pass(
    memory: Array, base: int, tables: Stencil, factor: int, weights: Array, places: Array
) -> Any:
    """Apply one factor to the whole box, and return the summed squares of y."""
    total = zero()
    for row in range(len(tables.room) - 1, -1, -1):
        slot = wrap(base + row, tables.ring)
        total = apply_to_row(memory, slot, row, tables, factor, weights, places, total)
    return total


@inlined
def _load_functions(memory: Array, tables: Stencil, functions: Array, held: Array) -> None:
    """Put the function that each lane holds at the start of the ring.

    Often all the lanes share one function, which can then be broadcast instead of gathered.
    """
    shared = True
    for lane in range(LANES):
        shared &= held[lane] == held[0]
    for row in range(len(tables.room)):
        at, source = row * tables.stride, row * tables.length
        for k in range(tables.length):
            if shared:
                store(memory, at + k, broadcast(functions[held[0], source + k]))
            else:
                for lane in range(LANES):
                    value = functions[held[lane], source + k]
                    memory[at + k, 0, lane], memory[at + k, 1, lane] = value.real, value.imag


@inlined
def _rescale(memory: Array, size: int, lane: int, energy: float) -> float:
    """Bring a lane's norm near 1, and return the power of two that did it."""
    power = lift(energy)
    for k in range(size):
        memory[k, 0, lane] *= power
        memory[k, 1, lane] *= power
    return power
