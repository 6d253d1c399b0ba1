"""Run the statistical estimator on a block of curves, and turn its result into rates.

``trend`` reduces each curve to a few numbers, ``scenarios`` says how it may differ from its law,
and ``posterior`` weighs the laws. Curves with the same window and noise share their matrices.
"""

from __future__ import annotations

from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from sweep._typing import Array
from sweep.analysis.fitting.curves import Curves, sampling_error
from sweep.analysis.fitting.laws import LASTING, Interval, RateModel
from sweep.analysis.fitting.posterior import (
    RESOLUTION,
    Conditioned,
    Posterior,
    ScenarioFits,
    condition,
    fit_scenarios,
    weigh,
)
from sweep.analysis.fitting.scenarios import prior_for
from sweep.analysis.fitting.trend import (
    FEWEST_FALLS,
    Trend,
    design_for,
    ensemble_noise,
    measure,
    scatter,
)
from sweep.analysis.fitting.windows import at_step, grouped

_SPAN = 64  # the last step over the first; earlier steps say little about the limit
_SHORTER_SPANS = 16, 8, 4, 3  # those tried in turn to leave out a transient
_ROUGH, _CALMER = 3e-4, 30
"""A start is a transient if log fall scatters about its trend by more than the first of these, and
by the second times less without it. Steady noise never drops so far by chance."""
_FEWEST_CALM = 12  # falls, which leave five degrees of freedom to measure that scatter
_MOST_POINTS = 256  # longer curves are thinned, which loses little because depth accumulates
_BATCH = 256  # cells weighed at once, so that their arrays stay in the processor's cache
_NOISY = 0.01  # the noise in γ from which a curve counts as irregular


class Estimate(NamedTuple):
    """Indexed by cell. The numbers are NaN where a curve is too short, or does not fall."""

    law: Array  # the likeliest lasting law, or the assumed one
    probability: Array  # of that law
    rate: Interval
    is_precise: Array  # whether the rate is worth reporting
    first_step: Array
    faster: Array  # the probability that γ exceeds 1
    logarithm: Array  # the probability of a logarithmic factor
    is_noisy: Array


def estimate(
    curves: Curves, wanted: Array, odds: Array, expected: Array, assumed: RateModel | None
) -> Estimate:
    """Weigh the laws in the ``wanted`` cells. ``weigh`` describes ``odds`` and ``expected``."""
    size = len(wanted)
    found = Posterior(np.full((size, 5), np.nan), *np.full((6, size), np.nan))
    first_point, last_point, strides = np.ones((3, size), int)

    def fitted() -> Iterator[tuple[Array, ScenarioFits]]:
        for cells, points, trend, given in trends(curves, wanted):
            first_point[cells], last_point[cells] = points.start + 1, points.stop
            strides[cells] = points.step
            yield cells, fit_scenarios(trend, given)

    for cells, fits in _pooled(fitted()):
        posterior = weigh(fits, odds[cells], expected[cells], assumed)
        for column, values in zip(found, posterior, strict=True):
            column[cells] = values
    law = np.nan_to_num(found.law).astype(np.int8)
    rate, is_precise = _rate(found, curves, last_point, strides)
    return Estimate(
        law,
        found.probability[np.arange(size), law],
        rate,
        is_precise,
        at_step(curves.step, first_point),
        found.probability[:, 0],
        found.logarithm,
        found.noise > _NOISY,
    )


def trends(curves: Curves, wanted: Array) -> Iterator[tuple[Array, slice, Array, Conditioned]]:
    """Yield batches of cells, with the points used, the trends, and the scenarios given noise."""
    for (first, last, stride), points, cells in _windows(curves, wanted):
        trend = measure(np.diff(curves.depth[cells, points]), design_for(first, last))
        deviations = np.diff(curves.deviations[cells, :, points])
        for rows, given in _conditioned(trend, deviations, first, last, stride):
            yield cells[rows], points, trend.coefficients[rows], given


def _pooled(batches: Iterator[tuple[Array, ScenarioFits]]) -> Iterator[tuple[Array, ScenarioFits]]:
    """Join the small batches, since a call of ``weigh`` costs as much as some 70 of its cells."""
    waiting: list[Array] = []
    parts: list[ScenarioFits] = []
    for cells, fits in batches:
        if len(cells) == _BATCH:
            yield cells, fits
            continue
        waiting.append(cells)
        parts.append(fits)
        if sum(map(len, waiting)) >= _BATCH:
            yield np.concatenate(waiting), ScenarioFits.joined(parts)
            waiting, parts = [], []
    if waiting:
        yield np.concatenate(waiting), ScenarioFits.joined(parts)


