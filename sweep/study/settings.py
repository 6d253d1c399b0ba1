"""Numeric settings, each of which may be a formula in the parameters."""

from __future__ import annotations

import math
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from sweep._typing import Array
from sweep.errors import InputError, under
from sweep.formula.evaluate import evaluate, nearest_whole
from sweep.formula.parser import MAX_DIMENSION, check_names, parse
from sweep.formula.tree import CONSTANTS, Node
from sweep.grid import Cells, Grid
from sweep.kinds.kind import SEED, Setting
from sweep.polydisk.boxes import MAX_SIDE

DIMENSION = Setting("dimension", "number of variables", 1, int, 1, MAX_DIMENSION)
TOLERANCE = Setting("tolerance", "relative tail of a box", 1e-12, float, 1e-30, 0.5)
TRUNCATION = Setting("truncation", "coefficients per variable", None, int, 1, MAX_SIDE)

#: Checks before a run look at this many cells. A fault in another makes that cell invalid.
CHECKED_CELLS = 100_000
_BY_STEP = (
    "In a built-in sequence, decay and schedule move the zeros from step to step. "
    "For any other dependence on n, write the family as a polynomial or in Python."
)


def formula_in_z(text: Any, known: Collection[str], kinds: Collection[str]) -> Node:
    """Parse the formula of a family or a function. A lone word may be meant as one of ``kinds``."""
    node = parse(str(text))
    if (word := str(node)) in kinds and word not in known:
        raise InputError(
            f"unknown name '{word}'", f"For the built-in kind, write {{kind: {word}}}."
        )
    choices = ", ".join(["z1", "z2", "…", *sorted({*known, *CONSTANTS})])
    check_names(node, known, f"Choose from: {choices}; or define it under parameters.")
    return node


@dataclass(frozen=True)
class Quantity:
    """A numeric setting and its formula."""

    setting: Setting
    node: Node

    @staticmethod
    def of(setting: Setting, text: Any, grid: Grid, *, strict: bool = True) -> Quantity:
        """Refuses a formula that is out of range anywhere, or if not ``strict``, everywhere."""
        with under(setting.name):
            quantity = Quantity(setting, parse(str(text)))
            if "n" in quantity.names:
                raise InputError("a setting cannot depend on the step n", _BY_STEP)
            check_names(quantity.node, grid.parameters)
            if quantity.node.variables:
                raise InputError("a setting cannot involve z")
            cells = grid.only(quantity.names).sample(CHECKED_CELLS)
            allowed = quantity.allowed(cells)
            if not (allowed.all() if strict else allowed.any()):
                point = cells[[allowed.argmin()]].points()[0]
                value = evaluate(quantity.node, point)
                raise InputError(f"{quantity.rule}, but is {value:.15g}{at_point(point)}")
        return quantity

    @property
    def names(self) -> frozenset[str]:
        return self.node.names

    @property
    def rule(self) -> str:
        """The setting's type and range, as a sentence for a refusal."""
        setting = self.setting
        kind = {int: "a whole number", float: "a real number", complex: "a number"}[setting.type]
        if setting.type is complex and math.isfinite(setting.high):
            kind += " of modulus"
        up_to = "to" if math.isfinite(setting.low) else "up to"
        for words, bound in ("from", setting.low), (up_to, setting.high):
            if math.isfinite(bound):
                kind += f" {words} {bound:,.0f}" if bound > 1e3 else f" {words} {bound:g}"
        return f"{setting.name} must be {kind}"

    def at(self, cells: Cells) -> Array:
        """The value in each cell; NaN where it is not of the setting's type."""
        value = np.broadcast_to(evaluate(self.node, cells.values), len(cells))
        if self.setting.type is int:
            return nearest_whole(value)
        return (
            np.where(value.imag == 0, value.real, np.nan) if self.setting.type is float else value
        )

    def allowed(self, cells: Cells) -> Array:
        """Whether the value in each cell is of the right type and in range."""
        value = self.at(cells)
        size = np.abs(value) if self.setting.type is complex else value
        return np.isfinite(size) & (self.setting.low <= size) & (size <= self.setting.high)

    def value(self, cell: Cells) -> Any:
        """The value in one cell, or a refusal."""
        if not self.allowed(cell).all():
            raise InputError(self.rule)
        return self.setting.type(self.at(cell)[0])

    def extent(self, grid: Grid) -> tuple[float, float]:
        """The least and the greatest value on a grid, or on a sample of a very large one."""
        values = self.at(grid.only(self.names).sample(CHECKED_CELLS))
        return np.nanmin(values), np.nanmax(values)


@dataclass(frozen=True)
class KindSettings:
    """The settings of a built-in kind: words, and numbers that may vary from cell to cell."""

    words: Mapping[str, str]
    numbers: Mapping[str, Quantity]

    @staticmethod
    def of(settings: Iterable[Setting], entry: Any, grid: Grid, seed: Quantity) -> KindSettings:
        words, numbers = {}, {}
        for setting in settings:
            given = getattr(entry, setting.name)
            if setting.choices:
                words[setting.name] = given
            elif setting == SEED and given is None:
                numbers[setting.name] = seed
            else:  # a swept radius may pass 1 on purpose, but a swept size has a limit
                strict = setting.type is int
                numbers[setting.name] = Quantity.of(setting, given, grid, strict=strict)
        return KindSettings(words, numbers)

    @property
    def names(self) -> frozenset[str]:
        return frozenset().union(*(quantity.names for quantity in self.numbers.values()))

    @property
    def definition(self) -> dict[str, str]:
        own = {name: str(q.node) for name, q in self.numbers.items() if name != "dimension"}
        return {**self.words, **own}

    def within(self, dimension: Quantity) -> KindSettings:
        return KindSettings(self.words, {**self.numbers, "dimension": dimension})

    def each(self, cells: Cells) -> list[dict[str, Any] | InputError]:
        """For each cell its settings, or why it has none."""
        columns = [(q, q.at(cells).tolist(), q.allowed(cells)) for q in self.numbers.values()]
        found: list[dict[str, Any] | InputError] = []
        for i in range(len(cells)):
            if broken := [q.rule for q, _, allowed in columns if not allowed[i]]:
                found.append(InputError(broken[0]))
            else:
                numbers = {q.setting.name: q.setting.type(column[i]) for q, column, _ in columns}
                found.append({**self.words, **numbers})
        return found

    def at(self, cell: Cells) -> dict[str, Any]:
        """The settings of one cell, or a refusal."""
        return {**self.words, **{name: q.value(cell) for name, q in self.numbers.items()}}


def at_point(point: Mapping[str, Any]) -> str:
    """Words such as " at t = 0.5" for the end of a message; nothing if there is no parameter."""
    return " at " + ", ".join(f"{name} = {value}" for name, value in point.items()) if point else ""
