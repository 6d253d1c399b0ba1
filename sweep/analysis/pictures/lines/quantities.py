"""What the curves show: residuals, energies, partial sums, and captured against lost energy."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from matplotlib.figure import Figure

from sweep._typing import Array
from sweep.analysis import cells
from sweep.analysis.group import ResultGroup
from sweep.analysis.pictures.canvas import Options
from sweep.analysis.pictures.cell_selection import Sample
from sweep.analysis.pictures.lines.axis_limits import Traces
from sweep.analysis.pictures.lines.curves import Curves
from sweep.polydisk.criterion.verdict import Verdict
from sweep.store.error_floor import ROUNDING

RESIDUAL, SUM = "relative residual", "Σ(1 − |α|)"


def _with_floor(*names: str) -> Callable[[ResultGroup], tuple[str, ...]]:
    """A ``needs`` for ``Curves``: these variables, and those of the x axis and the error floor."""
    return lambda group: (*names, *cells.abscissa(group), *group.traits.error_floor)


def _bound(group: ResultGroup) -> tuple[str, ...]:
    """The name of the group's lower bound on the residual, if it has one."""
    return (name,) if (name := group.name_for("lower_bound")) in group.variables else ()


def _x(found: Sample) -> Array:
    """The steps, or the total degree of each cell at each step."""
    return next((found.values[name] for name in cells.abscissa(found.group)), found.group.steps)


def _residual_traces(found: Sample, x: Array, options: Options) -> Traces:
    """Residuals against ``x``. They start from 1 at step 0, so that an immediate drop is seen."""
    residual, floor = found.values["residual"], cells.floor(found.group, found.values)
    x = np.broadcast_to(x, residual.shape)
    bound = next((found.values.get(name) for name in _bound(found.group)), None)
    if found.group.steps[0] != 1 or options.logx:
        return Traces(x, residual, floor, bound=bound)
    bound = None if bound is None else _prepend(1, bound)
    return Traces(_prepend(0, x), _prepend(1, residual), _prepend(floor[:, 0], floor), bound=bound)


def _prepend(first: float | Array, values: Array) -> Array:
    return np.insert(values, 0, first, axis=1)


def _energies(found: Sample, options: Options) -> Traces:
    """The energy of each term, with its own floor.

    A term's norm is known to the residual's floor. Its energy is also rounded as a difference of
    two squared residuals.
    """
    energy, floor = found.values["energy"], cells.floor(found.group, found.values)
    before = found.values["residual"] ** 2 + energy
    return Traces(_x(found), energy, floor**2 + ROUNDING * before)


def _sums(found: Sample, options: Options) -> Traces:
    verdicts = found.values.get("verdict")
    kinds = None if verdicts is None else cells.in_words(verdicts, Verdict)
    return Traces(found.group.steps, found.values["partial_sum"], kinds=kinds)


residuals = Curves(
    "step",
    RESIDUAL,
    "residual",
    lambda group: _with_floor("residual", *_bound(group))(group),
    lambda found, options: _residual_traces(found, _x(found), options),
)
clock = Curves(
    SUM,
    RESIDUAL,
    "residual",
    _with_floor("residual", "partial_sum"),
    lambda found, options: _residual_traces(found, found.values["partial_sum"], options),
)
energy = Curves(
    "step", "energy of the term / ‖f‖²", "residual", _with_floor("residual", "energy"), _energies
)
lost = Curves(
    "captured energy / ‖f‖²",
    "lost energy / ‖f‖²",
    "lost",
    lambda group: ("residual", "lost"),
    lambda found, options: Traces(1 - found.values["residual"] ** 2, found.values["lost"]),
    shares=True,
)
_SUMS = Curves(
    "n",
    f"{SUM} up to n",
    "partial_sum",
    lambda group: ("partial_sum",) if group.traits.unwinds else ("partial_sum", "verdict"),
    _sums,
    dashes=("diverges", "converges", "undetermined"),
)


def sums(groups: list[ResultGroup], options: Options) -> Figure:
    """Draw the partial sums. Groups with verdicts are preferred: unwindings only repeat them."""
    criteria = [group for group in groups if not group.traits.unwinds]
    return _SUMS(criteria or groups, replace(options, logx=True))
