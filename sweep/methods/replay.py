"""Rebuilding the expansion of one stored cell, from the store alone."""

from __future__ import annotations

import warnings
from collections.abc import Mapping
from dataclasses import replace
from numbers import Integral
from typing import Any

import numpy as np

from sweep.errors import InputError, SweepWarning, suggest
from sweep.grid import FILE_HASH, Axis, Cells, Region
from sweep.methods.base.unwinding import Unwinding
from sweep.methods.definitions import rebuilt
from sweep.polydisk.boxes import Boxes
from sweep.polydisk.library.expansions.expansion import Expansion
from sweep.polydisk.library.functions import TaylorSeries
from sweep.store import contents
from sweep.store.group import StoredGroup
from sweep.store.layout import Status
from sweep.store.location import Location
from sweep.study.functions import Function

_LEAST_DIFFERENCE = 1e-7  # a residual that is the root of a difference of energies is no better


def replay(
    location: Location,
    path: str,
    cell: Mapping[str, Any],
    allow_code: bool,
    step: int | None = None,
) -> Expansion:
    """Turn the group's definition into a study of one cell, and let its method rebuild the terms.

    It stops after ``step``, since some methods take as long to rebuild a step as to compute it.
    It warns if the residuals then differ from the stored ones by ten times their stated error.
    """
    groups = contents.checked_groups(location)
    if (stored := groups.get(path := path.strip("/"))) is None:
        raise InputError(f"{location} has no group '{path}'", suggest(path, groups))
    if not stored.traits.unwinds:
        raise InputError("the criterion has no expansion", "Name a group of an unwinding.")
    last = len(stored.index) if step is None else step
    if not (isinstance(last, Integral) and 1 <= last <= len(stored.index)):
        raise InputError(f"step is {step!r}", f"Give a whole number from 1 to {len(stored.index)}.")
    region = _region(stored, cell)
    whole = {name: stored.read(name, region)[(0,) * len(region)] for name in stored.variables}
    values = {name: value[:last] if np.ndim(value) else value for name, value in whole.items()}
    if (status := Status(int(values["status"]))) != Status.DONE:
        reason = str(values["reason"]).strip().rpartition("\n")[2]
        cause = f"this cell is {status.name.lower()}"
        raise InputError(f"{cause}: {reason}" if reason else cause)
    with rebuilt(stored, region, allow_code) as (group, only):
        assert isinstance(group, Unwinding)
        series = _series(group.function, only)
        expansion = replace(group, steps=int(last)).replay(series, only, values)
    allowed = _LEAST_DIFFERENCE + 10 * values.get("residual_error", values["rounding_error"])
    if not ((gap := np.abs(expansion.residual - values["residual"])) <= allowed).all():
        message = f"the rebuilt residuals differ from the stored ones by up to {gap.max():.1e}"
        warnings.warn(message, SweepWarning, stacklevel=3)
    return expansion


def _region(stored: StoredGroup, cell: Mapping[str, Any]) -> Region:
    """Where the cell with these parameter values lies in its group."""
    known = {*stored.grid.names, *stored.grid.parameters} - {FILE_HASH}
    for name in cell.keys() - known:
        raise InputError(f"{stored.key} does not depend on '{name}'", suggest(name, known))
    places = (_place(axis, cell) for axis in stored.grid.axes)
    return tuple(slice(place, place + 1) for place in places)


def _place(axis: Axis, cell: Mapping[str, Any]) -> int:
    """Where an axis has the values asked for, or else has them up to rounding."""
    exact, near = np.ones((2, len(axis)), bool)
    for name, column in {axis.name: axis.values, **axis.coordinates}.items():
        if name in cell:
            value = np.asarray(cell[name]).item()
            same = np.array([item == value for item in column.tolist()])
            numeric = column.dtype.kind in "fc" and isinstance(value, int | float | complex)
            exact &= same
            near &= np.isclose(column, value, rtol=1e-12, atol=1e-15) if numeric else same
    if len(places := np.flatnonzero(exact if exact.any() else near)) == 1:
        return int(places[0])
    some = ", ".join(map(repr, axis.labels[:8])) + (", …" if len(axis) > 8 else "")
    if len(places):
        cause = f"several cells match, because no single value of '{axis.name}' was selected"
    else:
        cause = f"'{axis.name}' has no such value"
    raise InputError(cause, f"Choose from: {some}.")


def _series(function: Function, cell: Cells) -> TaylorSeries:
    (found,) = function.boxes(cell)
    if not isinstance(found, Boxes):
        raise InputError(f"the function can no longer be expanded: {found.reason}")
    series = TaylorSeries(found.coefficients[0] * found.norm[0])
    series.truncation_error = float(found.truncation_error[0])
    series.rounding_error = float(found.rounding_error[0])
    return series
