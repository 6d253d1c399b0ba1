"""Finding the member of a set that suits a remainder f of norm 1 best.

The best member has the least *loss*, which the method's ``Rule`` defines from one of two scores
that are computed here: the energy ‖P₊(conj(B) f)‖² that a member leaves, or its coefficient ν⟨f,
1/P⟩. A member's score does not depend on the members that are scored beside it. The *contenders*
are the members that cheap estimates could not rule out.

``mobius_sets``, ``ring_sets`` and ``bilinear_sets`` give the estimates for special sets. Any other
set is first scored on corners of the box, which helps only while the coefficients of f decay.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from sweep._typing import Array
from sweep.polydisk.jit.lanes import LANES
from sweep.polydisk.jit.threads import spread, threads
from sweep.polydisk.kernel.factor import Factor
from sweep.polydisk.kernel.recurrence import remainder_norms, remainders, remainders_at_zero
from sweep.polydisk.selection.bilinear_sets import EdgeScores, edge_scores, is_bilinear
from sweep.polydisk.selection.mobius_sets import MobiusGrid, estimate_error
from sweep.polydisk.selection.rule import Rule
from sweep.polydisk.selection.screening import Screened, joined

TIE = 1e-12  # losses this near the least are ties, so that rounding does not decide among them
_BLOCK = 2**17  # coefficients of the members that are scored at a time, to bound the memory
_CORNERS = (8, 4, 2)  # a corner's sides are those of the box over each of these, cheapest first
_LARGEST_TAIL = 0.05  # with more norm than this outside a corner, few members would be ruled out
_WORTH_SIFTING = 2**18  # members times coefficients; less work is quicker done than avoided
_WORTH_A_THREAD = 2**21  # members times coefficients; less work does not repay starting a thread
_ROUNDING = 1e-9  # a generous bound on the rounding error in the root of a loss


def best_member(remainder: Array, members: Screened, rule: Rule) -> int:
    """The place among ``members`` of the first one that ties with the best.

    Estimates only rule out members that cannot tie, so the answer is the same with or without them.
    """
    # The kernel's score carries the error of any ν in it, twice over since it is squared.
    slack = TIE + 2 * (estimate_error(remainder.shape) + 2 * members.worst_nu_error)
    if members.structure is None:
        near = _contenders(remainder, members, rule)
    elif isinstance(members.structure, MobiusGrid):
        estimates = rule.estimated_losses(remainder, members.structure)
        near = np.flatnonzero(estimates <= estimates.min() + slack)
    else:
        near = members.structure.contenders(remainder, slack)
    if len(near) == 1:
        return int(near[0])
    losses = _losses(remainder, _taken(members, near), rule)
    return int(near[np.argmax(losses <= losses.min() + TIE)])


def _contenders(remainder: Array, members: Screened, rule: Rule) -> Array:
    """The members that may tie with the best, found by scoring on ever larger corners of the box.

    The root of a loss is the norm of a projection of f, so cutting a tail off f moves it by no more
    than the norm of that tail. Members of degree (1,1) are scored from the edges of each corner,
    and last from those of the whole box.
    """
    near, by_edges = np.arange(len(members)), is_bilinear(remainder.shape, members.factors)
    squares = remainder.real**2 + remainder.imag**2
    for divisor in (*_CORNERS, 1) if by_edges else _CORNERS:
        if len(near) <= LANES or len(near) * remainder.size < _WORTH_SIFTING:
            break
        corner = tuple(slice(math.ceil(side / divisor)) for side in remainder.shape)
        outside = squares.copy()
        outside[corner] = 0
        tail = math.sqrt(outside.sum())
        if tail > _LARGEST_TAIL:
            continue
        f, some = remainder[corner], _taken(members, near)
        losses, error = edge_losses(f, some, rule) if by_edges else (_losses(f, some, rule), 0)
        doubt = tail * (1 + members.worst_nu_error) + _ROUNDING
        least_root = np.sqrt(np.maximum(rule.sign * losses - error, 0)) - doubt
        most_root = np.sqrt(rule.sign * losses + error) + doubt
        ends = rule.sign * np.maximum(least_root, 0) ** 2, rule.sign * most_root**2
        at_best, at_worst = ends[:: rule.sign]
        near = near[~(at_best > at_worst.min() + TIE)]  # an estimate of NaN rules nothing out
    return near


def edge_losses(remainder: Array, members: Screened, rule: Rule) -> tuple[Array, Array]:
    """Estimates of the losses of members of degree (1,1), and a bound on the error of each."""
    blocks = (some[0] for some in _blocks(members.factors, remainder.size))
    scores = EdgeScores(*np.hstack([*spread(partial(edge_scores, remainder), blocks)]))
    return rule.edge_losses(scores, members), scores.error * (1 + members.worst_nu_error) ** 2


def _taken(members: Screened, places: Array) -> Screened:
    return members if len(places) == len(members) else members.take(places)


def _losses(remainder: Array, members: Screened, rule: Rule) -> Array:
    """The losses by the kernel. A NaN among them would spoil the choice."""
    losses = rule.losses(remainder, members)
    if not np.isfinite(losses).all():
        raise FloatingPointError("the score of an admissible member is not finite")
    return losses


def remainder_energies(remainder: Array, factors: Sequence[Factor]) -> Array:
    """‖P₊(conj(B) f)‖² for factors indexed [member, term]."""
    total_energy = np.sum(remainder.real**2 + remainder.imag**2)

    def energies(some: list[Factor]) -> Array:
        return total_energy * remainder_norms(remainder[None], *_as_steps(some), 1)[:, 0] ** 2

    return np.concatenate([np.empty(0), *spread(energies, _blocks(factors, remainder.size))])


def coefficients(remainder: Array, members: Screened) -> Array:
    """a = ν⟨f, 1/P⟩ for each member. The inner product is P₊(f/conj(P)) at 0."""

    def products(some: list[Factor]) -> Array:
        dividing = reciprocal(some, remainder.shape)
        return remainders_at_zero(remainder[None], *_as_steps(dividing), 1)

    found = spread(products, _blocks(members.factors, remainder.size))
    return np.concatenate([np.empty(0), *found]) * members.nu


def paired_coefficients(remainders: Array, members: Sequence[Screened]) -> Array:
    """The coefficient of each of several remainders on its own set of one member, side by side."""
    dividing = reciprocal(joined(members), remainders.shape[1:])
    pairs = np.arange(len(members))[:, None] * [1, 1]
    products = remainders_at_zero(remainders, _as_steps(dividing)[0], pairs, 1)
    return np.asarray(products * [member.nu[0] for member in members])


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


def _blocks(factors: Sequence[Factor], box_size: int) -> Iterator[list[Factor]]:
    """The members in blocks that fill the kernel's lanes: one to a thread, if memory allows."""
    count = len(factors[0].coefficients)
    most = _BLOCK // sum(len(factor.exponents) for factor in factors)
    share = max(count / threads(), _WORTH_A_THREAD / box_size)
    size = LANES * max(1, math.ceil(min(most, share) / LANES))
    for start in range(0, count, size):
        yield [factor.take(slice(start, start + size)) for factor in factors]


def _as_steps(factors: Sequence[Factor]) -> tuple[list[Factor], Array]:
    """Members as the kernel's sequences of one step, each paired with the one function."""
    pairs = np.indices((1, len(factors[0].coefficients))).reshape(2, -1).T
    return [factor.take((slice(None), np.newaxis)) for factor in factors], pairs
