"""The arithmetic of the recurrence: one factor applied to one row of a box, in eight lanes.

``recurrence_loops`` puts eight cells in the lanes, and ``wavefront`` eight steps of one cell. Every
rounded operation of both is made here, in the same order, so they agree bit for bit.

``stencil`` defines the rows of a box and the sides of a term, and ``jit.lanes`` the layout of
``memory`` and ``weights``. The rows lie in a ring of slots. A row of y is written ``shift`` slots
above the same row of f, over a row that is no longer needed. After the ring comes a row of zeros,
which stands for every row outside the box.
"""

from __future__ import annotations

import math
from typing import Any

from sweep._typing import Array
from sweep.polydisk.jit.compiled import compiled, hot, inlined
from sweep.polydisk.jit.lanes import LANES, add, add_squares, add_term, broadcast, load, store, zero
from sweep.polydisk.kernel.stencil import Stencil

RUN_LENGTH = 256
"""Squares are summed in runs of this length, so that rounding does not grow with a long row."""
SMALL_ENERGY = 2.0**-200
"""A remainder is rescaled when ‖y‖² falls below this, long before its squares underflow."""
_BLOCK = 32
"""So many coefficients of a few rows stay in the first-level cache from one term to the next."""


@inlined
def apply_to_row(
    memory: Array,
    slot: int,
    row: int,
    tables: Stencil,
    factor: int,
    weights: Array,
    places: Array,
    total: Any,
) -> Any:
    """Compute the row of y whose row of f is in ``slot``, and return ``total`` plus its squares.

    ``places`` [term, side] is first set to where in memory each term starts to read.
    """
    first, end = tables.starts[factor], tables.starts[factor + 1]
    for term in range(first, end):
        for side in range(2):
            inside = tables.rows[term, side] >= 0
            for axis in range(tables.room.shape[1]):
                inside &= tables.reach[term, side, axis] <= tables.room[row, axis]
            source = wrap(slot + side * tables.shift + tables.rows[term, side], tables.ring)
            place = source * tables.stride + tables.reach[term, side, tables.room.shape[1]]
            places[term, side] = place if inside else tables.ring * tables.stride
    own, has_neighbour = tables.own_row[factor], tables.has_neighbour[factor]
    for start in range((tables.length - 1) // RUN_LENGTH * RUN_LENGTH, -1, -RUN_LENGTH):
        stop = min(start + RUN_LENGTH, tables.length)
        if tables.is_bilinear[factor]:
            run = _bilinear_run(memory, weights, places, first, start, stop)
        else:
            run = _general_run(memory, weights, places, first, own, end, has_neighbour, start, stop)
        total = add(total, run)
    return total


@inlined
def _general_run(
    memory: Array,
    weights: Array,
    places: Array,
    first: int,
    own: int,
    end: int,
    has_neighbour: bool,
    start: int,
    stop: int,
) -> Any:
    """Compute y[start:stop] of a row with the terms first…end − 1, and return its summed squares.

    Terms before ``own`` read y in other rows, so each is added to a whole block in a loop that
    needs few registers. The rest are added one coefficient at a time. Most often a single term is
    left, and if it is the neighbour, its y is still in a register.
    """
    rest = max(first + 1, min(own, end - 1))
    out, squares = places[first, 1], zero()
    for high in range(stop - 1, start - 1, -_BLOCK):
        block, so_far = range(high, max(high - _BLOCK, start - 1), -1), places[first, 0]
        for term in range(first + 1, rest):
            p, f_row, y_row = load(weights, term), places[term, 0], places[term, 1]
            for k in block:
                f, y = load(memory, f_row + k), load(memory, y_row + k)
                store(memory, out + k, add_term(load(memory, so_far + k), p, f, y))
            so_far = out
        if rest == end - 1:
            p, f_row, y_row = load(weights, rest), places[rest, 0], places[rest, 1]
            y = load(memory, out + high + 1)
            for k in block:
                y = y if has_neighbour else load(memory, y_row + k)
                y = add_term(load(memory, so_far + k), p, load(memory, f_row + k), y)
                store(memory, out + k, y)
                squares = add_squares(squares, y)
        else:
            for k in block:
                total = load(memory, so_far + k)
                for term in range(rest, end):
                    f, y = load(memory, places[term, 0] + k), load(memory, places[term, 1] + k)
                    total = add_term(total, load(weights, term), f, y)
                store(memory, out + k, total)
                squares = add_squares(squares, total)
    return squares


@hot
def _bilinear_run(
    memory: Array, weights: Array, places: Array, first: int, start: int, stop: int
) -> Any:
    """Do what ``_general_run`` does for degree (1,1), bit for bit, with fewer loads and stores.

    The two digits in a name are the reach across the rows and the reach along them. Weights and
    neighbouring values are loaded again each time. Keeping them would take 28 of AVX2's 16
    registers, and spilling those costs more than the loads.
    """
    f_row, f_above = places[first + 1, 0], places[first + 3, 0]
    y_row, y_above = places[first, 1], places[first + 2, 1]
    y, squares = load(memory, y_row + stop), zero()
    for k in range(stop - 1, start - 1, -1):
        f00, f11 = load(memory, f_row + k), load(memory, f_above + k + 1)
        total = add_term(f11, load(weights, first + 1), f00, load(memory, y_above + k + 1))
        f01, y10 = load(memory, f_row + k + 1), load(memory, y_above + k)
        total = add_term(total, load(weights, first + 2), f01, y10)
        y = add_term(total, load(weights, first + 3), load(memory, f_above + k), y)
        store(memory, y_row + k, y)
        squares = add_squares(squares, y)
    return squares


@inlined
def set_weights(
    weights: Array, turn: Array, tables: Stencil, coefficients: Array, polynomials: Array
) -> None:
    """Set each term's weight to p[j]/p[0], for the (sequence, step) that each lane is given.

    Dividing P by p[0] divides conj(B) by p[0]/conj(p[0]). That unit number is left in ``turn``.
    """
    for lane in range(LANES):
        turn[lane], sequence, step = 1.0, polynomials[lane, 0], polynomials[lane, 1]
        for factor in range(len(tables.powers)):
            constant = coefficients[sequence, step, tables.source[tables.starts[factor]]]
            if constant == 0:  # complex division would raise, and fail the other lanes too
                constant = complex(math.nan, math.nan)
            for term in range(tables.starts[factor] + 1, tables.starts[factor + 1]):
                p = coefficients[sequence, step, tables.source[term]]
                p = p if constant == 1 else p / constant
                weights[term, 0, lane], weights[term, 1, lane] = p.real, p.imag
            if constant.imag != 0:
                for _ in range(tables.powers[factor]):
                    turn[lane] *= constant / constant.conjugate()


@compiled
def box_energies(functions: Array, length: int, squares: Array, energies: Array) -> None:
    """Fill ``energies`` with each ‖f‖², from rows of this length. ``squares`` is scratch space."""
    for function in range(len(functions)):
        total = zero()
        for row in range(0, functions.shape[1], length):
            for start in range(row, row + length, RUN_LENGTH):
                part = zero()
                for k in range(start, min(start + RUN_LENGTH, row + length)):
                    part = add_squares(part, broadcast(functions[function, k]))
                total = add(total, part)
        store(squares, 0, total)
        energies[function] = squares[0, 0, 0]


@compiled
def lift(energy: float) -> float:
    """Return the power of two that brings a norm near 1. Multiplying by it rounds nothing."""
    return math.ldexp(1.0, -math.frexp(energy)[1] // 2)


@inlined
def wrap(slot: int, ring: int) -> int:
    """Return ``slot`` modulo ``ring`` without a division, for a slot below twice the ring."""
    return slot - ring if slot >= ring else slot
