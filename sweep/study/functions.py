"""The functions to unwind, given by a formula or by a built-in kind."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from sweep._typing import Array
from sweep.errors import InputError
from sweep.formula.exponents import split_by_rows
from sweep.formula.tree import Node
from sweep.grid import Axis, Cells, Grid
from sweep.kinds.functions import FUNCTION_KINDS
from sweep.polydisk.boxes import Boxes, Refused
from sweep.polydisk.taylor import expand, expansion_seconds
from sweep.study.settings import KindSettings, Quantity

Expanded = Iterator[Boxes | Refused]


class Source(ABC):
    """Where a function's coefficients come from."""

    @property
    @abstractmethod
    def names(self) -> frozenset[str]: ...

    @property
    @abstractmethod
    def definition(self) -> dict[str, Any]: ...

    @abstractmethod
    def boxes(
        self, cells: Cells, dimension: int, tolerance: float, truncation: int | None
    ) -> Expanded: ...

    @abstractmethod
    def seconds(self, box: tuple[int, ...]) -> float:
        """The rough cost of expanding one function."""

    @property
    def adapts(self) -> bool:
        """Whether it is another function in another dimension."""
        return False

    def files_read(self, grid: Grid, dimension: int) -> Iterator[tuple[str, Array]]:
        """The hash of each file that a grid's cells use, and the coefficients read from it."""
        yield from ()

    def guess(self, dimension: int) -> tuple[int, ...] | None:
        """A box to plan with, from a source that must not be expanded while planning."""
        return None


@dataclass(frozen=True)
class Function:
    """A function to unwind, with the rule by which its Taylor series is cut to a box."""

    source: Source
    dimension: Quantity
    tolerance: Quantity
    truncation: Quantity | None
    axes: tuple[Axis, ...] = ()  # besides the study's: the files that match a pattern
    #: The shapes of some boxes, by grid. It is a cache for planning, and does not go with tasks.
    probed: dict[Any, list[tuple[int, ...]]] = field(default_factory=dict, compare=False)

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"axes": (), "probed": {}}

    @property
    def _cut(self) -> Quantity:
        """The setting that decides where the series is cut."""
        return self.truncation or self.tolerance

    @property
    def names(self) -> frozenset[str]:
        return self.source.names | self.shaping_names

    @property
    def shaping_names(self) -> frozenset[str]:
        """Cells that differ in these have boxes of different shapes."""
        return self.dimension.names | self._cut.names

    @property
    def definition(self) -> dict[str, Any]:
        return {**self.source.definition, self._cut.setting.name: str(self._cut.node)}

    def boxes(self, cells: Cells) -> Expanded:
        """Each cell once, with its box or the reason that it has none."""
        table = np.stack([self.dimension.at(cells), self._cut.at(cells)], axis=1)
        for places, _ in split_by_rows(table):
            try:
                dimension, cut = (q.value(cells[places[:1]]) for q in (self.dimension, self._cut))
            except InputError as error:
                yield Refused(places, error.cause)
                continue
            rule = (self.tolerance.setting.default, cut) if self.truncation else (cut, None)
            for found in self.source.boxes(cells[places], dimension, *rule):
                yield replace(found, cells=places[found.cells])


@dataclass(frozen=True)
class FormulaSource(Source):
    formula: Node

    @property
    def names(self) -> frozenset[str]:
        return self.formula.names

    @property
    def definition(self) -> dict[str, Any]:
        return {"formula": str(self.formula)}

    def boxes(
        self, cells: Cells, dimension: int, tolerance: float, truncation: int | None
    ) -> Expanded:
        if dimension < self.formula.dimension:
            reason = f"the dimension is too small: the function uses z{self.formula.dimension}"
            yield Refused(np.arange(len(cells)), reason)
            return
        values = {name: column for name, column in cells.values.items() if name in self.names}
        yield from expand(
            self.formula, dimension, values, len(cells), tolerance=tolerance, truncation=truncation
        )

    def seconds(self, box: tuple[int, ...]) -> float:
        return expansion_seconds(self.formula, box)


@dataclass(frozen=True)
class KindSource(Source):
    kind: str
    settings: KindSettings

    @property
    def adapts(self) -> bool:
        return True

    @property
    def names(self) -> frozenset[str]:
        return self.settings.names

    @property
    def definition(self) -> dict[str, Any]:
        return {"kind": self.kind, **self.settings.definition}

    def boxes(
        self, cells: Cells, dimension: int, tolerance: float, truncation: int | None
    ) -> Expanded:
        kind = FUNCTION_KINDS[self.kind]
        for place, settings in enumerate(self.settings.each(cells)):
            try:
                if isinstance(settings, InputError):
                    raise InputError(f"the function's {settings.cause}")
                if kind.only_dimension not in (None, dimension):
                    raise InputError(f"the kind {self.kind} has dimension {kind.only_dimension}")
                found = kind.expand({**settings, "dimension": dimension}, tolerance, truncation)
                yield replace(found, cells=np.array([place]))
            except InputError as error:
                yield Refused(np.array([place]), error.cause)

    def seconds(self, box: tuple[int, ...]) -> float:
        return 1e-3 + 3e-7 * float(np.prod(box))
