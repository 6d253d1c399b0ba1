"""``fit_curves`` and ``fit_ensembles``, which give the columns of the rates table.

``fit`` is the first release's narrower view of ``fit_curves``.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from sweep._typing import Array
from sweep.analysis.fitting.arguments import Inputs, assumed_law, checked, window_of
from sweep.analysis.fitting.decision import Rates, decide

_BLOCK = 2**19  # values fitted at once, which bounds the working memory


def fit_curves(
    residual: ArrayLike,
    floor: ArrayLike,
    *,
    x: ArrayLike | None = None,
    partial_sum: ArrayLike | None = None,
    verdict: ArrayLike | None = None,
    total: ArrayLike | None = None,
    gap_exponent: ArrayLike | None = None,
    exact: ArrayLike = False,
    lossless: ArrayLike = False,
    model: str | None = None,
    window: tuple[int, int] | None = None,
) -> Rates:
    """Find the law and rate of each curve. No cell's answer depends on another.

    Parameters
    ----------
    residual
        Indexed [cell, step]. A row of NaN is a cell that is not done.
    floor
        The absolute error of the residual: a number, [cell, 1] or [cell, step].
    x
        What to fit against, [step] or [cell, step]. It may be uneven and may stall. By default it
        is the step.
    partial_sum
        Σ(1 − |α|), indexed like ``x``.
    verdict, total
        The criterion's, for each cell's sequence; ``verdict`` holds codes of ``Verdict``.
    gap_exponent
        The s for which each cell's gaps 1 − |α| end as a multiple of step^−s, or NaN.
    exact
        Whether the function is a polynomial that fits its box: one value, or one for each cell.
    lossless
        Whether each term is a whole projection, indexed like ``exact``. By Theorem 2, a residual
        that levels off while ``partial_sum`` keeps growing is then only pausing.
    model
        The name of a law to assume.
    window
        The first and the last step to use.
    """
    known = {"verdict": verdict, "total": total, "exact": exact, "lossless": lossless}
    known["gap_exponent"] = gap_exponent
    inputs = checked(("cell", "step"), residual, floor=floor, x=x, partial_sum=partial_sum, **known)
    return _in_blocks(inputs, model, window)


def fit_ensembles(
    residual: ArrayLike,
    floor: ArrayLike,
    *,
    x: ArrayLike | None = None,
    partial_sum: ArrayLike | None = None,
    verdict: ArrayLike | None = None,
    total: ArrayLike | None = None,
    gap_exponent: ArrayLike | None = None,
    exact: ArrayLike = False,
    lossless: ArrayLike = False,
    model: str | None = None,
    window: tuple[int, int] | None = None,
) -> Rates:
    """Fit the geometric mean over the members of ``residual[ensemble, member, step]``.

    The arguments are those of ``fit_curves``, with [ensemble, member] in place of [cell]. Whole
    curves are resampled by the jackknife, so the answer involves no random numbers.
    """
    known = {"verdict": verdict, "total": total, "exact": exact, "lossless": lossless}
    known["gap_exponent"] = gap_exponent
    axes = "ensemble", "member", "step"
    inputs = checked(axes, residual, floor=floor, x=x, partial_sum=partial_sum, **known)
    return _in_blocks(inputs, model, window)


class Fits(NamedTuple):
    """The columns that ``fit`` returns, indexed by cell. ``_asdict()`` gives them by name."""

    rate_model: Array  # the values of ``RateModel``, as int8
    rate: Array  # NaN where undetermined, as is its error
    rate_error: Array
    rate_first_step: Array  # the window, ends included; where undetermined, the usable steps
    rate_last_step: Array  # both are 0 where no step is usable
    clock_slope: Array  # of log residual against Σ(1 − |α|); NaN where that is no line
    clock_slope_error: Array


def fit(
    residual: ArrayLike,
    floor: ArrayLike,
    partial_sum: ArrayLike | None = None,
    exact: ArrayLike = False,
    *,
    lossless: bool = False,
) -> Fits:
    """Find the law of each row of ``residual[cell, step]``, whose absolute error is ``floor``.

    ``exact[cell]`` says that the function is a polynomial that fits its box. ``lossless`` says that
    each term is a whole projection: by Theorem 2, a residual that levels off while
    ``partial_sum`` keeps growing is then only pausing, and is not called a plateau.
    """
    rates = fit_curves(residual, floor, partial_sum=partial_sum, exact=exact, lossless=lossless)
    return Fits(*(getattr(rates, name) for name in Fits._fields))


def _in_blocks(inputs: Inputs, model: str | None, window: tuple[int, int] | None) -> Rates:
    cells, members, length = inputs.residual.shape
    assumed, steps = assumed_law(model), window_of(window, length)
    size = max(1, _BLOCK // (members * length))
    blocks = (inputs.part(slice(k, k + size), steps) for k in range(0, max(1, cells), size))
    with np.errstate(all="ignore"):
        parts = [decide(block, steps.start + 1, steps.stop < length, assumed) for block in blocks]
    return Rates(*map(np.concatenate, zip(*parts, strict=True)))
