"""The figure of one cell's expansion: the signal or image, its first terms, and what is left."""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from sweep._typing import Array
from sweep.analysis.group import ResultGroup
from sweep.analysis.pictures import canvas, captions
from sweep.analysis.pictures.canvas import INK, Options, assignments
from sweep.analysis.pictures.cell_selection import Sample, constants, sample, varying
from sweep.errors import InputError
from sweep.polydisk.spectrum import signs_of

if TYPE_CHECKING:
    from sweep.polydisk import Expansion, HardyFunction

USUAL_TERMS = 3  # with f and the remainder, as many rows as can be read at one column's width
MAX_TERMS = 10
_SIGNAL_POINTS = 1024, 2**21  # the fewest that look smooth, and the longest recording
_IMAGE_POINTS = 192, 1024  # along the longer side; a panel shows no more, even in print


class _Piece(NamedTuple):
    name: str
    function: HardyFunction
    share: float | None = None  # of the energy of f

    def label(self, separator: str) -> str:
        if self.share is None:
            return self.name
        return f"{self.name}{separator}{100 * self.share:.3g}%"


def terms(groups: list[ResultGroup], options: Options) -> Figure:
    """Draw a finished cell of the first group that has one: as rows of curves, or as images."""
    found = next(filter(len, (sample(group, 1) for group in groups)), None)
    if found is None:
        figure, (axes,) = canvas.panels(1)
        canvas.empty(axes, "no cell is done")
        return figure
    group, steps = found.group, _steps(found.group)
    if (dimension := int(found.values.get("dimension", [1])[0])) > 2:
        cause = f"'terms' shows one or two variables, and {group.path} has {dimension} here"
        raise InputError(cause, "Choose another group or cell.")
    expansion = options.replayer.expansion(found, 0, max(steps))
    (entry,) = group.definition["functions"].values()
    signs = signs_of(entry.get("orthant"), expansion.function.dimension)
    if expansion.function.dimension == 1:
        figure = _signals(expansion, steps, signs, group.traits.colour)
    else:
        figure = _images(expansion, steps, signs)
    captions.heading(figure, _title(found))
    others = sum(each.size for each in groups) - 1
    left_out = f"{others:,} other {'cell is' if others == 1 else 'cells are'} not drawn."
    remarks = [
        "Real parts, each on its own scale, with shares of ‖f‖².",
        left_out if others else "",
    ]
    captions.footnote(figure, remarks)
    return figure


def _steps(group: ResultGroup) -> list[int]:
    """The steps that the user selected, or else the first few."""
    steps = group.steps.tolist()
    if len(steps) == group.definition["steps"]:
        return steps[:USUAL_TERMS]
    if len(steps) > MAX_TERMS:
        cause = f"{len(steps):,} steps are selected, and 'terms' shows at most {MAX_TERMS}"
        raise InputError(cause, "Select fewer.")
    return steps


def _title(found: Sample) -> str:
    cell = constants(found.group) | {name: found.values[name][0] for name in varying(found.group)}
    return ", ".join(filter(None, [found.group.path, assignments(cell)]))


def _pieces(expansion: Expansion, steps: list[int]) -> list[_Piece]:
    """f, the terms at those steps, and the remainder after the last of them."""
    last = max(steps)
    return [
        _Piece("f", expansion.function),
        *(_Piece(f"term {n}", expansion.term(n), expansion.energy[n - 1]) for n in steps),
        _Piece(f"left after {last}", expansion.remainder(last), expansion.residual[last - 1] ** 2),
    ]


def _values(piece: _Piece, shape: list[int], signs: tuple[int, ...]) -> Array:
    """The real part on the torus. Along an axis of negative frequencies, the data run backwards."""
    places = [sign * np.arange(count) for sign, count in zip(signs, shape, strict=True)]
    return piece.function.on_torus(shape).real[np.ix_(*places)]


def _signals(expansion: Expansion, steps: list[int], signs: tuple[int, ...], colour: str) -> Figure:
    """A row for each piece, on a scale of its own. The highest frequency gets 8 points a period."""
    pieces = _pieces(expansion, steps)
    count = int(np.clip(8 * len(expansion.function.coefficients), *_SIGNAL_POINTS))
    size = 6.0, 0.9 + 0.65 * len(pieces)
    figure, rows = canvas.panels(len(pieces), share=False, columns=1, size=size)
    for axes, piece in zip(rows, pieces, strict=True):
        ink = colour if piece.name.startswith("term") else INK
        values = _values(piece, [count], signs)
        axes.plot(np.arange(count) / count, values, color=ink, lw=0.6, rasterized=count > 20_000)
        axes.set_xlim(0, 1)
        axes.tick_params(labelsize=7, width=0.6, length=2, bottom=axes is rows[-1])
        axes.yaxis.set_major_locator(MaxNLocator(2, min_n_ticks=2))
        axes.yaxis.set_major_formatter(lambda y, _: f"{y:.6g}".replace("-", "−"))
        axes.yaxis.set_label_position("right")
        axes.set_ylabel(piece.label("\n"), rotation=0, ha="left", va="center", fontsize=7.5)
    rows[-1].set_xlabel("time, as a share of the period", fontsize=8, labelpad=1)
    return figure


def _images(expansion: Expansion, steps: list[int], signs: tuple[int, ...]) -> Figure:
    """A panel for each piece and for the partial sum. z₁ runs downwards, as in an image's file."""
    pieces, last = _pieces(expansion, steps), max(steps)
    pieces.insert(-1, _Piece(f"sum of {last}", expansion.partial_sum(last)))
    sides = 2 * np.array(expansion.function.coefficients.shape) - 1
    sides = np.maximum(sides, sides.max() / 4)  # a thinner strip could not be seen
    shape = np.ceil(sides * np.clip(sides.max(), *_IMAGE_POINTS) / sides.max()).astype(int).tolist()
    columns = 2 if len(pieces) == 4 else 3 if len(pieces) <= 9 else 4
    rows = -(-len(pieces) // columns)
    size = 2.0 * columns, 0.5 + 2.2 * rows
    figure, panels = canvas.panels(len(pieces), share=False, columns=columns, size=size)
    for axes, piece in zip(panels, pieces, strict=True):
        axes.spines[:].set_visible(True)
        values = _values(piece, shape, signs)
        if piece.share is None:
            axes.imshow(values, cmap="gray")
        else:
            reach = np.nanmax(np.abs(values)) or 1
            axes.imshow(values, cmap="RdBu_r", vmin=-reach, vmax=reach)
        axes.set(xticks=[], yticks=[])
        axes.set_title(piece.label(": "), fontsize=7.5, pad=2)
    return figure
