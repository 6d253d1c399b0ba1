"""The figure of the points that a method chose from its set, or of the zeros that it found."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import LogNorm, Normalize
from matplotlib.figure import Figure
from matplotlib.patches import Circle
from matplotlib.ticker import MaxNLocator

from sweep._typing import Array
from sweep.analysis import cells
from sweep.analysis.group import ResultGroup
from sweep.analysis.pictures import canvas, captions
from sweep.analysis.pictures.canvas import INK, Options, assignments, literal
from sweep.analysis.pictures.cell_selection import Sample, constants, sample, sampling_remark
from sweep.analysis.pictures.colours import ORDERED
from sweep.errors import InputError

_AREAS = "Larger points took more energy. Terms below the error floor are left out."
REBUILT_CELLS = 4  # of a group, by default: to find a cell's zeros takes as long as to compute it


class _Points(NamedTuple):
    """One panel's points, with the step and the energy of each."""

    name: str
    values: Array
    steps: Array
    energy: Array


def chosen_names(group: ResultGroup) -> list[str]:
    """The variables that hold the chosen value of each parameter of the set."""
    names = [name for name in group.variables if name.startswith("chosen_")]
    return [name for name in names if name != "chosen_index"]


def chosen(groups: list[ResultGroup], options: Options) -> Figure:
    """Draw a panel for each parameter of a group's set, or for its zeros. Colour shows the step."""
    samples = [_sample(group, options) for group in groups]
    pairs = [(found, name) for found in samples for name in chosen_names(found.group) or [""]]
    figure, panels = canvas.panels(len(pairs), share=False, square=True)
    steps = [_steps(found)[_above_floor(found)] for found in samples if len(found)]
    last = max([2, *(each.max(initial=1) for each in steps)])
    scale = LogNorm(1, last) if last > 10 else Normalize(1, last)
    refusals = []
    for axes, (found, name) in zip(panels, pairs, strict=True):
        canvas.title(axes, found.group.path, assignments(constants(found.group)))
        if not len(found):
            canvas.empty(axes, "no cell is done")
            continue
        try:
            _draw(axes, _members(found, name) if name else _zeros(found, options), scale)
        except InputError as error:  # a cell that cannot be rebuilt does not spoil the other panels
            refusals.append(error)
            canvas.empty(axes, "no zeros can be shown")
    if len(refusals) == len(pairs):
        raise refusals[0]
    bar = figure.colorbar(ScalarMappable(scale, ORDERED), ax=panels, label="step", aspect=30)
    ticks = [k * 10**power for power in range(8) for k in (1, 3) if k * 10**power <= last]
    bar.set_ticks(ticks if last > 10 else MaxNLocator(integer=True))
    bar.ax.yaxis.set_major_formatter("{x:.0f}")
    bar.minorticks_off()
    captions.footnote(figure, [_AREAS, sampling_remark(samples), *(f"Note: {e}" for e in refusals)])
    return figure


def _sample(group: ResultGroup, options: Options) -> Sample:
    zeros = group.name_for("zeros")
    stored = [zeros] if zeros in group.data else chosen_names(group)
    count = REBUILT_CELLS if not stored and options.curves == Options.curves else options.curves
    return sample(group, count, ["residual", "energy", *stored, *group.traits.error_floor])


def _members(found: Sample, name: str) -> _Points:
    kept = _above_floor(found) & ~np.isnan(found.values[name])
    columns = found.values[name], _steps(found), found.values["energy"]
    return _Points(name.removeprefix("chosen_"), *(column[kept] for column in columns))


def _zeros(found: Sample, options: Options) -> _Points:
    """The zeros of each step, which share its energy. If none are stored, cells are rebuilt."""
    stored, steps = found.values.get(found.group.name_for("zeros")), found.group.steps
    rows: list[tuple[complex, int, float]] = []
    for cell, kept in enumerate(_above_floor(found)):
        if stored is None:
            rebuilt = options.replayer.expansion(found, cell, int(steps.max())).zeros
            by_step = [rebuilt[step - 1] for step in steps]
        else:
            by_step = [row[np.isfinite(row)] for row in stored[cell]]
        for place in np.flatnonzero(kept):
            zeros, energy = by_step[place], found.values["energy"][cell, place]
            rows += [(zero, steps[place], energy / len(zeros)) for zero in zeros]
    values, at, shares = np.array(rows, complex).reshape(-1, 3).T
    return _Points("zero", values, at.real, shares.real)


def _steps(found: Sample) -> Array:
    return np.broadcast_to(found.group.steps, found.values["residual"].shape)


def _above_floor(found: Sample) -> Array:
    """A mask of the steps whose terms exceed the error floor. The others only fit the error."""
    return found.values["energy"] > cells.floor(found.group, found.values) ** 2


def _draw(axes: Axes, found: _Points, scale: Normalize) -> None:
    order = np.argsort(found.steps, kind="stable")  # the early, large points lie beneath
    points, steps, energy = found.values[order], found.steps[order], found.energy[order]
    label, reach = literal(found.name), np.abs(points).max(initial=1)
    if np.iscomplexobj(points) or reach <= 1:
        x, y = points.real, points.imag
        axes.add_patch(Circle((0, 0), 1, fill=False, color=INK, lw=0.7))
        axes.set(xlim=(-1.1 * reach, 1.1 * reach), ylim=(-1.1 * reach, 1.1 * reach), aspect=1)
        axes.set(xlabel=f"Re {label}", ylabel=f"Im {label}")
        for axis in axes.xaxis, axes.yaxis:
            axis.set_major_locator(MaxNLocator(3, integer=True, symmetric=True))
    else:  # not a point of the disk, such as the number of a draw
        x, y = steps, points
        axes.set(xlabel="step", ylabel=label, box_aspect=1)
    sizes, many = 7 + 70 * np.sqrt(energy), len(points) > 3000
    axes.scatter(x, y, sizes, ORDERED(scale(steps)), edgecolors="white", lw=0.3, rasterized=many)
