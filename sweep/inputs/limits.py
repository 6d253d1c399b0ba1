"""The largest inputs that are read. Sizes are checked from headers, before any decoding.

The exception is a struct in a .mat file older than version 7.3, which is loaded to list its fields.
"""

from __future__ import annotations

import math
from collections.abc import Sequence

from sweep.errors import InputError

MAX_FILE_BYTES = 2**28
MAX_VALUES = 2**26  # in one array, over all its channels
MAX_TEXT_BYTES = 2**26
MAX_CELLS = 2**22  # in a text table
MAX_LINES = 2_100_000  # room for the longest signal, 2²¹ − 1 samples, and for titles above it
MAX_ROWS = 10**6  # of parameters, or members of a family
MAX_FAMILY_COEFFICIENTS = 2**24  # of all members together


def check_shape(shape: Sequence[int], limit: int = MAX_VALUES) -> None:
    if math.prod(shape) > limit:
        raise InputError(
            f"it holds {spell_shape(shape)} values, and the limit is {limit:,}",
            "Save a smaller part of the data.",
        )


def check_count(count: int, limit: int, what: str, fix: str) -> None:
    if count > limit:
        raise InputError(f"it has {count:,} {what}, and the limit is {limit:,}", fix)


def check_bytes(size: int, limit: int, what: str) -> None:
    if size > limit:
        raise InputError(
            f"it has {size:,} bytes, and the limit for {what} is {limit >> 20} MiB",
            "Save a smaller part of the data, or save it as .npy.",
        )


def spell_shape(shape: Sequence[int]) -> str:
    """A shape as messages write it, such as "3 × 1,024"."""
    return " × ".join(f"{side:,}" for side in shape) or "1"
