"""The slope of log residual against Σ(1 − |α|), and the laws that this sum suggests.

That sum is called the clock, because the theory measures progress by it and not by the step. Depth
and blur are defined in ``windows``.
"""

from __future__ import annotations

import numpy as np

from sweep._typing import Array
from sweep.analysis.fitting.curves import Curves, sampling_error
from sweep.analysis.fitting.estimator import estimate
from sweep.analysis.fitting.exact_laws import straight
from sweep.analysis.fitting.laws import LASTING, Interval, LawClaim, Measured, RateModel
from sweep.analysis.fitting.posterior import RESOLUTION
from sweep.analysis.fitting.windows import at_step, grouped, regress

_FEWEST = 6
"""Fewer usable steps leave too few points in the later half to show any scatter about a line."""
_STOPPED = 1e-10  # an advance below this share of the clock is mostly rounding
_LIKELY = 0.8  # the probability from which the clock supports a law
_VAGUE = 0.5  # a relative error from which the curve is not a line against the clock


def clock_slope(curves: Curves, clock: Array) -> Measured:
    """The least-squares slope over the later half of the usable steps, and its error.

    The error adds the change since the preceding window, the scatter, the error floor and the
    spread of the members. Both results are NaN where the curve is not close to a line.
    """
    slope, error = np.full((2, len(clock)), np.nan)
    for (end,), cells in grouped(curves.length * np.isfinite(clock[:, 0])):
        if end < _FEWEST:
            continue
        late, early = slice(end // 2 - 1, end), slice(end // 4 - 1, end // 2)
        x, y = clock[cells, late], curves.depth[cells, late]
        found, advance = regress(x, y), x[:, -1] - x[:, 0]
        advance = np.where(advance > _STOPPED * x[:, -1], advance, np.nan)
        before = regress(clock[cells, early], curves.depth[cells, early])
        scatter = (y - found[:, None] * x).std(axis=1)
        floor = 3 * curves.blur[cells, late].max(axis=1)
        sampling = sampling_error(regress(x[:, None], curves.deviations[cells, :, late]))
        slope[cells] = -found
        # A correction in step^−s still has 1/(2^s − 1) of its last change to go: allow s ≥ 1/3.
        error[cells] = 4 * np.abs(found - before) + (4 * scatter + floor) / advance + sampling
    meaningful = error < _VAGUE * -slope
    return Measured(np.where(meaningful, slope, np.nan), np.where(meaningful, error, np.nan))


def runs_out(curves: Curves, clock: Array, slope: Measured, total: Array) -> LawClaim:
    """Claim a plateau where the clock has a finite ``total`` and the depth is straight against it.

    The limit is then residual·exp(slope·(total − partial sum)). The slope is trusted less the
    further that reaches beyond the stretch of the clock on which it was measured.
    """
    last, half = curves.length, curves.length // 2
    now = at_step(clock, last)
    remaining, measured = np.maximum(total - now, 0), now - at_step(clock, half)
    error = remaining * slope.error * (1 + remaining / (16 * measured))
    error += at_step(curves.blur, last) + sampling_error(at_step(curves.deviations, last))
    limit = Interval.around(at_step(curves.depth, last) - slope.value * remaining, error)
    holds = error < np.maximum(-slope.value * remaining, 1)
    return LawClaim(RateModel.PLATEAU, holds, limit.as_residual(), at_step(curves.step, half))


def keeps_running(clock: Array, last: Array, first_step: int) -> Array:
    """Whether the latest doubling of the step moved the clock clearly more than the one before.

    A sum that grows as log n moves equally in each doubling, and a convergent one ever less. So a
    ratio above 1.2 is evidence of divergence, with a margin for the first terms. Where a window
    holds less than two doublings, its two halves in log step are compared.
    """
    final = last + first_step - 1
    factor = np.minimum(2, np.sqrt(final / first_step))
    marks = (np.rint(final / factor**k).astype(int) - first_step + 1 for k in range(3))
    end, half, quarter = (at_step(clock, mark) for mark in marks)
    return (end - half > factor**0.263 * (half - quarter)) & (end - half > _STOPPED * end)


def expected_exponent(gap_exponent: Array, done: Array, curves: Curves) -> Array:
    """The γ of a stretched law that the residual would take from its gaps, or NaN if none.

    Gaps that end as step^−s, with 0 < s < 1, make the clock grow as step^(1 − s). In an ensemble
    the largest gaps set the mean. The exponent holds against x only if x is a multiple of the step.
    """
    gamma = 1 - np.min(gap_exponent, axis=1, where=done, initial=np.inf)
    first = curves.x[:, 0] / curves.step[:, 0]
    last = at_step(curves.x, curves.length) / at_step(curves.step, curves.length)
    is_stretched = (gamma > RESOLUTION) & (gamma < 1 - RESOLUTION)
    return np.where(is_stretched & np.isclose(first, last), gamma, np.nan)


def suggests_otherwise(
    curves: Curves, clock: Array, expected: Array, law: Array, wanted: Array
) -> Array:
    """Whether, in the ``wanted`` cells, the clock is smooth and bent and does not show ``law``.

    Shrinking gaps usually hand their law on to the residual. Noise can hide a shift of the step in
    the residual, but not in the clock. A clock that is irregular, or tends to a straight line,
    suggests nothing: the law then comes from f.
    """
    wanted = wanted & np.isfinite(clock[:, 0])
    if not wanted.any():
        return wanted
    step, none = curves.step, curves.deviations[:, :0]
    as_curve = Curves(step, clock, np.zeros_like(clock), none, step, curves.length)
    wanted &= ~straight(as_curve).holds
    found = estimate(as_curve, wanted, np.ones((len(clock), len(LASTING) + 1)), expected, None)
    agrees = (found.law == law) | (found.law == RateModel.GEOMETRIC)
    return wanted & ~found.is_noisy & ~(agrees & (found.probability >= _LIKELY))
