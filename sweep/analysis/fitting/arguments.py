"""Check the arguments of a fit, and index each by cell, by member and perhaps by step."""

from __future__ import annotations

import operator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from sweep._typing import Array
from sweep.analysis.fitting.laws import LASTING, RateModel
from sweep.errors import InputError, suggest


class Inputs(NamedTuple):
    """The arrays of a fit. The first four have an axis of steps."""

    residual: Array
    floor: Array
    x: Array
    partial_sum: Array
    verdict: Array
    total: Array
    gap_exponent: Array
    exact: Array
    lossless: Array

    def part(self, cells: slice, steps: slice) -> Inputs:
        return Inputs(*(a[cells, :, steps] if a.ndim == 3 else a[cells] for a in self))


def numbers(name: str, values: Any) -> Array:
    """An array of floats, or an error that names the argument."""
    try:
        if not np.iscomplexobj(values):
            return np.ma.filled(np.ma.asarray(values, float), np.nan)
    except (TypeError, ValueError):
        pass
    raise InputError(
        f"{name} is not an array of real numbers", "Give numbers, in rows of the same length."
    )


def checked(axes: tuple[str, ...], residual: ArrayLike, **others: ArrayLike | None) -> Inputs:
    """Broadcast the arguments to ``residual``, whose ``axes`` end with the step."""
    curves = numbers("residual", residual)
    if curves.ndim != len(axes) or 0 in curves.shape[1:]:
        raise InputError(f"residual has shape {curves.shape}", f"Index it as [{', '.join(axes)}].")
    if (floor := numbers("floor", others["floor"])).ndim == 1:
        raise InputError(
            f"floor has shape {floor.shape}, which could mean cells or steps",
            f"Index it as [{', '.join(axes[:-1])}, 1] or [{', '.join(axes)}].",
        )
    if others["x"] is None:
        others["x"] = np.arange(1, curves.shape[-1] + 1)
    arrays = [curves]
    for name in Inputs._fields[1:]:
        values = numbers(name, np.nan if others[name] is None else others[name])
        if name == "x" and (np.diff(np.atleast_1d(values)) < 0).any():
            raise InputError("x decreases from one step to the next", "Give a running total.")
        shape = curves.shape if name in Inputs._fields[:4] else curves.shape[:-1]
        try:
            arrays.append(np.broadcast_to(values, shape))
        except ValueError:
            raise InputError(
                f"{name} has shape {values.shape}, which does not fit {shape}"
            ) from None
    return Inputs(*(array if len(axes) == 3 else array[:, None] for array in arrays))


def assumed_law(model: str | None) -> RateModel | None:
    if model is None:
        return None
    laws = {law.name.lower(): law for law in LASTING}
    name = model.name.lower() if isinstance(model, RateModel) else str(model)
    if name not in laws:
        raise InputError(f"'{name}' is not a law that can be assumed", suggest(name, laws))
    return laws[name]


def window_of(window: tuple[int, int] | None, steps: int) -> slice:
    """The positions of the steps in a window, which may reach beyond the last step."""
    if window is None:
        return slice(0, steps)
    fix = "Give the first and the last step, counting from 1, as in (20, 60)."
    try:
        first, last = map(operator.index, window)
    except (TypeError, ValueError):
        raise InputError(f"the window {window!r} is not two whole numbers", fix) from None
    if not 1 <= first <= last:
        raise InputError(f"the window from {first} to {last} is not a range of steps", fix)
    if first > steps:
        raise InputError(f"the window starts at step {first}, but there are only {steps}", fix)
    return slice(first - 1, min(last, steps))
