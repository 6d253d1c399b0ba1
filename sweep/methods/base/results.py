"""The values of some cells, filled in by a method."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np

from sweep._typing import Array
from sweep.errors import InputError
from sweep.store.layout import REASON, STATUS, DataVariable, Status


class Results:
    """Arrays by name, each indexed by cell first. A cell is pending until it is marked.

    ``stored`` has what the store already holds of these cells, blank where it has nothing, or is
    empty. A method that searches follows the choices there, so that more steps continue the curve.
    """

    def __init__(
        self, variables: Sequence[DataVariable], count: int, steps: int, stored: Mapping[str, Array]
    ) -> None:
        self.stored = stored
        self._required = [variable for variable in variables if not variable.optional]
        self.variables = (*variables, REASON, STATUS)
        self.values = {v.name: v.blank((count,), steps) for v in self.variables}

    def done(self, where: Any, **values: Any) -> None:
        for name, value in {**values, STATUS.name: Status.DONE}.items():
            self.values[name][where] = value

    def invalid(self, where: Any, reason: Any) -> None:
        self._blank(where, Status.INVALID, reason)

    def failed(self, where: Any, reason: Any) -> None:
        self._blank(where, Status.FAILED, reason)

    @contextmanager
    def refusals(self, where: Any) -> Iterator[None]:
        """Make these cells invalid if their input is refused inside."""
        try:
            yield
        except InputError as error:
            self.invalid(where, error.cause)

    def checked(self) -> dict[str, Array]:
        """The values, after failing any cell that was passed over or holds no number."""
        status = self.values[STATUS.name]
        self.failed(status == Status.PENDING, "the method gave no result")
        for variable in self._required:
            finite = np.isfinite(self.values[variable.name]).reshape(len(status), -1)
            broken = (status == Status.DONE) & ~finite.all(axis=1)
            self.failed(broken, f"{variable.name} is not finite")
        return self.values

    def _blank(self, where: Any, status: Status, reason: Any) -> None:
        for variable in self.variables:
            self.values[variable.name][where] = variable.fill
        self.values[REASON.name][where] = np.frompyfunc(_storable, 1, 1)(np.asarray(reason, object))
        self.values[STATUS.name][where] = status


def _storable(reason: str) -> str:
    """Escape what a store or an export cannot hold: a file name that is not UTF-8, or a NUL."""
    return reason.encode(errors="backslashreplace").decode().replace("\0", "\\x00")
