"""The criterion Σ(1 − |α(Pₙ)|) of a sequence given by a formula: its sums, verdict and total.

α(P) is the value of P*/P at 0, and each term of the sum is called a *gap*. If the sum is finite,
the normalised product of the inner functions Pₙ*/Pₙ converges to a non-zero inner function (Theorem
1 of the paper). If not, the fixed unwinding of every function is complete (Theorem 2).

The error of the partial sums is estimated by recomputing the gap at every stored n with 320 bits or
more. This reveals formulas that lose digits, such as ``log(n + 1)/log(n + 2)``.
"""

from __future__ import annotations

import math
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from sweep._typing import Array
from sweep.errors import InputError
from sweep.formula.double_double import Pair
from sweep.formula.multiprecision import FarPrecise, UnreachableBounds
from sweep.polydisk.criterion.gaps import (
    Inadmissible,
    Law,
    Moduli,
    arithmetic_for,
    gap_of,
    gaps,
    law_of,
)
from sweep.polydisk.criterion.tail_sum import tail_sum
from sweep.polydisk.criterion.verdict import Verdict, decide

__all__ = [
    "Criterion",
    "Law",
    "Verdict",
    "criterion",
    "criterion_seconds",
    "gaps",
    "law_of",
    "sample_points",
]

MAX_TERMS = 10**15  # below 2⁵³, so that a double holds every n exactly
_FEWEST_TERMS = 4096
"""At least this many gaps are added one by one. From here on, two correction terms of the
Euler–Maclaurin formula are enough for the rest.
"""
_CHUNK = 8192  # gaps computed at once: few enough that the temporary arrays stay in the cache
_SUMMATION_ERROR = 1e-15  # relative; a few roundings, for the pairwise sum of a chunk
_LONG_SUM_ERROR = 2e-13
"""Of a gap whose formula has a sum too long for multiprecision: a random walk of 10⁶ roundings."""


@dataclass(frozen=True, eq=False)
class Criterion:
    """The results for one sequence. One that has a ``reason`` is invalid and has no totals."""

    partial_sum: Array  # Σ(1 − |α|) at the sample points
    product: Array  # Π|α| at the sample points
    partial_sum_error: float  # estimated, of the last partial sum and so of all
    verdict: Verdict
    total: float
    total_error: float
    reason: str = ""


