"""The sizes that a box can have as it grows, and when it is trimmed."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence

import numpy as np

from sweep.polydisk.boxes import MAX_BOX, MAX_SIDE
from sweep.polydisk.taylor.series import Box

#: No box is tried whose expansion the cost model puts above this.
MAX_SECONDS = 2.0

#: Sides of a box as it grows. They halve evenly, as the shells of ``tail`` need.
GROWING = (4, 8, *sorted(m << k for m in (3, 4) for k in range(2, 20) if m << k <= MAX_SIDE))
#: Sides of a trimmed box: four to the octave, so that neighbouring cells share their shape.
TRIMMED = np.unique([1, 2, 3, *(m << k for m in (4, 5, 6, 7) for k in range(19))])

_FIRST_SIDES = {1: 64, 2: 32, 3: 16}  # by the number of axes that can grow

Cost = Callable[[Box], float]


def holds(box: Sequence[float]) -> bool:
    return max(box) <= MAX_SIDE and math.prod(box) <= MAX_BOX


def fits(box: Box, seconds: Cost) -> bool:
    return holds(box) and seconds(box) <= MAX_SECONDS


def at_least(side: float) -> int:
    return next((n for n in GROWING if n >= side), 2 * MAX_SIDE)


def first_box(degree: Sequence[float], reach: Sequence[float], seconds: Cost) -> Box | None:
    """A box whose last quarter cannot fall between two terms; None if none shows them all."""
    usual = _FIRST_SIDES.get(degree.count(math.inf), 8)
    for margin, least in (4, usual), (4, 8), (3, 4), (2, 4):
        box = tuple(
            at_least(max(margin * far, least)) if k == math.inf else int(k) + 1
            for k, far in zip(degree, reach, strict=True)
        )
        if fits(box, seconds):
            return box
    return None


def next_box(box: Box, axes: Sequence[int], seconds: Cost) -> Box:
    """The box grown along these axes, or as many of them as the cap allows."""
    doubled = tuple(at_least(2 * n) if axis in axes else n for axis, n in enumerate(box))
    if len(axes) <= 2 and fits(doubled, seconds):
        return doubled
    wanted = tuple(at_least(n + 1) if axis in axes else n for axis, n in enumerate(box))
    if fits(wanted, seconds):
        return wanted
    # The last box shares out the room that is left: the shortest side decides what is missed.
    # Sides stay multiples of 4, so that the two outer shells still halve evenly.
    while True:
        for axis in sorted(axes, key=lambda axis: box[axis]):
            side = box[axis] + 4 if len(axes) > 2 else wanted[axis]
            longer = (*box[:axis], side, *box[axis + 1 :])
            if box[axis] < wanted[axis] and fits(longer, seconds):
                box = longer
                break
        else:
            return box
