"""Functions whose Taylor coefficients are data: read from files, or returned by the user's code.

Such a function is the polynomial with those coefficients. So it has no tail to estimate, the
study's ``tolerance`` does not apply, and only ``truncation`` cuts it.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from sweep._typing import Array
from sweep.grid import FILE, FILE_HASH, Axis, Cells, Grid
from sweep.inputs import read_function
from sweep.polydisk.boxes import MAX_BOX, MAX_SIDE, Boxes, Refused, normalised
from sweep.polydisk.rounding import EPSILON
from sweep.polydisk.spectrum import rounding_error
from sweep.study.attachments import Attachments
from sweep.study.functions import Expanded, Source
from sweep.study.user_code.callables import Code

_UNKNOWN_SIZE = 1024  # coefficients; a guess, for planning


@dataclass(frozen=True, eq=False)
class SampledBoxes(Boxes):
    """Boxes that were read from files. Of a signal's samples, they keep only the part in H²."""

    kept_energy: Array  # the share of the data's energy that the function has


@dataclass(frozen=True, eq=False)
class FileSource(Source):
    """A function from one file, or one from each of the files that match a pattern."""

    attachments: Attachments
    digest: str | None  # None for a pattern, whose files are along an axis
    options: Mapping[str, Any]  # of the reader, under the study's keys

    @property
    def names(self) -> frozenset[str]:
        return frozenset() if self.digest else frozenset([FILE])

    @property
    def definition(self) -> dict[str, Any]:
        return {"file": {"sha256": self.digest} if self.digest else "a pattern", **self.options}

    def boxes(
        self, cells: Cells, dimension: int, tolerance: float, truncation: int | None
    ) -> Expanded:
        digests = [self.digest] * len(cells) if self.digest else cells.values[FILE_HASH].tolist()
        options = reader_options(self.options, dimension)
        for place, digest in enumerate(digests):
            signal = self.attachments.read(digest, read_function, **options)
            found = box_of(signal.coefficients, place, dimension, truncation)
            if isinstance(found, Boxes):
                if self.options["as"] == "samples":
                    found.rounding_error[0] = rounding_error(signal)
                found = SampledBoxes(**vars(found), kept_energy=np.array([signal.kept_energy]))
            yield found

    def files_read(self, grid: Grid, dimension: int) -> Iterator[tuple[str, Array]]:
        options = reader_options(self.options, dimension)
        for digest in [self.digest] if self.digest else grid.only([FILE]).cells().values[FILE_HASH]:
            yield digest, self.attachments.read(digest, read_function, **options).coefficients

    def seconds(self, box: tuple[int, ...]) -> float:
        return 3e-3 + 1e-6 * float(np.prod(box))


def reader_options(options: Mapping[str, Any], dimension: int | None) -> dict[str, Any]:
    """The arguments of ``read_function`` for a study's keys. ``as`` is a keyword in Python."""
    named = {"meaning" if key == "as" else key: value for key, value in options.items()}
    return named | {"dimension": dimension}


def file_axis(digests: Mapping[str, str]) -> Axis:
    """The axis of the files that match a pattern, from the SHA-256 digest of each by name."""
    names, hashes = np.array(list(digests), object), np.array(list(digests.values()), object)
    return Axis(FILE, names, {FILE_HASH: hashes})


@dataclass(frozen=True, eq=False)
class PythonSource(Source):
    """A function from a user's callable, which returns its coefficients for each cell."""

    code: Code

    @property
    def names(self) -> frozenset[str]:
        return self.code.arguments - {"dimension"}

    @property
    def definition(self) -> dict[str, Any]:
        return self.code.definition

    def boxes(
        self, cells: Cells, dimension: int, tolerance: float, truncation: int | None
    ) -> Expanded:
        for place, point in enumerate(cells.points()):
            returned = self.code({**point, "dimension": dimension})
            yield box_of(numbers_from(returned, self.code), place, dimension, truncation)

    @property
    def adapts(self) -> bool:
        return "dimension" in self.code.arguments

    def guess(self, dimension: int) -> tuple[int, ...]:
        return (round(_UNKNOWN_SIZE ** (1 / dimension)),) * dimension

    def seconds(self, box: tuple[int, ...]) -> float:
        return self.code.seconds


def numbers_from(returned: Any, code: Code) -> Array:
    """What a user's callable returned, as a complex array. Anything else fails the cell."""
    if _has_masked_values(returned):
        raise ValueError(
            f"{code.label} returned masked values, which are not coefficients."
            " Give them values, as array.filled(0) does."
        )
    array = np.asarray(returned)
    if array.dtype.kind not in "iufc" or not array.ndim or not array.size:
        raise TypeError(f"{code.label} returned {returned!r:.80}, not an array of coefficients")
    return array.astype(complex)


def _has_masked_values(value: Any) -> bool:
    """Whether anything is masked, at any depth of lists. ``np.asarray`` would drop the masks."""
    if isinstance(value, Sequence) and not isinstance(value, str):
        return any(map(_has_masked_values, value))
    return np.ma.is_masked(value)


def box_of(data: Array, place: int, dimension: int, truncation: int | None) -> Boxes | Refused:
    """The box of the polynomial with these coefficients, for the cell at ``place`` in a batch."""
    cells = np.array([place])
    if data.ndim > dimension:
        return Refused(
            cells, f"the coefficients have {data.ndim} axes; the dimension is {dimension}"
        )
    if not np.isfinite(data).all():
        return Refused(cells, "the function has a coefficient that is not finite")
    unit, norm = normalised(data.reshape(data.shape + (1,) * (dimension - data.ndim)))
    if not 0 < norm < np.inf:
        return Refused(cells, "the norm overflows" if norm else "the function is zero")
    inside = (slice(truncation),) * dimension
    box, tail = unit[inside].copy(), unit
    tail[inside] = 0
    if box.size > MAX_BOX or max(box.shape) > MAX_SIDE:
        return Refused(cells, f"a box of shape {box.shape} is past the limit")
    box, kept = normalised(box)
    if not kept:
        return Refused(cells, "the function is zero within the truncation")
    cut = normalised(tail)[1]
    box_norm = norm * kept if cut else norm
    return Boxes(cells, box[None], np.array([box_norm]), np.array([cut]), np.array([EPSILON]))
