"""Cut a plane or a line of cells from a group, by holding its other parameters fixed."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from sweep.analysis import cells
from sweep.analysis.group import ResultGroup, Values
from sweep.analysis.ordering import merged
from sweep.analysis.pictures.canvas import Options
from sweep.analysis.pictures.cell_selection import constants, longest_varying, sample, varying
from sweep.errors import InputError
from sweep.store.layout import Status

MAX_SIDE = 300  # values along each side of a mesh
MAX_POINTS = 4000  # along an only axis


@dataclass(frozen=True)
class Plane:
    """The cells that one map, or one group's part of a trend, shows."""

    group: ResultGroup  # as cut
    names: tuple[str, ...]  # the parameters that span it
    values: Values  # by cell: the parameters, and all that is said of it
    remark: str

    @property
    def held(self) -> dict[str, Any]:
        """The values at which the other parameters are held."""
        return {name: v for name, v in constants(self.group).items() if name not in self.names}


def spanning(group: ResultGroup, options: Options) -> list[str]:
    """The parameters that span a group's plane: those asked for, or the two with most values."""
    asked = [name for name in (options.x, options.y) if name]
    if asked:
        return [name for name in asked if name in group.parameters and group.parameters[name].dims]
    return longest_varying(group, 2)


def plane(group: ResultGroup, names: Sequence[str], column: str | None = None) -> Plane:
    """The plane along these parameters, thinned if it is too large to draw.

    Besides the rates, it has the values of any ``column`` of the summary, and of its error.
    The other parameters are held at their middle values. If no cell is done there, they are held at
    the values of a cell that is.
    """
    for name in names:
        if group.parameters[name].ndim > 1:
            raise InputError(f"{name} depends on several parameters", "Draw against one of them.")
    kept = {group.parameters[name].dims[0] for name in names}
    sizes = dict(zip(group.axes, group.shape, strict=True))
    limit = MAX_SIDE if len(kept) > 1 else MAX_POINTS
    strides = {axis: math.ceil(sizes[axis] / limit) for axis in group.axes if axis in kept}

    def through(places: Sequence[Any]) -> ResultGroup:
        cuts = {axis: slice(i, i + 1) for axis, i in zip(group.axes, places, strict=True)}
        cuts |= {axis: slice(None, None, stride) for axis, stride in strides.items()}
        return replace(group, data=group.data.isel(cuts))

    cut = through([(size - 1) // 2 for size in group.shape])
    values = _described(cut, column)
    if Status.DONE not in values["status"] and len(found := sample(group, 1)):
        places = [np.argmax(group.parameters[a].values == found.values[a][0]) for a in group.axes]
        values = _described(cut := through(places), column)
    thinned = [f"one value of {axis} in {k}" for axis, k in strides.items() if k > 1]
    remark = f"{group.path}: {' and '.join(thinned)}." if thinned else ""
    others = [name for name in varying(cut) if name not in names]
    remark += f" Also varying: {', '.join(others)}." if others else ""
    return Plane(cut, tuple(names), values, remark.strip())


def rate_remark(planes: list[Plane]) -> str:
    """Sentences that say what the options of the rates have changed, if any were given."""
    options = planes[0].group.options
    sentences = {
        "over": f"Residuals are geometric means over {' and '.join(options.over)}.",
        "against": "Rates are against the total degree.",
        "model": f"The law is assumed to be {options.model}.",
        "window": "Only steps {} to {} are used.".format(*options.window or (1, 1)),
    }
    return " ".join(sentences[name] for name in options.given)


def _described(group: ResultGroup, column: str | None) -> Values:
    """The parameters and derived quantities of all the cells of a small group, in order."""
    names = ["residual" if group.traits.unwinds else "verdict"]
    group.require(*names)
    names += [name for name in (column, f"{column}_error") if name in group.variables]
    pieces = [(group.numbers(r), cells.described(group, r, names)) for r in group.regions()]
    numbers, values = merged(pieces)
    return group.labels(numbers) | values
