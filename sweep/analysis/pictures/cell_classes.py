"""Sort cells into the classes by which maps and trends are coloured.

A graded class, such as a law, also gives each cell a number, which a colour scale shows. A flat
class, such as a verdict or a status, has one colour.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from sweep._typing import Array
from sweep.analysis import cells
from sweep.analysis.fitting import RateModel
from sweep.analysis.group import FLOOR, ResultGroup, Values
from sweep.polydisk.criterion.verdict import Verdict
from sweep.store.layout import Status

BELOW, OTHER_LAW, NO_VALUE = "below the error floor", "of another law", "without a value"
LAWS = "geometric", "stretched", "algebraic", "plateau", "finite"

GRADED = {
    "geometric": ("geometric: ratio ρ", "Blues"),
    "stretched": ("stretched: exponent γ", "Greens"),
    "algebraic": ("algebraic: power p", "Oranges"),
    "plateau": ("plateau: limit L", "Purples"),
    "finite": ("finite: last step", "RdPu"),
    "residual": ("last relative residual", "viridis"),
    "value": ("value", "viridis"),
}
"""The label and colour map of each graded class. Rates of different laws must not share a scale."""
FLAT = {
    "diverges": "#0072B2",
    "converges": "#E69F00",
    "done": "#0072B2",
    "undetermined": "#c4c4c4",
    BELOW: "#c4c4c4",
    NO_VALUE: "#c4c4c4",
    OTHER_LAW: "#efe8d8",
    "pending": "#ffffff",
    "invalid": "#3a3a3a",
    "failed": "#e00000",
}


@dataclass(frozen=True)
class Shades:
    """The class of each cell and, if the class is graded, its number and that number's error."""

    classes: Array  # for each cell, a key of GRADED or of FLAT
    numbers: Array
    errors: Array
    interval: tuple[Array, Array] | None = None  # its ends, if it is not the number ± its error
    column: str | None = None  # of the summary, if the numbers are not the classes' usual ones

    def label(self, name: str) -> str:
        """What the numbers of a graded class are."""
        if self.column is None:
            return GRADED[name][0]
        return f"{name}: {self.column}" if name in LAWS else self.column

    @property
    def bars(self) -> Array:
        """How far each error bar reaches down and up, as [2, cell]."""
        if self.interval is None:
            return np.array([self.errors, self.errors])
        return np.maximum([self.numbers - self.interval[0], self.interval[1] - self.numbers], 0)


Shade = Callable[[ResultGroup, Values], Shades]


def _status_unless_done(values: Values, classes: Array) -> Array:
    """The classes, with the name of the status instead wherever a cell is not done."""
    status = values["status"]
    return np.where(status == Status.DONE, classes, cells.in_words(status, Status))


def rates(group: ResultGroup, values: Values) -> Shades:
    classes = _status_unless_done(values, cells.in_words(values["rate_model"], RateModel))
    interval = values[group.name_for("rate_low")], values[group.name_for("rate_high")]
    return Shades(classes, values["rate"], values["rate_error"], interval)


def last(group: ResultGroup, values: Values) -> Shades:
    residual, floor = values["residual"], values[FLOOR]
    classes = _status_unless_done(values, np.where(residual > floor, "residual", BELOW))
    return Shades(classes, residual, floor)


def of_column(column: str, group: ResultGroup, values: Values) -> Shades:
    """Any numerical column of the summary, with its error if the summary has one."""
    if column in ("rate", "residual"):
        return (rates if column == "rate" else last)(group, values)
    numbers = values[column].astype(float)
    classes = np.full(len(numbers), "value", object)
    if is_of_the_rate(column):
        classes = cells.in_words(values["rate_model"], RateModel)
    classes = _status_unless_done(values, np.where(np.isfinite(numbers), classes, NO_VALUE))
    errors = np.nan_to_num(values.get(f"{column}_error", np.zeros(len(numbers))), posinf=0)
    return Shades(classes, numbers, errors, column=column)


def is_of_the_rate(column: str) -> bool:
    """Whether a column is another quantity for each law, so that laws must be kept apart."""
    return column.removeprefix("sweep_") in ("rate", "rate_low", "rate_high", "rate_error")


def of_one_law(law: str, shade: Shade, group: ResultGroup, values: Values) -> Shades:
    found = shade(group, values)
    is_other = np.isin(found.classes, LAWS) & (found.classes != law)
    return replace(found, classes=np.where(is_other, OTHER_LAW, found.classes))


def verdicts(group: ResultGroup, values: Values) -> Shades:
    none = np.full(len(values["status"]), np.nan)
    classes = _status_unless_done(values, cells.in_words(values["verdict"], Verdict))
    return Shades(classes, none, none)
