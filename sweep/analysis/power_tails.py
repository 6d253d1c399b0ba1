"""A quick verdict and tail for the many sequences whose gaps 1 − |α| end as a plain power of n.

The criterion expands a formula asymptotically, which takes some tens of milliseconds, and a store
may hold 10⁴ sequences. Here the formula is evaluated in double-double at huge n, for all sequences
at once. An answer is given only where that leaves no doubt. Logarithms near the threshold,
oscillation and overflow are all left undetermined, for the criterion itself.
"""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np
from numpy.polynomial.legendre import leggauss

from sweep._typing import Array
from sweep.polydisk.criterion.gaps import Law, gaps

_FAR = np.array([1e12, 1e15, 1e20, 1e30, 1e60, 1e100])
_NEIGHBOURS = _FAR[0] + np.arange(1, 7)  # whose gaps differ from the first only by oscillation
_UNDERFLOW = 1e-280  # a smaller gap may have lost digits, or be 0
_TOLERANCE = 1e-6  # of an exponent's distance from 1, and relative for gaps and tails
_PLAIN = 3e-4  # the last two exponents differ by more than this even for a factor (log n)^0.1
_ADDED = 32  # gaps that are added one by one, before the rest is integrated
_PANELS = np.r_[
    0, 2.0 ** np.arange(-2, 8)
]  # edges in log n, counted from the start of the integral


def power_tails(law: Law, values: Mapping[str, Array], last: int) -> tuple[Array, Array]:
    """The sum of each sequence's gaps after n = ``last``, and the q for which they end as n⁻ᑫ.

    The sum is ∞ if it diverges. Both are NaN if in doubt, and q is NaN if there is a logarithm.
    ``values`` holds the law's names, each indexed [sequence, 1].
    """
    with np.errstate(all="ignore"):
        exponent, limit = _steady_exponent(law, values)
        tail = np.where(exponent < 1, np.inf, np.nan)
        if (summable := exponent > 1).any():
            some = {name: column[summable] for name, column in values.items()}
            tail[summable] = _tail(law, some, last, exponent[summable])
    return tail, limit


def _steady_exponent(law: Law, values: Mapping[str, Array]) -> tuple[Array, Array]:
    """The q for which the gap ends as n⁻ᑫ, or NaN unless it is steady and clearly not 1.

    Steady means that the exponents between the far points differ by under a tenth of their distance
    from 1. A gap that has underflowed at the first two has the exponent ∞.

    Also return the exponent between the furthest points, or NaN unless it has stopped changing.
    """
    found = np.atleast_2d(gaps(law, values, np.r_[_FAR, _NEIGHBOURS]))
    far, neighbours = found[:, : len(_FAR)], found[:, len(_FAR) :]
    local = -np.diff(np.log(far)) / np.diff(np.log(_FAR))
    exponent = np.where(far[:, 1] < _UNDERFLOW, np.inf, local[:, 0])
    expected = far[:, :1] * (_FAR[1:] / _FAR[0]) ** -exponent[:, None]
    has_underflowed = (far[:, 1:] < _UNDERFLOW) & (expected < _UNDERFLOW)
    distance = np.abs(exponent - 1)
    agrees = np.abs(local - exponent[:, None]) < distance[:, None] / 10
    is_smooth = np.abs(neighbours - far[:, :1]) <= _TOLERANCE * far[:, :1]
    is_steady = np.where(expected < _UNDERFLOW, has_underflowed, agrees).all(axis=1)
    is_power = is_steady & is_smooth.all(axis=1) & (distance > _TOLERANCE)
    is_plain = is_power & (np.abs(local[:, -1] - local[:, -2]) < _PLAIN)
    return np.where(is_power, exponent, np.nan), np.where(is_plain, local[:, -1], np.nan)


def _tail(law: Law, values: Mapping[str, Array], last: int, exponent: Array) -> Array:
    """The sum after n = ``last``, by the midpoint form of the Euler–Maclaurin formula.

    The integral is taken in log n by two Gauss–Legendre rules, and beyond the panels as that of a
    power. The result is NaN where the rules disagree, or the power has not yet settled there.
    """

    def density(n: Array) -> Array:
        return n * np.atleast_2d(gaps(law, values, n))

    def integral(order: int) -> Array:
        nodes, weights = leggauss(order)
        halves = np.diff(_PANELS)[:, None] / 2
        u = _PANELS[:-1, None] + halves * (1 + nodes)
        return (density(start * np.exp(u.ravel())) * (halves * weights).ravel()).sum(axis=1)

    start = last + _ADDED + 0.5
    first = np.atleast_2d(gaps(law, values, last + np.arange(1.0, _ADDED + 2)))
    added = first[:, :-1].sum(axis=1) + (first[:, -1] - first[:, -2]) / 24
    before, end = density(start * np.exp(_PANELS[-1] - np.array([1, 0]))).T
    beyond = end / (exponent - 1)
    beyond_by_local_power = np.where(end < _UNDERFLOW, beyond, end / np.log(before / end))
    tail, rougher = added + integral(10) + beyond, added + integral(7) + beyond_by_local_power
    return np.where(np.abs(tail - rougher) <= _TOLERANCE * tail, tail, np.nan)
