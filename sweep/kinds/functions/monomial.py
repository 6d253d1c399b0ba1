"""The monomial (z₁ ⋯ z_d)^degree."""

from __future__ import annotations

from sweep.formula.parser import parse
from sweep.kinds.kind import FunctionKind, Setting, Settings
from sweep.polydisk.boxes import MAX_SIDE, Boxes, Refused
from sweep.polydisk.taylor import expand


def _expand(settings: Settings, tolerance: float, truncation: int | None) -> Boxes | Refused:
    dimension = settings["dimension"]
    node = parse("*".join(f"z{j + 1}**{settings['degree']}" for j in range(dimension)))
    return next(expand(node, dimension, {}, 1, tolerance=tolerance, truncation=truncation))


MONOMIAL = FunctionKind(
    "monomial",
    "(z1 ⋯ zd)^degree",
    (Setting("degree", "degree in each variable", 1, int, 0, MAX_SIDE - 1),),
    _expand,
)
