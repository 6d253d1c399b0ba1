"""A stored cell's expansion, for the figures that show more than its stored numbers."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from sweep.errors import InputError
from sweep.store.location import Location

if TYPE_CHECKING:
    from sweep.analysis.pictures.cell_selection import Sample
    from sweep.polydisk import Expansion

Replay = Callable[[Location, str, Mapping[str, Any], bool, int], "Expansion"]
"""Rebuilds a cell from its store, group's path, labels, whether code may run, and last step."""


@dataclass(frozen=True)
class Replayer:
    """What a figure needs to rebuild cells. ``sweep.plotting`` supplies ``replay``."""

    replay: Replay | None = None
    store: Location | None = None
    allow_code: bool = False

    def expansion(self, found: Sample, place: int, step: int) -> Expansion:
        """The expansion of the cell at this place in a sample, as far as ``step``."""
        if self.replay is None or self.store is None:
            raise InputError(
                f"this figure rebuilds cells of {found.group.path}, and so needs their store",
                "Give the store's path, and not an exported file or a part of a tree.",
            )
        labels = {name: found.values[name][place] for name in found.group.parameters}
        return self.replay(self.store, found.group.path, labels, self.allow_code, step)
