"""``plot`` as users call it: the figures, joined to the methods that can rebuild a stored cell.

The figures read only stores, and know nothing of how results are computed. The few that need a
cell's terms or zeros are handed ``replay`` here.
"""

from __future__ import annotations

import inspect
from collections.abc import Mapping
from functools import wraps
from typing import TYPE_CHECKING, Any

from matplotlib.figure import Figure

from sweep.analysis.pictures import figures
from sweep.store import root
from sweep.store.location import Location

if TYPE_CHECKING:
    from sweep.polydisk import Expansion


def _replay(
    store: Location, path: str, labels: Mapping[str, Any], allow_code: bool, step: int
) -> Expansion:
    """The cell with these labels, of which only those of the group's axes are needed."""
    from sweep.methods.replay import replay  # slow to import, and most figures do without it

    axes = group.grid.names if (group := root.groups(store).get(path)) else ()
    cell = {name: labels[name] for name in axes if name in labels}
    return replay(store, path, cell, allow_code, step)


@wraps(figures.plot)
def plot(*arguments: Any, **options: Any) -> Figure:
    return figures.plot(*arguments, replay=_replay, **options)


_whole = inspect.signature(figures.plot)
plot.__signature__ = _whole.replace(  # type: ignore[attr-defined]
    parameters=[each for each in _whole.parameters.values() if each.name != "replay"]
)
