"""How well each member of a set suits a remainder f of norm 1.

Both methods look for the least *loss*: ‖P₊(conj(B) f)‖² for ``adaptive``, and −|ν⟨f, 1/P⟩|² for
``greedy``. A member's loss does not depend on the members that are scored beside it.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from sweep.formula.evaluate import Array
from sweep.polydisk.factor import Factor
from sweep.polydisk.mobius_sets import estimate_error
from sweep.polydisk.recurrence import remainder_norms, remainders, remainders_at_zero
from sweep.polydisk.screening import Screened

TIE = 1e-12  # losses this near the least are ties
_BLOCK = 2**17  # numbers held for one block of members
_LEAST_BLOCK = 8  # fewer members leave the kernel's vector lanes empty


def best_member(remainder: Array, members: Screened) -> int:
    """The place among ``members`` of the first one that ties with the best.

    Estimates only rule out members that cannot tie, so the answer is the same with or without them.
    """
    if members.structure is None:
        return _first_best(losses(remainder, members))
    estimates = members.structure.losses(remainder, members.greedy)
    # The kernel's score for ``greedy`` carries the error of ν, twice over since it is squared.
    error = estimate_error(remainder.shape) + 2 * members.worst_nu_error
    near = np.flatnonzero(estimates <= estimates.min() + TIE + 2 * error)
    if len(near) == 1:
        return int(near[0])
    return int(near[_first_best(losses(remainder, members.take(near)))])


def _first_best(losses: Array) -> int:
    """The place of the first loss that ties with the least."""
    if not np.isfinite(losses).all():
        raise FloatingPointError("the score of an admissible member is not finite")
    return int(np.argmax(losses <= losses.min() + TIE))


def losses(remainder: Array, members: Screened) -> Array:
    """Each member's loss by the general kernel, for the method that they were screened for."""
    if members.greedy:
        return -(np.abs(coefficients(remainder, members)) ** 2)
    return remainder_energies(remainder, members.factors)


def remainder_energies(remainder: Array, factors: Sequence[Factor]) -> Array:
    """‖P₊(conj(B) f)‖² for factors indexed [member, term]."""
    norms = np.empty(len(factors[0].coefficients))
    for block, some, pairs in _blocks(factors):
        norms[block] = remainder_norms(remainder[None], some, pairs, 1)[:, 0]
    return norms**2


def coefficients(remainder: Array, members: Screened) -> Array:
    """a = ν⟨f, 1/P⟩ for each member. The inner product is P₊(f/conj(P)) at 0."""
    products = np.empty(len(members), complex)
    for block, factors, pairs in _blocks(members.factors):
        dividing = reciprocal(factors, remainder.shape)
        products[block] = remainders_at_zero(remainder[None], dividing, pairs, 1)
    return products * members.nu


def next_remainder(remainder: Array, factors: Sequence[Factor]) -> Array:
    """P₊(conj(B) f) for one polynomial, whose factors are indexed [1, term]."""
    once = [factor.take(np.newaxis) for factor in factors]
    return remainders(remainder[None], once, np.zeros((1, 2), int), 1)[0]


def reciprocal(factors: Sequence[Factor], box: tuple[int, ...]) -> list[Factor]:
    """Factors Q for which Q*/Q and 1/P have the same Taylor coefficients in the box.

    Take Q = P + z^M with M − degree(P) past the box. There Q* is 1 and Q is P, so the one kernel
    also divides.
    """
    return [
        replace(
            factor,
            exponents=np.vstack([factor.exponents, factor.degree + box]),
            coefficients=np.insert(factor.coefficients, len(factor.exponents), 1, axis=-1),
        )
        for factor in factors
    ]


def _blocks(factors: Sequence[Factor]) -> Iterator[tuple[slice, list[Factor], Array]]:
    """Members as the kernel's sequences of one step."""
    count = len(factors[0].coefficients)
    each = sum(len(factor.exponents) for factor in factors)
    size = _LEAST_BLOCK * max(1, _BLOCK // (each * _LEAST_BLOCK))
    for start in range(0, count, size):
        block = slice(start, min(start + size, count))
        pairs = np.zeros((block.stop - start, 2), np.int64)
        pairs[:, 1] = np.arange(len(pairs))
        yield block, [factor.take((block, np.newaxis)) for factor in factors], pairs