def _windows(curves: Curves, wanted: Array) -> Iterator[tuple[tuple[int, int, int], slice, Array]]:
    """Yield each window, the points that it takes, and the cells that have it.

    A window is its first and last step and its stride, where a step is a stride of the even grid.
    """
    cells = np.flatnonzero(wanted & (curves.length > FEWEST_FALLS))
    starts = np.rint(curves.x[cells, 0] / curves.spacing[cells]).clip(1, 1e9).astype(int)
    for (start, count), rows in grouped(starts, curves.length[cells]):
        stride = 1 << ((count - 1) // _MOST_POINTS).bit_length()
        last = (start + count - 1) // stride
        earliest, stop = max(-(-start // stride), last // _SPAN), last * stride - start + 1
        falls = np.diff(curves.depth[cells[rows], earliest * stride - start : stop : stride])
        for (first,), alike in grouped(_after_transient(falls, earliest, last)):
            points = slice(first * stride - start, stop, stride)
            yield (first, last, stride), points, cells[rows[alike]]


def _after_transient(falls: Array, earliest: int, last: int) -> Array:
    """The first step of each curve's window: the earliest, unless it starts with a transient.

    While the smooth part of f is being removed, the falls may swing in a way that no trend follows.
    Taken for noise, that would hide the law which the later steps show plainly.
    """
    first = np.full(len(falls), earliest)
    least = scatter(falls, design_for(earliest, last))
    for later in (last // span for span in _SHORTER_SPANS):
        if earliest < later <= last - _FEWEST_CALM:
            rows = np.flatnonzero(~(least < _ROUGH))
            found = scatter(falls[rows, later - earliest :], design_for(later, last))
            calmer = _CALMER * found < np.fmin(least[rows], 1)
            first[rows[calmer]], least[rows[calmer]] = later, found[calmer]
    return first


def _conditioned(
    trend: Trend, deviations: Array, first: int, last: int, stride: int
) -> Iterator[tuple[Array, Conditioned]]:
    """Yield batches of the rows that have a trend, each with the scenarios given its noise."""
    rows = np.flatnonzero(np.isfinite(trend.level) & (trend.level < 1e3))
    has_members = deviations[rows].any(axis=(1, 2))
    for batch in _batches(rows[has_members], _BATCH // 8):
        part = Trend(*(column[batch] for column in trend))
        noise = ensemble_noise(part, deviations[batch], design_for(first, last))
        yield batch, condition(prior_for(first, last, stride), noise)
    rows = rows[~has_members]
    # Levels are rounded so that curves can share the work: finely only where noise dominates.
    octave = np.log2(trend.level[rows]).clip(-20)
    thirds = np.where(octave > -4, np.rint(3 * octave), 3 * np.ceil(octave)).astype(int)
    for (colour, third), alike in grouped(trend.colour[rows], thirds):
        given = _shared(first, last, stride, colour, 2 ** (third / 3))
        yield from ((batch, given) for batch in _batches(rows[alike], _BATCH))


@lru_cache(maxsize=1024)
def _shared(first: int, last: int, stride: int, colour: int, level: float) -> Conditioned:
    noise = level**2 * design_for(first, last).covariance[colour]
    return condition(prior_for(first, last, stride), noise)


def _batches(rows: Array, size: int) -> list[Array]:
    return [rows[start : start + size] for start in range(0, len(rows), size)]


def _rate(found: Posterior, curves: Curves, last: Array, stride: Array) -> tuple[Interval, Array]:
    """The rate of each cell's law, widened for the error floor, and whether it is precise."""
    parameter = Interval(found.mean, found.low, found.high)
    fall = Interval(*np.exp(parameter))
    depth, blur = at_step(curves.depth, last), at_step(curves.blur, last)
    # The floor may have changed the fall over the later half by this share of it.
    bias = 2 * blur / (depth - at_step(curves.depth, last // 2))
    biased = fall.widened(fall.value * bias)
    sampling = sampling_error(at_step(curves.deviations, last))
    limit = Interval(
        depth + fall.value,
        depth + fall.value - np.hypot(fall.value - fall.low, sampling),
        depth + fall.value + np.hypot(fall.high - fall.value, sampling),
    )
    rates = [
        Interval(*(np.array(biased) / (stride * curves.spacing))).as_residual(),
        Interval(*np.clip(parameter.widened(RESOLUTION + bias), 0, 1)),
        biased,
        limit.widened(blur).as_residual(),
    ]
    rate = Interval(*np.select([found.law == law for law in LASTING], np.array(rates), np.nan))
    error = (found.high - found.low) / 2
    return rate, np.where(found.law == RateModel.PLATEAU, fall.high - fall.value < 3, error < 0.5)