def sample_points(terms: int) -> Array:
    """The n at which partial sums are kept: 1 to 10, then ten to a decade, and ``terms``.

    The steps are the R10 preferred numbers, which are evenly spaced in log n to about 1 % and are
    easy to type.
    """
    if not 1 <= terms <= MAX_TERMS:
        raise InputError(f"terms is {terms:,}", f"It must be from 1 to {MAX_TERMS:,}.")
    steps = 100, 125, 160, 200, 250, 315, 400, 500, 630, 800
    points = {*range(1, 11), terms, *(s * 10**k // 10 for s in steps for k in range(14))}
    return np.array(sorted(n for n in points if n <= terms), np.int64)


def criterion(law: Law, values: Mapping[str, complex], terms: int) -> Criterion:
    """Sum ``terms`` gaps of one sequence, in constant memory, and decide the infinite sum."""
    used = {name for node, _ in law for name in node.names}
    numbers = {name: x.real if x.imag == 0 else x for name, x in values.items() if name in used}
    moduli, points = Moduli(law, numbers), sample_points(terms)
    try:
        return _criterion(moduli, points)
    except (Inadmissible, InputError) as error:  # the second from the bounds of a sum
        blank, nan = np.full(len(points), np.nan), math.nan
        return Criterion(blank, blank.copy(), nan, Verdict.UNDETERMINED, nan, nan, str(error))


def criterion_seconds(law: Law, terms: int) -> float:
    """A rough model of the time that ``criterion`` takes on one core.

    It has a fixed part, a part for each distinct factor, and a part for each operation that must be
    repeated for every n.
    """
    nodes = {node for node, _ in law}
    varying = sum("n" in part.names for node in nodes for part in node.walk())
    return 0.025 + 0.005 * len(nodes) + 8e-9 * varying * terms


def _criterion(moduli: Moduli, points: Array) -> Criterion:
    """The criterion at ``points``. Raises ``Inadmissible`` if a member is outside the theory.

    The sums are also taken at further *stops*, so that they reach ``_FEWEST_TERMS``.
    """
    last = max(int(points[-1]), _FEWEST_TERMS)
    stops = np.union1d(points, sample_points(last))
    _checked_logarithm(moduli, np.arange(1, 101))  # name a bad early member before a verdict can
    verdict, subsequences = decide(moduli)
    sums, logarithms = _running_sums(moduli, stops)
    errors = _partial_sum_errors(moduli, stops, sums)
    total, total_error = (math.inf, 0.0) if verdict == Verdict.DIVERGES else (math.nan, math.nan)
    if verdict == Verdict.CONVERGES:
        rest = tail_sum(subsequences, last, sums[-1])
        total, total_error = float(sums[-1] + rest.value), float(errors[-1] + rest.error)
    kept = np.searchsorted(stops, points)
    error = float(errors[kept[-1]])
    return Criterion(sums[kept], np.exp(logarithms[kept]), error, verdict, total, total_error)


def _running_sums(moduli: Moduli, stops: Array) -> tuple[Array, Array]:
    """Σ(1 − |α|) and Σ log|α| up to each stop.

    Each chunk is summed pairwise, and the chunks are accumulated in double-double, so that the
    rounding error does not grow with the number of terms.
    """
    if moduli.is_constant:
        logarithm = _checked_logarithm(moduli, stops)
        return stops * gap_of(logarithm), stops * logarithm
    sums, running = np.empty((2, len(stops))), Pair(np.zeros(2))
    for before in range(0, stops[-1], _CHUNK):
        end = min(before + _CHUNK, stops[-1])
        logarithm = _checked_logarithm(moduli, np.arange(before + 1.0, end + 1.0))
        parts = gap_of(logarithm), logarithm
        for place in range(*np.searchsorted(stops, [before, end], side="right")):
            sums[:, place] = running.high + [part[: stops[place] - before].sum() for part in parts]
        with np.errstate(invalid="ignore"):  # α = 0 makes the logarithm −∞
            running = running + Pair(np.array([part.sum() for part in parts]))
    return sums[0], sums[1]


def _checked_logarithm(moduli: Moduli, n: Array) -> Array:
    """log|α| at each n. Raises ``Inadmissible`` for the first n at which it has no value.

    That member is evaluated again in multiprecision, to tell a fault of the sequence from a limit
    of double precision.
    """
    logarithm = np.broadcast_to(moduli.logarithm(n), n.shape)
    if not (faulty := np.isnan(logarithm)).any():
        return logarithm
    first = int(n[faulty.argmax()])
    with suppress(ArithmeticError):
        if math.isfinite(moduli.precise_gap(first, FarPrecise())):
            raise Inadmissible(
                f"the formula for α overflows or cancels in double precision at n = {first}"
            )
    raise Inadmissible(f"α is not finite at n = {first}")


def _partial_sum_errors(moduli: Moduli, stops: Array, sums: Array) -> Array:
    """Estimate the absolute error of the partial sum at each stop.

    The gap at each stop is compared with its value in multiprecision. Every gap between two stops
    is then taken to be as wrong as the worst of the four nearest stops.
    """
    errors = np.zeros(len(stops))
    arithmetic = arithmetic_for(stops[-1], sums[-1])
    for place, gap in enumerate(gap_of(_checked_logarithm(moduli, stops))):
        try:
            errors[place] = abs(moduli.precise_gap(int(stops[place]), arithmetic) - float(gap))
        except UnreachableBounds:
            errors[place] = max(errors.max(), _LONG_SUM_ERROR)
        except ArithmeticError:
            errors[place] = errors[place - 1]
    nearby = np.lib.stride_tricks.sliding_window_view(np.pad(errors, (2, 1)), 4).max(axis=1)
    return np.cumsum(nearby * np.diff(stops, prepend=0)) + _SUMMATION_ERROR * sums
