"""Functions as boxes of Taylor coefficients, with estimates of what the box misses.

``series`` is the arithmetic and ``evaluation`` walks a formula in it. ``singularities`` first
removes or refuses the formula's poles, and ``structure`` reads degrees and costs off its tree.
``growth`` chooses each function's box, from the estimates in ``tail``.
"""

from sweep.polydisk.taylor.formulas import expand
from sweep.polydisk.taylor.growth import Source, boxes_for
from sweep.polydisk.taylor.structure import expansion_seconds

__all__ = ["Source", "boxes_for", "expand", "expansion_seconds"]
